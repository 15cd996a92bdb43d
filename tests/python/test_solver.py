"""solve() and Solver, beside SciPy's own."""
import copy
import gc
import os
import pickle
import signal
import threading
import weakref

import numpy as np
import pytest
import scipy.sparse as sp
from petsc4py import PETSc
from scipy.sparse.linalg import splu, spsolve

import applications
import systems
import tscsp
from matrices import A, K, M, N, UNSYMMETRIC, WHOLE_ROUTE, expect_same, noise
from stored import distance, solve_directly

# With Jacobi, its preconditioned residual is far below the true one
SCALED = sp.diags([-1, np.resize([4, 4e8], N), -1], [-1, 0, 1], (N, N))
ONE_STEP = {"maxiter": 1, "options": WHOLE_ROUTE}


def test_the_error_estimate_is_that_of_the_last_solve():
    solver, exact = tscsp.Solver(A, rtol=1e-4, options=WHOLE_ROUTE), noise(N, 2)
    assert solver.error_estimate is None
    error = max(np.linalg.norm(solver.solve(A @ exact) - exact, axis=0) / np.linalg.norm(exact, axis=0))
    assert error / 5 < solver.error_estimate < 5 * error
    with pytest.raises(tscsp.ConvergenceError):
        tscsp.Solver(A, **ONE_STEP).solve(noise(N))
    stock = tscsp.Solver(A, options="-pc_type jacobi")
    stock.solve(noise(N))
    assert stock.error_estimate is None


@pytest.mark.parametrize("settings, right", [({}, True), ({"rtol": 1e-8}, False), ({"atol": 1e-30}, False),
                                             ({"rtol": 1e-8, "options": "-pc_splitting_componentwise"}, True)])
def test_faint_entries_are_right_unless_a_tolerance_is_given(settings, right):
    """In a sweep too, whose guesses are right in norm only."""
    line = sp.diags([-1, 2, -1], [-1, 0, 1], (70, 70))
    source, solver = np.eye(1, 4900)[0], None
    for omega in np.linspace(0.06, 0.1, 12):
        faint = (sp.kronsum(line, line) + (0.02 + 1j * omega) * sp.eye(4900)).tocsc()
        solver = solver.update(faint) if solver else tscsp.Solver(faint, **settings)
        z = solver.solve(source)
    assert (np.max(abs(z / spsolve(faint, source + 0j) - 1)) < 1e-3) == right


@pytest.mark.filterwarnings("ignore:Constructing a DIA")
@pytest.mark.parametrize("convert", [sp.csr_matrix, sp.csc_matrix, sp.coo_matrix, sp.dia_matrix, sp.lil_matrix,
                                     sp.bsr_matrix, sp.dok_matrix, sp.csr_array, sp.csr_matrix.toarray])
def test_any_format(convert):
    expect_same(tscsp.solve(convert(UNSYMMETRIC), noise(N)), spsolve(UNSYMMETRIC, noise(N)))


@pytest.mark.parametrize("matrix", [A, K, K.astype(int), K - 2 * M + 0.01j * M], ids=["complex", "real", "int", "wave"])
@pytest.mark.parametrize("b", [noise(N), noise(N).real, list(range(N)), noise(N, 1), noise(N, 19),
                               noise(2 * N, 6)[::2, ::2], sp.eye(N, 1, format="csc"), sp.eye(N, 3, format="csc"),
                               np.zeros(N)],
                         ids=["complex", "real", "list", "column", "columns", "strided", "sparse", "sparse 3", "zero"])
def test_the_result_is_that_of_spsolve(matrix, b):
    expect_same(tscsp.solve(matrix, b), spsolve(matrix.tocsc(), np.asarray(b, float) if isinstance(b, list) else b))


@pytest.mark.parametrize("convert", [sp.csr_matrix, sp.csc_matrix, sp.coo_array, sp.coo_matrix.toarray])
@pytest.mark.parametrize("triangle, half", [("lower", sp.tril), ("upper", sp.triu)])
def test_one_triangle(triangle, half, convert):
    solver = tscsp.Solver(convert(half(K)), triangle=triangle)
    expect_same(solver.solve(np.ones(N)), spsolve(K, np.ones(N)))
    for matrix in A, (1 + 2j) * A:
        expect_same(solver.update(convert(half(matrix))).solve(noise(N)), spsolve(matrix, noise(N)))
    expect_same(tscsp.solve(convert(half(A)), noise(N)), spsolve(half(A, format="csr"), noise(N)))


