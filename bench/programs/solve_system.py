#!/usr/bin/python3
"""Usage: solve_system.py FOLDER 'SYSTEM' SOLVES OPTION...

Times one solver on a system of models/systems.py or applications.py, such as 'pml(m=200)', and prints the line of
bench-solve. SOLVES is a number, or "block" for one KSPMatSolve() with all the system's sources.
The folder keeps the system, and a direct solver's answer. With no options it only makes sure that they are there.
"""
import ast
import ctypes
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
import applications  # noqa: E402
import systems  # noqa: E402
from stored import Stored, distance  # noqa: E402

RIGHT = 1e-6  # the error that a tolerance of 1e-8 may leave
MOST_RUNS, ENOUGH_SECONDS = 15, 0.3  # the first run of a short job mostly pays for fresh memory


def create(system: str) -> tuple[sp.csr_matrix, np.ndarray, dict[str, Any]]:
    call = ast.parse(system, mode="eval").body
    assert isinstance(call, ast.Call) and isinstance(call.func, ast.Name)
    model = getattr(applications, call.func.id, None) or getattr(systems, call.func.id)
    return model(**{str(word.arg): ast.literal_eval(word.value) for word in call.keywords})


def shifted(A: sp.csr_matrix, singular: bool) -> sp.csr_matrix:
    return A + singular * 1e-13 * sp.diags(A.diagonal())


def solve_directly(A: sp.csr_matrix, b: np.ndarray, singular: bool) -> np.ndarray:
    """By MUMPS, with refinement, which also undoes the shift that a singular matrix needs."""
    stored = Stored(shifted(A, singular), {})
    z, step = np.zeros(len(b), complex), stored.matrix.createVecRight()
    for spare in 100, 1000, 10000:  # per cent of workspace, for delayed pivots
        ksp = stored.solver("-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type mumps "
                            f"-mat_mumps_icntl_14 {spare}")
        ksp.solve(stored.vector(b), step)
        if ksp.getConvergedReason() > 0:
            break
    for _ in range(4):
        ksp.solve(stored.vector(b - A @ z), step)
        z += stored.gather(step)
    return z


def describe(ksp: PETSc.KSP, path: Path) -> str:
    viewer = PETSc.Viewer().createASCII(str(path))
    ksp.view(viewer)
    viewer.destroy()
    found = re.search(r"(the most definite|preconditioner: the diag|subsystem 0|direct solver:).*", path.read_text())
    return found[0] if found else ""


def solve(ksp: PETSc.KSP, stored: Stored, b: np.ndarray, solves: str) -> tuple[float, PETSc.Vec]:
    source, z = stored.vector(b), stored.matrix.createVecRight()
    start = time.perf_counter()
    for _ in range(int(solves)):
        ksp.solve(source, z)
    return time.perf_counter() - start, z


def solve_block(ksp: PETSc.KSP, stored: Stored, sources: np.ndarray) -> tuple[float, PETSc.Vec]:
    """It gives the first column of the solution. petsc4py 3.18 has no KSPMatSolve()."""
    columns = np.array([stored.vector(b).array for b in sources.T])
    B, Z = (PETSc.Mat().createDense(columns.T.shape, array=columns.flatten()) for _ in range(2))
    start = time.perf_counter()
    error = ctypes.CDLL(PETSc.__file__).KSPMatSolve(*(ctypes.c_void_p(thing.handle) for thing in (ksp, B, Z)))
    seconds = time.perf_counter() - start
    assert not error
    return seconds, Z.getColumnVector(0)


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
    times: list[float] = []
    while len(times) < MOST_RUNS and sum(times) < ENOUGH_SECONDS:
        ksp = stored.solver(" ".join(options))
        seconds, z = solve_block(ksp, stored, hints["sources"]) if solves == "block" else solve(ksp, stored, b, solves)
        times.append(seconds)
    total, iterations, error = min(times), ksp.getIterationNumber(), distance(stored.gather(z), expected, hints)
    converged = ksp.getConvergedReason() > 0 and error <= RIGHT
    route = describe(ksp, path.with_suffix(".view"))
    PETSc.Sys.Print(f"result n={len(b)} total={total:.6f} iterations={iterations} error={error:.2e} "
                    f"converged={converged:d} | {route}")


if __name__ == "__main__":
    main()
