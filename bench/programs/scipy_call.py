#!/usr/bin/python3
"""Usage: scipy_call.py M DIMENSION FORMAT tscsp|petsc|spsolve

Times one solve of -laplace + 100i on M^DIMENSION points, from a SciPy matrix in that format, and prints the line of
bench-solve. "petsc" is the C call alone, on a matrix that PETSc holds already.

The time is the best of a few calls. The first also pays for fresh memory, by more than the solvers differ.
"""
import functools
import sys
import time
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
import tscsp
from petsc4py import PETSc
from scipy.sparse.linalg import spsolve

MOST_CALLS, ENOUGH_SECONDS = 5, 8


def prepare_c_call(A: sp.csr_matrix, b: np.ndarray) -> Callable[[], np.ndarray]:
    """A real PETSc gets a nest, as in bench-solve."""
    def store(part: sp.csr_matrix) -> PETSc.Mat:
        part = part.copy()
        part.eliminate_zeros()
        return PETSc.Mat().createAIJ(part.shape, csr=(part.indptr, part.indices, part.data))

    if np.iscomplexobj(PETSc.ScalarType(0)):
        matrix, source = store(A), b
    else:
        W = store(A.real)
        matrix, source = PETSc.Mat().createNest([[W, store(-A.imag)], [store(A.imag), W]]), np.r_[b.real, b.imag]

    def call() -> np.ndarray:
        ksp, z = PETSc.KSP().create(), np.zeros_like(source)
        ksp.setType("tscsp")
        ksp.setTolerances(rtol=1e-8)
        ksp.setOperators(matrix)
        ksp.solve(PETSc.Vec().createWithArray(source), PETSc.Vec().createWithArray(z))
        ksp.destroy()
        return z

    return call


def main() -> None:
    m, dimension, storage, solver = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3], sys.argv[4]
    line = sp.diags([-1, 2, -1], [-1, 0, 1], (m, m))
    K = functools.reduce(sp.kronsum, [line] * dimension)
    A = (K + 100j / (m + 1) ** 2 * sp.eye(K.shape[0])).asformat(storage)
    b = np.random.default_rng(0).standard_normal(2 * A.shape[0]).view(complex)
    call: Callable[[], np.ndarray] = functools.partial(spsolve if solver == "spsolve" else tscsp.solve, A, b)
    if solver == "petsc":
        call = prepare_c_call(A.tocsr(), b)
    times: list[float] = []
    while len(times) < MOST_CALLS and sum(times) < ENOUGH_SECONDS:
        start = time.perf_counter()
        z = call()
        times.append(time.perf_counter() - start)
    z = z if len(z) == len(b) else z[:len(b)] + 1j * z[len(b):]
    residual = np.linalg.norm(b - A @ z) / np.linalg.norm(b)
    print(f"result n={len(b)} total={min(times):.5f} converged={residual <= 1.01e-8:d} |")


if __name__ == "__main__":
    main()