def test_single_precision_is_solved_in_double():
    single = A.astype(np.complex64)
    expect_same(tscsp.solve(single, np.ones(N, np.float32)), spsolve(single.astype(complex), np.ones(N)))


def test_the_arguments_stay_as_they_are():
    # Each row backwards and twice, with wide indices
    order = np.concatenate([np.tile(np.arange(start, end)[::-1], 2) for start, end in zip(A.indptr, A.indptr[1:])])
    untidy = sp.csr_matrix((A.data[order] / 2, A.indices[order], 2 * A.indptr))
    untidy.indices, untidy.indptr = untidy.indices.astype(np.int64), untidy.indptr.astype(np.int64)
    for matrix in untidy, untidy.T, A.copy(), A.tocsc():
        b = noise(N)
        arrays = matrix.data, matrix.indices, matrix.indptr, b
        before = [array.copy() for array in arrays]
        for array in arrays:
            array.flags.writeable = False
        expect_same(tscsp.solve(matrix, b), spsolve(A, noise(N)))
        assert all(map(np.array_equal, arrays, before))


@pytest.mark.parametrize("form", [sp.csr_matrix, sp.csc_matrix])
@pytest.mark.parametrize("matrix", [A, K], ids=["complex", "real"])
def test_arrays_that_are_mapped_read_only(matrix, form, tmp_path):
    stored, mapped = form(matrix), []
    for name, array in ("data", stored.data), ("indices", stored.indices), ("indptr", stored.indptr), ("b", noise(N)):
        np.save(tmp_path / name, array)
        mapped.append(np.load(tmp_path / f"{name}.npy", mmap_mode="r"))
    expect_same(tscsp.solve(form(tuple(mapped[:3]), stored.shape), mapped[3]), spsolve(stored, noise(N)))


@pytest.mark.parametrize("options", ["-ksp_diagonal_scale", "-ksp_diagonal_scale -ksp_type gmres"])
def test_a_diagonal_scaling_is_of_copies(options):
    matrix, b = A.copy(), noise(N)
    expect_same(tscsp.solve(matrix, b, options=options), spsolve(A, noise(N)))
    assert np.array_equal(matrix.data, A.data) and np.array_equal(b, noise(N))
    solver = tscsp.Solver(A, options=options)
    for matrix in A, K + 2j * M, UNSYMMETRIC:
        solver.update(matrix)
        for b, trans in (noise(N), "N"), (noise(N, 2), "N"), (noise(N), "H"):
            expect_same(solver.solve(b, trans), splu(matrix.tocsc()).solve(b, trans))


@pytest.mark.parametrize("rtol", [1e-5, 1e-8])
@pytest.mark.parametrize("options", ["", "-ksp_type gmres"])
def test_the_tolerance_is_the_one_given(rtol, options):
    assert tscsp.Solver(A, rtol=rtol, options=options).ksp.rtol == rtol


@pytest.mark.parametrize("trans", "NTH")
@pytest.mark.parametrize("matrix", [A, UNSYMMETRIC], ids=["symmetric", "unsymmetric"])
def test_the_solver_is_like_splu(matrix, trans):
    solver, factors = tscsp.Solver(matrix), splu(matrix.tocsc())
    for b in noise(N), noise(N, 1), noise(N, 3):
        expect_same(solver.solve(b, trans), factors.solve(b, trans))
    assert solver.shape == factors.shape and tscsp.get_set_up_count(solver.ksp) == 1


@pytest.mark.parametrize("form", ["csr", "csc"])
def test_the_solver_keeps_a_copy(form):
    matrix = A.asformat(form, copy=True)
    solver = tscsp.Solver(matrix)
    matrix.data[:] = matrix.indices[:] = 0
    for found in solver(noise(N)), solver * noise(N), solver @ noise(N):
        expect_same(found, spsolve(A, noise(N)))


