#!/usr/bin/python3
"""Usage: solve_large.py FOLDER 'SYSTEM' [MODE OPTION...]

Times one solve of a large system of the folder models, and prints the line of bench-solve.
With no more arguments it only stores the system, and its partition for two ranks, in the folder.

mumps     factors it once, and then stores the refined answer, which the next three need
matrix    gives the solver that the options name nothing but the matrix
gradient  gives it the model's gradient and coordinates too
ordered   gives it the model's block size, and on several ranks keeps the model's order
random    does the same for a random solution, where the system is too large to factor
"""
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

from solve_system import RIGHT, create, describe, shifted
from stored import COMM, Stored, distance

# W and T are semidefinite, so no pivoting is needed, and MUMPS is faster without
MUMPS = "-ksp_type preonly -pc_type cholesky -pc_factor_mat_solver_type mumps -mat_mumps_cntl_1 0"
ORDERINGS = {2: "AMF", 3: "Scotch", 4: "PORD", 5: "METIS"}
AUTOMATIC = 7  # for a large matrix, the best nested dissection that this MUMPS has
MOST_REFINEMENTS = 10
GIVEN = {"matrix": (), "gradient": ("gradient", "coordinates"), "ordered": ("block_size",), "random": ("block_size",)}


def bisect(A: sp.csr_matrix, G: sp.csr_matrix | None) -> np.ndarray:
    """Which of two ranks has each unknown. The gradient keeps a fixed edge, whose row is diagonal, with its cell."""
    graph = sp.csr_matrix(abs(A) + abs(A.T) + (0 if G is None else abs(G) @ abs(G.T)))
    graph.setdiag(0)
    graph.eliminate_zeros()
    graph.sort_indices()
    PETSc.Options().insertString("-mat_partitioning_type ptscotch -mat_partitioning_nparts 2 "
                                 "-mat_partitioning_ptscotch_imbalance 1e-4")
    partitioning, parts = PETSc.MatPartitioning().create(), PETSc.IS()
    partitioning.setAdjacency(PETSc.Mat().createAIJ(A.shape, csr=(graph.indptr, graph.indices, np.ones(graph.nnz))))
    partitioning.setFromOptions()
    partitioning.apply(parts)
    return np.array(parts.getIndices())


