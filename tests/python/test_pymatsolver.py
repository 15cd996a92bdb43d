"""What pymatsolver and SimPEG expect of a solver."""
import copy
import gc
import itertools
import pickle
import weakref

import numpy as np
import pytest
import scipy.sparse as sp

import tscsp
from matrices import A, K, MULTIGRID, N, UNSYMMETRIC, noise

pymatsolver = pytest.importorskip("pymatsolver")
Tscsp = tscsp.pymatsolver.Tscsp

HERMITIAN = K + 0.2j * (sp.eye(N, k=1) - sp.eye(N, k=-1)) + sp.eye(N)
MATRICES = {"symmetric": A, "unsymmetric": UNSYMMETRIC, "Hermitian": HERMITIAN, "real": K,
            "real unsymmetric": UNSYMMETRIC.real, "indefinite": K - 3.3 * sp.eye(N), "dense": A.toarray()}
each_matrix = pytest.mark.parametrize("matrix", MATRICES.values(), ids=MATRICES)


def expect_solves(inverse, matrix, b=noise(N), digits=1e-10):
    expected = np.linalg.solve(matrix.toarray() if sp.issparse(matrix) else matrix, b)
    found = inverse @ b
    assert found.shape == expected.shape and found.dtype == expected.dtype
    assert abs(found - expected).max() <= digits * abs(expected).max()


@each_matrix
@pytest.mark.parametrize("b", [noise(N), noise(N).real, noise(N, 4), noise(2, 3, N, 2)],
                         ids=["vector", "real", "columns", "stacked"])
def test_every_view_solves_with_one_set_up(matrix, b):
    inverse = Tscsp(matrix, check_accuracy=True)
    for view, its_matrix in ((inverse, matrix), (inverse.T, matrix.T), (inverse.conj(), matrix.conj()),
                             (inverse.T.conj(), matrix.conj().T), (inverse.conj().T, matrix.conj().T),
                             (inverse.T.T, matrix), (inverse.conj().conj(), matrix)):
        expect_solves(view, its_matrix, b)
    assert tscsp.get_set_up_count(inverse.solver.ksp) == 1


@each_matrix
def test_the_operators_and_attributes(matrix):
    inverse, b, dense = Tscsp(matrix), noise(2, N), sp.csr_matrix(matrix).toarray()
    assert isinstance(inverse, pymatsolver.solvers.Base) and inverse.A is matrix and inverse.shape == (N, N)
    assert inverse.dtype == matrix.dtype and inverse.is_symmetric == np.array_equal(dense, dense.T)
    assert np.allclose((b @ inverse) @ dense, b) and np.allclose(dense @ (inverse * b[0]), b[0])
    expect_solves(Tscsp(matrix, **inverse.get_attributes()), matrix)


@pytest.mark.parametrize("half", [sp.tril, sp.triu, sp.csr_matrix])
@pytest.mark.parametrize("matrix, claim", [(A, "is_symmetric"), (K, "is_symmetric"), (HERMITIAN, "is_hermitian")])
def test_a_claim_of_symmetry_completes_a_triangle(matrix, claim, half):
    inverse = Tscsp(half(matrix), check_accuracy=True, **{claim: True})
    expect_solves(inverse, matrix)
    inverse.factor(half(2 * matrix))
    expect_solves(inverse.T, 2 * matrix.T)
    expect_solves(Tscsp(half(matrix)), half(matrix))


def test_a_wrong_claim_does_no_harm():
    inverse = Tscsp(UNSYMMETRIC, is_symmetric=True, is_positive_definite=True)
    expect_solves(inverse, UNSYMMETRIC)
    expect_solves(inverse.T, UNSYMMETRIC.T)


def test_factor_takes_a_new_matrix():
    inverse = Tscsp(A, rtol=1e-11, options=MULTIGRID)
    inverse.factor()
    assert tscsp.get_set_up_count(inverse.solver.ksp) == 1
    expect_solves(inverse, A, digits=1e-9)
    inverse = Tscsp(A).T
    inverse.factor(UNSYMMETRIC)
    assert not inverse.is_symmetric
    expect_solves(inverse, UNSYMMETRIC)


def test_the_tolerances():
    inverse, counts = Tscsp(A, rtol=1e-3, options=MULTIGRID), []
    for inverse.rtol in 1e-3, 1e-11:
        expect_solves(inverse.T, A, digits=100 * inverse.rtol)
        counts.append(inverse.solver.iterations)
    assert counts[0] < counts[1] / 2
    expect_solves(Tscsp(A, check_accuracy=True, check_rtol=1e-13, options=MULTIGRID), A, digits=1e-11)
    with pytest.raises(pymatsolver.SolverAccuracyError, match="above tolerance"):
        Tscsp(A, rtol=1e-2, check_accuracy=True, options=MULTIGRID) @ noise(N)
    for error in pymatsolver.SolverAccuracyError, tscsp.ConvergenceError:
        with pytest.raises(error, match="Raise maxiter"):
            Tscsp(A, maxiter=1, options=MULTIGRID) @ noise(N)


def test_clean_frees_the_set_up_and_leaves_a_solver():
    inverse = Tscsp(A)
    transposed, solver = inverse.T, weakref.ref(inverse.solver)
    inverse.clean()
    inverse.clean()
    assert solver() is None
    expect_solves(transposed, A)
    expect_solves(inverse, A)


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_views_may_go_in_any_order(order):
    inverse = Tscsp(UNSYMMETRIC)
    views = {0: (inverse, UNSYMMETRIC), 1: (inverse.T, UNSYMMETRIC.T), 2: (inverse.conj(), UNSYMMETRIC.conj())}
    solver = weakref.ref(inverse.solver)
    del inverse
    for index in order:
        assert solver() is not None
        expect_solves(*views.pop(index))
        gc.collect(0)
    assert solver() is None


def test_a_copy_makes_its_own_set_up():
    inverse = Tscsp(UNSYMMETRIC).T
    expect_solves(inverse, UNSYMMETRIC.T)
    for twin in copy.deepcopy(inverse), pickle.loads(pickle.dumps(inverse)):
        expect_solves(twin, UNSYMMETRIC.T)


def test_the_keywords_of_another_solver_get_a_warning():
    with pytest.warns(UserWarning, match="n_threads"):
        expect_solves(Tscsp(A, n_threads=2), A)


def damaged():
    matrix = A.copy()
    matrix.indices[-1] = 10**9
    return matrix


@pytest.mark.parametrize("call, error, words", [
    (lambda: Tscsp(None), TypeError, "matrix"),
    (lambda: Tscsp(A[:-1]), ValueError, "square"),
    (lambda: Tscsp(np.ones((2, 2, 2))), ValueError, "2-dimensional"),
    (lambda: Tscsp(sp.linalg.aslinearoperator(A)), TypeError, "sparse or dense matrix"),
    (lambda: Tscsp(damaged()), ValueError, "damaged"),
    (lambda: Tscsp(A, rtol=-1), ValueError, "rtol"),
    (lambda: Tscsp(A, check_rtol=0), ValueError, "check_rtol"),
    (lambda: Tscsp(A, is_symmetric="yes"), TypeError, "is_symmetric"),
    (lambda: Tscsp(A) @ noise(N + 1), ValueError, "length"),
    (lambda: Tscsp(A) @ (np.nan * noise(N)), tscsp.ConvergenceError, "finite"),
    (lambda: Tscsp(A).factor(A[:-1]), ValueError, "square")])
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()