def test_a_sweep_learns():
    solver, iterated = tscsp.Solver(A), 0
    for omega in np.geomspace(0.1, 10, 60):
        matrix = K + 1j * omega * M
        expect_same(solver.update(matrix).solve(np.ones(N)), spsolve(matrix, np.ones(N)))
        iterated += solver.iterations > 0
    assert iterated <= 25 and tscsp.get_reuse_vectors(solver.ksp)[1] > 0


@pytest.mark.parametrize("solves_first", [False, True])
def test_an_update_keeps_what_was_set_on_the_ksp(solves_first):
    solver, iterated = tscsp.Solver(A), 0
    ksp = solver.ksp
    tscsp.set_reuse_vectors(ksp, 90)
    tscsp.get_sub_ksp(ksp).getPC().setType("lu")
    ksp.setTolerances(rtol=1e-9)
    if solves_first:
        solver.solve(np.ones(N))
    for omega in np.geomspace(0.1, 10, 60):
        matrix = K + 1j * omega * M
        expect_same(solver.update(matrix).solve(np.ones(N)), spsolve(matrix, np.ones(N)))
        iterated += solver.iterations > 0
    assert solver.ksp is ksp and ksp.rtol == 1e-9 and tscsp.get_reuse_vectors(ksp)[0] == 90 and iterated <= 30
    assert tscsp.get_sub_ksp(ksp).getPC().getType() == "lu"


@pytest.mark.parametrize("options", ["", "-pc_splitting_reuse false"])
def test_an_update_may_change_the_pattern_and_the_type(options):
    solver = tscsp.Solver(A, options=options)
    for matrix in A, 3 * A.conj(), K, (1 + 0.1j) * K, (2 + 1j) * K, UNSYMMETRIC, 2 * UNSYMMETRIC, A, -A:
        expect_same(solver.update(matrix).solve(np.ones(N)), spsolve(matrix, np.ones(N)))


@pytest.mark.parametrize("first, later", [("csr", "csc"), ("csc", "csc"), ("csc", "coo")])
@pytest.mark.parametrize("T", [M + sp.eye(N, k=5) / 9, UNSYMMETRIC.real], ids=["sparse T", "full T"])
def test_an_update_refills_the_matrix_from_any_format(T, first, later):
    solver = tscsp.Solver((UNSYMMETRIC.real + 1j * T).asformat(first))
    stored = solver.ksp.getOperators()[0]
    for omega in 2, 0, 3:
        matrix = (UNSYMMETRIC.real + 1j * T).asformat(later)
        matrix.data = 2 * matrix.data.real + 1j * omega * matrix.data.imag
        expect_same(solver.update(matrix).solve(noise(N)), spsolve(matrix.tocsc(), noise(N)))
    assert solver.ksp.getOperators()[0] == stored


@pytest.mark.parametrize("b", [noise(N), noise(N, 2)], ids=["vector", "columns"])
def test_a_guess_is_used(b):
    solver = tscsp.Solver(A)
    expected = splu(A.tocsc()).solve(b)
    expect_same(solver.solve(b, x0=expected), expected)
    assert solver.iterations == 0
    expect_same(solver.solve(b), expected)
    assert solver.iterations > 0


def test_units_whose_squares_do_not_exist():
    scales = np.array([1e-200, 1, 1e200])
    expect_same(tscsp.solve(A, noise(N, 3) * scales), spsolve(A, noise(N, 3)) * scales)


def test_nothing_to_solve():
    assert tscsp.solve(sp.csr_matrix((0, 0)), np.zeros(0)).shape == (0,)
    assert tscsp.solve(A, np.zeros((N, 0))).shape == (N, 0)


@pytest.mark.parametrize("model, words", [
    ("csem(m=9)", "AMS"), ("a_v(m=8, gradient=2)", "AMS"), ("slender_bar(m=2, blocks=1)", "block size 3"),
    ("circuit(m=30, form=1)", "scaled"), ("penalty(m=8)", "Dirichlet"), ("neumann(m=8)", "singular")])