def by_halves(key: np.ndarray) -> np.ndarray:
    """The half with the lower keys comes first, as Stored deals it to the first rank. Each half keeps its order."""
    return np.concatenate([np.sort(half) for half in np.split(np.argsort(key, kind="stable"), [len(key) // 2])])


def renumber(hints: dict[str, Any], order: np.ndarray, parts: np.ndarray) -> dict[str, Any]:
    """A node goes to the rank that has most of its edges."""
    if not hints:
        return {}
    G = sp.csr_matrix(hints["gradient"])
    nodes = by_halves(abs(G.T) @ (2.0 * parts - 1))
    return {"gradient": G[order][:, nodes], "coordinates": hints["coordinates"][nodes]}


def megabytes(name: str) -> float:
    return int(Path("/proc/self/status").read_text().split(f"{name}:")[1].split()[0]) / 1024


def on_ranks(value: float) -> PETSc.Vec:
    return PETSc.Vec().createWithArray(np.array([value], PETSc.ScalarType))


def measure(ksp: PETSc.KSP, stored: Stored, b: np.ndarray) -> tuple[np.ndarray, str]:
    """The solution, and the figures of the solve."""
    source, z = stored.vector(b), stored.matrix.createVecRight()
    PETSc.Log.begin()
    ctypes.CDLL(None).malloc_trim(0)  # else the solver could grow unseen into what has been freed
    Path("/proc/self/clear_refs").write_text("5")
    before = megabytes("VmRSS")
    COMM.barrier()
    start = time.perf_counter()
    ksp.solve(source, z)
    COMM.barrier()
    seconds, added = time.perf_counter() - start, megabytes("VmHWM") - before
    recovery = PETSc.Log.Event("SplitRecover").getPerfInfo()["time"]
    return stored.gather(z), (f"n={len(b)} total={seconds:.6f} recovery={on_ranks(recovery).max()[1]:.6f} "
                              f"iterations={ksp.getIterationNumber()} added_mb={on_ranks(added).sum().real:.1f}")


def predicted_work(stored: Stored, options: str, ordering: int) -> float:
    """With one megabyte to work in, MUMPS stops after its analysis."""
    ksp = stored.solver(f"{MUMPS} {options} -mat_mumps_icntl_7 {ordering} -mat_mumps_icntl_23 1")
    ksp.setUp()
    work = ksp.getPC().getFactorMatrix().getMumpsRinfog(1)
    ksp.destroy()
    return float(work)


def by_mumps(path: Path, options: str) -> str:
    """Choosing the ordering and refining the answer are not timed."""
    A, b, hints, _ = pickle.loads(path.read_bytes())
    stored = Stored(shifted(A, "observe" in hints), {})
    stored.matrix.setOption(PETSc.Mat.Option.SYMMETRIC, "-pc_type lu" not in options)
    ordering = min((2, AUTOMATIC), key=lambda number: predicted_work(stored, options, number))
    ksp = stored.solver(f"{MUMPS} {options} -mat_mumps_icntl_7 {ordering}")
    first, figures = measure(ksp, stored, b)
    precise, z, step = A.astype(np.clongdouble), first.copy(), stored.matrix.createVecRight()
    for _ in range(MOST_REFINEMENTS):
        ksp.solve(stored.vector((b - precise @ z).astype(complex)), step)
        z += step.array
        if (change := distance(z - step.array, z, hints)) <= RIGHT / 1000:
            break
    error = distance(first, z, hints)
    # The shift makes an error that is ours, and no excuse for another solver
    allowed = RIGHT if "observe" in hints else max(RIGHT, 100 * error)
    converged = ksp.getConvergedReason() > 0 and change <= min(allowed / 10, RIGHT)
    if converged:
        path.with_suffix(".answer").write_bytes(pickle.dumps((z, allowed)))
    used = ksp.getPC().getFactorMatrix().getMumpsInfog(7)
    return f"{figures} error={error:.2e} converged={converged:d} | {ORDERINGS.get(used, used)}"


def by_options(path: Path, mode: str, options: str) -> str:
    A, b, hints, parts = pickle.loads(path.read_bytes())
    if mode == "random":
        expected, allowed = np.random.default_rng(0).standard_normal(2 * len(b)).view(complex), RIGHT
        b = A @ expected
    else:
        expected, allowed = pickle.loads(path.with_suffix(".answer").read_bytes())
    given = {name: hints[name] for name in GIVEN[mode] if name in hints}
    order = np.arange(len(b))
    if COMM.size > 1 and mode in ("matrix", "gradient"):
        order = by_halves(parts)
        A, b, given = A[order][:, order], b[order], renumber(given, order, parts)
    stored = Stored(A, given)
    if "-pc_type cholesky" in options:
        stored.matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    ksp = stored.solver(options)
    z, figures = measure(ksp, stored, b)
    error = distance(z[np.argsort(order)], expected, hints)
    converged = ksp.getConvergedReason() > 0 and error <= allowed
    return f"{figures} error={error:.2e} converged={converged:d} | {describe(ksp, path.with_suffix('.view'))}"


def main() -> None:
    folder, system, *words = sys.argv[1:]
    path = Path(folder, re.sub(r"\W+", "-", system) + "edges.pickle")
    if not path.exists():
        A, b, hints = create(system)
        hints.pop("sources", None)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps((A, b, hints, bisect(A, hints.get("gradient")))))
    if words:
        mode, options = words[0], " ".join(words[1:])
        PETSc.Sys.Print("result", by_mumps(path, options) if mode == "mumps" else by_options(path, mode, options))


if __name__ == "__main__":
    main()
