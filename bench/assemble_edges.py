#!/usr/bin/python3
"""Writes an edge-element system of models/systems.py for bench-solve, in the binary format of the running PETSc.

The file holds W, T, the two parts of the right-hand side, the discrete gradient and the coordinates of the vertices.
"""
import argparse
import sys
from functools import partial
from pathlib import Path

import numpy as np
from petsc4py import PETSc

sys.path.append(str(Path(__file__).resolve().parents[1] / "models"))
import systems  # noqa: E402
from stored import IS_COMPLEX, distribute  # noqa: E402

MODELS = {
    "plate": systems.eddy_tetrahedra,
    "iron": partial(systems.eddy_tetrahedra, omega=10, permeability=100),
    "csem": systems.csem,
}


def vector(values: np.ndarray) -> PETSc.Vec:
    return PETSc.Vec().createWithArray(values.ravel().astype(PETSc.ScalarType))


def main() -> None:
    parser = argparse.ArgumentParser(description="Write an edge-element system for bench-solve.")
    parser.add_argument("name", choices=MODELS)
    parser.add_argument("m", type=int, help="cells along a side")
    parser.add_argument("folder", type=Path, nargs="?", default=Path("build/systems"))
    arguments = parser.parse_args()
    path = arguments.folder / f"{arguments.name}-{arguments.m}-{'complex' if IS_COMPLEX else 'real'}.bin"
    if path.exists():
        return
    A, b, hints = MODELS[arguments.name](m=arguments.m)
    W, T = A.real.copy(), A.imag.copy()  # W keeps the whole pattern, so that a peer can add T to it in place
    T.eliminate_zeros()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".tmp")
    PETSc.Options().setValue("viewer_binary_skip_info", True)
    viewer = PETSc.Viewer().createBinary(str(draft), "w")
    for item in (distribute(W), distribute(T), vector(b.real), vector(b.imag), distribute(hints["gradient"]),
                 vector(hints["coordinates"])):
        item.view(viewer)
    viewer.destroy()
    draft.replace(path)


if __name__ == "__main__":
    main()