def test_other_peoples_models(model, words):
    matrix, b, hints = eval(model, vars(systems))
    given = {name: hints[name] for name in ("gradient", "coordinates", "edges", "block_size") if name in hints}
    solver = tscsp.Solver(matrix, options=WHOLE_ROUTE, **given)
    expected = solve_directly(matrix, b, "observe" in hints)
    assert distance(tscsp.solve(matrix, b, **given), expected, hints) <= 3e-6
    assert distance(solver.solve(b), expected, hints) <= 3e-6
    assert words in solver.description
    assert distance(2 * solver.update(2 * matrix).solve(b), expected, hints) <= 3e-6
    assert words in solver.description


@pytest.mark.parametrize("model", ["csem(m=8, gradient=0)", "eddy_ungauged(m=8)", "a_v(m=8)"])
def test_the_recovered_gradient_can_be_passed_back(model):
    matrix, b, hints = eval(model, vars(systems))
    expected, options = solve_directly(matrix, b, "observe" in hints), "-pc_splitting_factor_limit 100"
    with tscsp.Solver(matrix, options=options) as first:
        first.solve(b)
        gradient, interpolation = first.recovered_gradient()
    assert sp.isspmatrix_csr(gradient) and gradient.dtype == interpolation.dtype == float
    # Each inner node of the 8 x 8 x 8 cells gives a field with no curl. A node in the fixed wall gives none.
    curls, sizes = abs(matrix.real @ gradient).sum(0), (abs(matrix.real) @ abs(gradient)).sum(0)
    assert np.count_nonzero(curls < 1e-6 * sizes) == 7**3
    second = tscsp.Solver(matrix, options=options, gradient=gradient, interpolation=interpolation)
    assert distance(second.solve(b), expected, hints) <= 3e-6
    assert "AMS" in second.description and second.iterations <= 1.25 * first.iterations


def solve_for_gradient(system):
    """The solver, and the address of its gradient."""
    matrix, b, hints = system
    solver = tscsp.Solver(matrix, options="-pc_splitting_factor_limit 100")
    assert distance(solver.solve(b), solve_directly(matrix, b), hints) <= 3e-6 and "AMS" in solver.description
    return solver, tscsp.get_recovered_gradient(solver.ksp)[0].handle


def test_solvers_of_one_pattern_share_the_gradient_while_one_lives():
    first, gradient = solve_for_gradient(systems.csem(m=8, hertz=1))
    kept = tscsp.get_recovered_gradient(first.ksp)[0]
    waiting = tscsp.Solver(systems.csem(m=8, hertz=3)[0])
    first.close()
    third, shared = solve_for_gradient(systems.csem(m=8, hertz=10))
    assert shared == gradient
    del third, waiting
    assert kept.getRefCount() == 1
    assert solve_for_gradient(systems.csem(m=8, hertz=10))[1] != gradient


def test_a_gradient_that_does_not_fit_is_not_shared():
    """A new model scales the currents on the faces. The last system has as many entries, in another order."""
    models = [applications.four_fields(m=8, field="j", air=air) for air in (1e-8, 1e-5)]
    matrix, b, _ = models[-1]
    order = np.random.default_rng(0).permutation(len(b))
    solvers = [solve_for_gradient(system) for system in (*models, (matrix[order][:, order], b[order], {}))]
    assert len({gradient for _, gradient in solvers}) == 3


@pytest.mark.parametrize("options", ["-pc_splitting_factor_limit 100", "-pc_type lu"])
def test_a_nodal_matrix_has_no_gradient(options):
    solver = tscsp.Solver(A, options=options)
    solver.solve(noise(N))
    assert solver.recovered_gradient() == (None, None)


def test_the_near_null_space_reaches_gamg():
    scale = sp.diags(np.random.default_rng(0).choice([-1.0, 1.0], 40 * 40))
    line = sp.diags([-1, 2, -1], [-1, 0, 1], (40, 40))
    matrix, counts = scale @ (sp.kronsum(line, line) + 1e-3j * sp.eye(1600)) @ scale, []
    for modes in None, scale.diagonal()[:, None]:
        solver = tscsp.Solver(matrix, near_null_space=modes, options="-splitting_pc_type gamg")
        expect_same(solver.solve(noise(1600)), spsolve(matrix, noise(1600)))
        counts.append(solver.iterations)
    assert counts[1] < counts[0] / 2


