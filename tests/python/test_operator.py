"""Solver and its preconditioner as SciPy's linear operators."""
import gc
import inspect

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator, bicg, cg, eigs, eigsh, gmres

import systems
import tscsp
from matrices import A, K, M, MULTIGRID, N, UNSYMMETRIC, expect_same, noise
from stored import distance, solve_directly


def iterate(method, matrix, b, preconditioner):
    """The solution and the number of iterations."""
    steps = []
    counts = {"callback_type": "pr_norm", "restart": 100} if method is gmres else {}
    keyword = "rtol" if "rtol" in inspect.signature(method).parameters else "tol"
    x, status = method(matrix, b, M=preconditioner, atol=0, callback=steps.append, **{keyword: 1e-10}, **counts)
    assert status == 0
    return x, len(steps)


@pytest.mark.parametrize("matrix", [A, UNSYMMETRIC, K], ids=["symmetric", "unsymmetric", "real"])
def test_the_solver_is_the_inverse(matrix):
    solver, inverse = tscsp.Solver(matrix), np.linalg.inv(matrix.toarray())
    assert isinstance(solver, LinearOperator) and aslinearoperator(solver) is solver and solver.dtype == matrix.dtype
    for x in noise(N), noise(N, 1), noise(N, 3):
        for operator, expected in ((solver, inverse), (solver.H, inverse.conj().T), (solver.T, inverse.T),
                                   (solver.H.H, inverse), (solver * 2, 2 * inverse), (-solver, -inverse),
                                   (solver @ aslinearoperator(M), inverse @ M)):
            expect_same(operator @ x, expected @ x)
    expect_same(solver.matvec(noise(N)), inverse @ noise(N))
    expect_same(solver.rmatmat(noise(N, 2)), inverse.conj().T @ noise(N, 2))
    assert tscsp.get_set_up_count(solver.ksp) == 1


@pytest.mark.parametrize("options", ["", MULTIGRID])
@pytest.mark.parametrize("method, matrix, shift", [(eigs, A, 0.1j), (eigs, K, -0.1), (eigsh, K, -0.1)])
def test_eigenvalues_near_a_shift(method, matrix, shift, options):
    found = method(matrix, 1, sigma=shift, OPinv=tscsp.Solver(matrix - shift * sp.eye(N), options=options),
                   v0=np.ones(N), return_eigenvectors=False)
    spectrum = np.linalg.eigvals(matrix.toarray())
    assert abs(found[0] / spectrum[np.argmin(abs(spectrum - shift))] - 1) < 1e-7


@pytest.mark.parametrize("options", ["", MULTIGRID, "-pc_type presb", "-pc_type ilu"])
@pytest.mark.parametrize("matrix", [A, A.conj(), K], ids=["complex", "conjugate", "real"])
def test_the_preconditioner_is_linear_and_has_its_adjoint(matrix, options):
    operator = tscsp.Solver(matrix, options=options).preconditioner
    x, y = noise(N, 2).T
    dense = operator @ np.eye(N)
    assert dense.dtype == operator.dtype == matrix.dtype
    expect_same(operator @ x, dense @ x)
    expect_same(operator.H @ y, dense.conj().T @ y)


@pytest.mark.parametrize("method, matrix", [(gmres, A), (bicg, A), (gmres, K), (cg, K)])
def test_a_krylov_method_takes_the_preconditioner(method, matrix):
    solver, b = tscsp.Solver(matrix, options=MULTIGRID), matrix @ np.ones(N)
    x, steps = iterate(method, matrix, b, solver.preconditioner)
    assert np.allclose(x, 1, rtol=1e-7) and 3 < steps <= 25
    assert solver.iterations == 0, "the applications were no solves"
    expect_same(solver.solve(b), x)
    assert tscsp.get_set_up_count(solver.ksp) == 1


def test_gmres_gets_ams_from_the_matrix_alone():
    matrix, b, hints = systems.csem(m=9, air=1e-3)
    solver = tscsp.Solver(matrix, options=MULTIGRID)
    x, steps = iterate(gmres, matrix, b, solver.preconditioner)
    assert distance(x, solve_directly(matrix, b), hints) < 1e-6 and steps < 50 and "AMS" in solver.description


def test_the_preconditioner_follows_its_solver():
    solver = tscsp.Solver(A, options=MULTIGRID)
    operator = solver.preconditioner
    before = operator @ noise(N)
    solver.update(8 * A)
    del solver
    gc.collect()
    expect_same(operator @ noise(N), before / 8)


def closed():
    with tscsp.Solver(A) as solver:
        return solver.preconditioner


@pytest.mark.parametrize("call, error, words", [
    (lambda: closed() @ noise(N), ValueError, "closed"),
    (lambda: tscsp.Solver(A).preconditioner @ (np.nan * noise(N)), ValueError, "NaN"),
    (lambda: tscsp.Solver(A).preconditioner @ np.array(["a"] * N), TypeError, "numbers"),
    (lambda: tscsp.Solver(np.nan * A).preconditioner @ noise(N), tscsp.ConvergenceError, "A is finite")])
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()
