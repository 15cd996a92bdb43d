#!/usr/bin/python3
"""Usage: solve_system.py FOLDER 'SYSTEM' SOLVES OPTION...

Times one solver on a system of models/systems.py, such as 'pml(m=200)', and prints the line of bench-solve.
The folder keeps the system, and a direct solver's answer. With no options it only makes sure that they are there.
"""
import ast
import pickle
import re
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

sys.path.append(str(Path(__file__).resolve().parents[2] / "models"))
import systems  # noqa: E402
from stored import COMM, Stored, distance  # noqa: E402

RIGHT = 1e-6  # the error that a tolerance of 1e-8 may leave


def create(system: str) -> tuple[sp.csr_matrix, np.ndarray, dict[str, Any]]:
    call = ast.parse(system, mode="eval").body
    assert isinstance(call, ast.Call) and isinstance(call.func, ast.Name)
    return getattr(systems, call.func.id)(**{str(word.arg): ast.literal_eval(word.value) for word in call.keywords})


def solve_directly(A: sp.csr_matrix, b: np.ndarray, singular: bool) -> np.ndarray:
    """By MUMPS, with refinement, which also undoes the shift that a singular matrix needs."""
    stored = Stored(A + singular * 1e-13 * sp.diags(A.diagonal()), {})
    ksp = stored.solver("-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type mumps -mat_mumps_icntl_14 100")
    z, step = np.zeros(len(b), complex), stored.matrix.createVecRight()
    for _ in range(4):
        ksp.solve(stored.vector(b - A @ z), step)
        z += stored.gather(step)
    return z


def describe(ksp: PETSc.KSP, path: Path) -> str:
    viewer = PETSc.Viewer().createASCII(str(path))
    ksp.view(viewer)
    viewer.destroy()
    found = re.search(r"(subsystem 0|direct solver).*", path.read_text())
    return found[0] if found else ""


def main() -> None:
    folder, system, solves, *options = sys.argv[1:]
    path = Path(folder, re.sub(r"\W+", "-", system) + "system.pickle")
    if not path.exists():
        A, b, hints = create(system)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps((A, b, hints, solve_directly(A, b, "observe" in hints))))
    if not options:
        return
    A, b, hints, expected = pickle.loads(path.read_bytes())
    is_direct = "preonly" in options
    stored = Stored(A, {"block_size": hints.get("block_size", 1)} if is_direct else hints)
    if "cholesky" in options and is_direct:
        stored.matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    ksp, source, z = stored.solver(" ".join(options)), stored.vector(b), stored.matrix.createVecRight()
    COMM.barrier()
    start, iterations = time.perf_counter(), 0
    for _ in range(int(solves)):
        ksp.solve(source, z)
        iterations += ksp.getIterationNumber()
    COMM.barrier()
    total = time.perf_counter() - start
    error = distance(stored.gather(z), expected, hints)
    converged = ksp.getConvergedReason() > 0 and error <= RIGHT
    route = describe(ksp, path.with_suffix(".view"))
    PETSc.Sys.Print(f"result n={len(b)} total={total:.5f} iterations={iterations} error={error:.2e} "
                    f"converged={converged:d} | {route}")


if __name__ == "__main__":
    main()