def test_options_are_the_solvers_own():
    database = PETSc.Options()
    database["pc_type"] = "none"
    before = database.getAll()
    try:
        solver = tscsp.Solver(A, options={"pc_type": "presb", "splitting_pc_type": "sor"})
        expect_same(solver.solve(noise(N)), spsolve(A, noise(N)))
        assert solver.ksp.getPC().getType() == "presb" and tscsp.get_sub_ksp(solver.ksp).getPC().getType() == "sor"
        assert tscsp.Solver(A).ksp.getPC().getType() == "tscsp" and database.getAll() == before
    finally:
        del database["pc_type"]
    with pytest.warns(UserWarning, match="-ksp_rtoll"):
        tscsp.solve(A, noise(N), options="-ksp_rtoll 1e-3")


@pytest.mark.parametrize("matrix, b, settings", [
    (A, noise(N), ONE_STEP), (A, noise(N, 2), ONE_STEP), (A * np.nan, noise(N), {}),
    (A, noise(N) * np.inf, {}), (0 * A, noise(N), {}), (np.ones((2, 2)), [1, 0], {}),
    (A - sp.diags(A @ np.ones(N)), np.ones(N), {})])
def test_a_failure_raises(matrix, b, settings):
    with pytest.raises(tscsp.ConvergenceError, match="DIVERGED") as caught:
        tscsp.solve(matrix, b, **settings)
    assert caught.value.reason < 0


def test_a_solver_goes_on_after_a_failure():
    solver = tscsp.Solver(A)
    for matrix, b in (A, noise(N) * np.nan), (A * np.nan, noise(N)):
        with pytest.raises(np.linalg.LinAlgError):
            solver.update(matrix).solve(b)
        expect_same(solver.update(A).solve(noise(N)), spsolve(A, noise(N)))


def damaged():
    matrix = A.copy()
    matrix.indices[-1] = N
    return matrix


@pytest.mark.parametrize("call, error, words", [
    (lambda: tscsp.solve(A[:-1], noise(N - 1)), ValueError, "square"),
    (lambda: tscsp.solve(A, noise(N + 1)), ValueError, "b has the shape"),
    (lambda: tscsp.solve(A, noise(N, 2, 2)), ValueError, "b has the shape"),
    (lambda: tscsp.solve(A, noise(N), x0=noise(N, 2)), ValueError, "x0 has the shape"),
    (lambda: tscsp.solve(A, ["a"] * N), TypeError, "numbers"),
    (lambda: tscsp.solve(sp.linalg.aslinearoperator(A), noise(N)), TypeError, "sparse or dense matrix"),
    (lambda: tscsp.solve(damaged(), noise(N)), ValueError, "damaged"),
    (lambda: tscsp.solve(damaged().T, noise(N)), ValueError, "damaged"),
    (lambda: tscsp.solve(A, noise(N), rtol=-1), ValueError, "rtol"),
    (lambda: tscsp.solve(A, noise(N), block_size=5), ValueError, "does not divide"),
    (lambda: tscsp.solve(A, noise(N), near_null_space=np.ones((3, 1))), ValueError, "a row for each"),
    (lambda: tscsp.solve(A, noise(N), gradient=sp.eye(3), coordinates=np.eye(3)), PETSc.Error, "does not fit"),
    (lambda: copy.copy(tscsp.Solver(A)), TypeError, "cannot be copied"),
    (lambda: pickle.dumps(tscsp.Solver(A)), TypeError, "cannot be copied or pickled"),
    (lambda: tscsp.solve(A, noise(N), options="-ksp_type preonly -pc_type jacobi"), tscsp.ConvergenceError, "no test"),
    (lambda: tscsp.solve(A, noise(N), options="-ksp_type preonly -pc_splitting_apply_once"), tscsp.ConvergenceError,
     "no test"),
    (lambda: tscsp.solve(SCALED, np.eye(N)[0], rtol=1e-4, options="-ksp_type gmres -pc_type jacobi -ksp_pc_side left"),
     tscsp.ConvergenceError, "its own test"),
    (lambda: tscsp.solve(A, damaged()), ValueError, "damaged"),
    (lambda: tscsp.solve(sp.tril(A), noise(N), triangle="upper"), ValueError, "entries below its diagonal"),
    (lambda: tscsp.solve(A, noise(N), triangle="lower"), ValueError, "entries above its diagonal"),
    (lambda: tscsp.solve(A, noise(N), triangle=True), ValueError, "'lower' or 'upper'"),
    (lambda: tscsp.solve(A, noise(N), callback=3), TypeError, "callback must be a function"),
    (lambda: tscsp.Solver(A).solve(noise(N), "C"), ValueError, "trans"),
    (lambda: tscsp.Solver(A).update(sp.eye(3)), ValueError, "new Solver")])
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_solver_that_is_dropped_frees_its_matrix():
    solver = tscsp.Solver(A).update(A)
    solver.solve(noise(N))
    values = weakref.ref(solver._operator.values)
    del solver
    assert values() is None


