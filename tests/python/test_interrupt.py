"""The callback, and Ctrl-C."""
import gc
import signal

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

import systems
import tscsp
from matrices import A, MULTIGRID, N, expect_same, noise
from stored import distance, solve_directly

WAYS = {"direct": "", "multigrid": MULTIGRID, "gmres": MULTIGRID + " -ksp_type gmres",
        "preonly": MULTIGRID + " -ksp_type preonly", "raising": MULTIGRID + " -ksp_error_if_not_converged",
        "stock": "-pc_type jacobi", "stationary": "-pc_type ilu -ksp_type richardson"}
each_way = pytest.mark.parametrize("options", WAYS.values(), ids=WAYS)
each_shape = pytest.mark.parametrize("b", [noise(N), noise(N, 20)], ids=["vector", "columns"])


class Enough(Exception):
    pass


@each_way
def test_the_callback_hears_of_each_iteration(options):
    heard = []
    solver = tscsp.Solver(A, rtol=1e-9, options=options, callback=lambda *step: heard.append(step))
    solver.solve(1e6 * noise(N))
    iterations, residuals = zip(*heard)
    assert iterations == tuple(range(1, len(heard) + 1)) and residuals[0] < 10 and residuals[-1] < 1e-8
    assert len(heard) == solver.iterations or "preonly" in options and len(heard) > 5


def test_the_callback_hears_of_a_block():
    heard = []
    solver = tscsp.Solver(A, options=MULTIGRID, callback=lambda *step: heard.append(step))
    solver.solve(noise(N, 3) * [1e-9, 0, 1e9])
    assert heard[0][1] > 1e-3 and heard[-1][0] == solver.iterations and heard[-1][1] < 1e-8


@each_way
@each_shape
def test_an_exception_ends_the_solve_and_no_more(b, options):
    def callback(*step):
        heard.append(step)
        if is_impatient:
            raise Enough

    solver = tscsp.Solver(A, options=options, callback=callback)
    for is_impatient in True, True, True, False, True, False:
        heard = []
        if is_impatient:
            with pytest.raises(Enough):
                solver.solve(b)
            assert len(heard) == 1
        else:
            expect_same(solver.solve(b), spsolve(A, b))


@pytest.mark.parametrize("columns", [1, 3])
@pytest.mark.parametrize("options", ["-splitting_pc_type jacobi", "-pc_type none -ksp_type gmres"])
def test_ctrl_c_ends_an_endless_solve(options, columns, capfd):
    """The timer runs only while the process does, so the signal mostly arrives in C."""
    size = 100_000
    line = sp.diags([-1.0, 2 + 1e-9j, -1.0], [-1, 0, 1], (size, size), "csr")
    solver, easy = tscsp.Solver(line, maxiter=10**9, options=options), np.ones(size)
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        for seconds in 0.001, 0.15, 0.1, 0.1:
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
                solver.solve(noise(size, columns))
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    shifted = line + 10 * sp.eye(size)
    assert np.allclose(solver.update(shifted).solve(shifted @ easy), easy, rtol=1e-6)
    assert capfd.readouterr() == ("", "")


def test_an_interrupted_probe_is_made_again(monkeypatch):
    """The callback does not hear of the probe, so this counts the steps itself."""
    def listen(hear, raised):
        for _ in range(steps):
            yield 0
        raised.append(KeyboardInterrupt())
        yield 1

    matrix, b, hints = systems.csem(m=8)
    options = MULTIGRID + " -ksp_rtol 1e-8"
    with tscsp.Solver(matrix, options=options) as solver:
        solver.solve(b)
        probe, steps = solver.description.splitlines()[-1], solver.iterations + 3
    assert "a probe of" in probe
    solver = tscsp.Solver(matrix, options=options)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("tscsp._steps._listen", listen)
        solver.solve(b)
    assert distance(solver.solve(b), solve_directly(matrix, b), hints) < 3e-6
    assert solver.description.splitlines()[-1] == probe


@pytest.mark.parametrize("step", ["tscsp._storage._first_values", "tscsp.solver.set_reuse"])
def test_an_interrupted_update_must_be_repeated(step, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    solver = tscsp.Solver(A)
    solver.solve(noise(N))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(step, interrupt)
        solver.update(2 * A)
    with pytest.raises(ValueError, match="update.. was interrupted"):
        solver.solve(noise(N))
    expect_same(solver.update(3 * A).solve(noise(N)), spsolve(3 * A, noise(N)))
    assert tscsp.get_reuse(solver.ksp)


@each_way
@pytest.mark.parametrize("misuse", [lambda s: s.close(), lambda s: s.update(2 * A), lambda s: s.solve(noise(N)),
                                    lambda s: s.preconditioner @ noise(N)], ids=["close", "update", "solve", "apply"])
def test_a_callback_cannot_use_its_own_solver(misuse, options):
    pending = [misuse]
    solver = tscsp.Solver(A, options=options, callback=lambda *_: pending and pending.pop()(solver))
    with pytest.raises(RuntimeError, match="a callback cannot"):
        solver.solve(noise(N))
    expect_same(solver.solve(noise(N)), spsolve(A, noise(N)))


@each_way
def test_a_callback_that_destroys_the_ksp(options):
    solver = tscsp.Solver(A, options=options, callback=lambda *_: ksp.destroy())
    ksp = solver.ksp
    with pytest.raises(ValueError, match="closed"):
        solver.solve(noise(N))


def test_a_callback_may_use_and_free_other_solvers():
    def callback(*_):
        expect_same(others.pop().solve(noise(N)), spsolve(A, noise(N)))
        others.append(tscsp.Solver(A, options=MULTIGRID))
        gc.collect(0)

    others = [tscsp.Solver(A)]
    expect_same(tscsp.solve(A, noise(N), options=MULTIGRID, callback=callback), spsolve(A, noise(N)))