def test_a_solver_in_a_cycle_is_collected():
    solver = tscsp.Solver(A, options="-ksp_rtol 1e-9")
    solver.solve(noise(N))
    solver.itself = solver
    values = weakref.ref(solver._operator.values)
    del solver
    gc.collect()
    assert values() is None
    expect_same(tscsp.solve(A, noise(N)), spsolve(A, noise(N)))


def test_closing_frees_the_matrix():
    with tscsp.Solver(A) as solver:
        solver.solve(noise(N, 2))
        values = weakref.ref(solver._operator.values)
    assert values() is None
    with pytest.raises(ValueError, match="closed"):
        solver.solve(noise(N))


def test_a_solver_whose_ksp_was_destroyed():
    solver = tscsp.Solver(A)
    solver.ksp.destroy()
    with pytest.raises(ValueError, match="closed"):
        solver.solve(noise(N))


@pytest.mark.parametrize("options", ["-pc_type lu", "-pc_type lu -ksp_type preonly", "-pc_type ilu -ksp_type gmres",
                                     "-ksp_type preonly"])
def test_a_solver_of_petsc(options):
    solver = tscsp.Solver(A, options=options, rtol=1e-10)
    for matrix in UNSYMMETRIC, 2 * UNSYMMETRIC.conj():
        solver.update(matrix)
        for trans in "NTH":
            expect_same(solver.solve(noise(N, 2), trans), splu(matrix.tocsc()).solve(noise(N, 2), trans))


@pytest.mark.parametrize("method", tscsp.solver.TAKE_EITHER_NORM)
def test_a_method_of_petsc_meets_the_true_tolerance(method):
    solver, b = tscsp.Solver(SCALED, options=f"-pc_type jacobi -ksp_type {method}", rtol=1e-4), np.eye(N)[0]
    for trans in "NT":
        for guess in None, 1e-9 * np.ones(N), None:
            assert np.linalg.norm(SCALED @ solver.solve(b, trans, x0=guess) - b) <= 1e-4


def test_a_fork_waits_for_the_solve_of_another_thread():
    solver, inside, forking = tscsp.Solver(A), threading.Event(), threading.Event()
    solver.ksp.setMonitor(lambda *_: (inside.set(), forking.wait()))
    thread = threading.Thread(target=solver.solve, args=[noise(N)])
    thread.start()
    inside.wait()
    forking.set()
    child = os.fork()
    if not child:
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(60)
            os._exit(int(abs(tscsp.solve([[2j]], [4])[0] + 2j) > 1e-8))
        finally:
            os._exit(2)
    thread.join()
    assert os.waitpid(child, 0)[1] == 0


def test_the_route_sees_all_columns():
    A, b, hints = applications.four_fields(m=14, gradient=1)
    sources = hints.pop("sources")
    solver = tscsp.Solver(A, **hints)
    z = solver.solve(np.hstack([sources, 1j * sources]))
    assert "direct solver" in solver.description and "would cost more for 128 right-hand sides" in solver.description
    assert distance(z[:, 0], solve_directly(A, b), {}) < 1e-6
    # Rounding alone misses the tolerance in the air. It is measured with noise, so a rare source is still refined.
    refined = 0
    for source in sources.T[:16]:
        solver.solve(source)
        refined += solver.iterations > 1
    assert refined <= 2
