"""The thin functions, on any number of ranks."""
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from petsc4py import PETSc

import systems
import tscsp
from stored import COMM, IS_COMPLEX, Stored, distance, distribute, own, solve_directly

TOP = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def model():
    A, b, _ = systems.neumann(m=6)
    A = A + 1e-2 * systems.sp.diags(A.diagonal())
    return A, b, Stored(A, {})


def expect_solves(stored, ksp, A, b, hints={}):
    z = stored.matrix.createVecRight()
    ksp.solve(stored.vector(b), z)
    assert ksp.getConvergedReason() > 0
    assert distance(stored.gather(z), solve_directly(A, b, "observe" in hints), hints) < 1e-6


def test_every_function_of_the_header_is_called():
    source = Path(tscsp.__file__).with_name("functions.py").read_text()
    for name in re.findall(r"PetscErrorCode ((?:PC|KSP)\w+)\(", (TOP / "include/tscsp.h").read_text()):
        assert f'{name.removeprefix("PCPairAMGSet")}"' in source


@pytest.mark.parametrize("name, value", [("alpha", 0.5), ("omega", 2.0), ("reuse", True), ("fallback", False)])
def test_a_setting_comes_back(model, name, value):
    ksp = model[2].solver("-ksp_type fgmres -pc_type pgsor")
    getattr(tscsp, "set_" + name)(ksp, value)
    assert getattr(tscsp, "get_" + name)(ksp.getPC()) == value


def test_the_solve_follows_the_settings(model):
    A, b, stored = model
    ksp = stored.solver("-ksp_type tscsp")
    tscsp.set_acceleration(ksp, "cg")
    tscsp.set_alpha(ksp, 0.5)
    tscsp.set_layout(ksp, "interleaved")
    tscsp.set_form(ksp, "rotation")
    tscsp.set_reuse(ksp)
    tscsp.set_reuse_vectors(ksp, 12)
    tscsp.set_factor_limit(ksp, 10**6)
    tscsp.set_memory_budget(ksp, 500)
    expect_solves(stored, ksp, A, b)
    assert tscsp.get_acceleration(ksp) == "cg"
    assert (tscsp.get_layout(ksp), tscsp.get_form(ksp)) == ("complex" if IS_COMPLEX else "interleaved", "rotation")
    assert tscsp.get_subsystem_count(ksp) == tscsp.get_set_up_count(ksp) == 2
    limit, count = tscsp.get_reuse_vectors(ksp)
    assert limit == 12 and 0 < count <= 2
    assert f"{len(b)} complex unknowns" in tscsp.get_description(ksp)


def test_the_nested_solvers_outlive_their_owner(model):
    A, b, stored = model
    ksp = stored.solver("-pc_type tscsp -pc_tscsp_alpha 0.5")
    nested = [tscsp.get_sub_ksp(ksp, index) for index in (0, 1)]
    for solver, name in zip(nested, ("jacobi", "sor")):
        solver.getPC().setType(name)
    expect_solves(stored, ksp, A, b)
    assert tscsp.get_sub_ksp(ksp) == nested[0] != nested[1]
    ksp.destroy()
    assert [solver.getPC().getType() for solver in nested] == ["jacobi", "sor"]


def test_pairamg_takes_its_settings(model):
    ksp = model[2].solver("-pc_type tscsp")
    nested = tscsp.get_sub_ksp(ksp)
    nested.getPC().setType("pairamg")
    tscsp.set_pairamg(nested, pairings=1, sweeps=2, aggressive_levels=0, threshold=0.5, interpolation_size=3)
    with pytest.raises(PETSc.Error):
        tscsp.set_pairamg(nested, threshold=2)


def test_w_and_t_serve_an_operator_without_entries(model):
    A, b, stored = model

    class Product:
        def mult(self, _, x, y):
            stored.matrix.mult(x, y)

    shell = PETSc.Mat().createPython(stored.matrix.getSizes(), Product())
    shell.setUp()
    ksp = stored.solver("-pc_type tscsp")
    ksp.setOperators(shell)
    tscsp.set_matrices(ksp, distribute(A.real), distribute(A.imag))
    expect_solves(stored, ksp, A, b)


def test_a_gradient_brings_ams():
    A, b, hints = systems.a_v(m=6, gradient=2)
    stored = Stored(A, {"coordinates": hints["coordinates"]})
    ksp = stored.solver("-pc_type tscsp")
    tscsp.set_discrete_gradient(ksp, distribute(hints["gradient"]))
    tscsp.set_edges(ksp, PETSc.IS().createGeneral(hints["edges"][own(len(hints["edges"]))].astype(PETSc.IntType)))
    expect_solves(stored, ksp, A, b, hints)
    assert "AMS" in tscsp.get_description(ksp)


def test_the_recovered_gradient_serves_another_solver():
    A, b, hints = systems.eddy_tetrahedra(m=6, gradient=0)
    stored = Stored(A, {})
    first = stored.solver("-ksp_type tscsp -pc_splitting_factor_limit 100")
    assert tscsp.get_recovered_gradient(first) == (None, None)
    expect_solves(stored, first, A, b, hints)
    gradient, interpolation = tscsp.get_recovered_gradient(first)
    count = first.getIterationNumber()
    first.destroy()
    assert gradient.getRefCount() == interpolation.getRefCount() == 1
    assert gradient.getSize()[0] == len(b) and interpolation.getSize() == (len(b), 3 * gradient.getSize()[1])
    second = stored.solver("-ksp_type tscsp -pc_splitting_factor_limit 100")
    tscsp.set_discrete_gradient(second, gradient)
    tscsp.set_interpolation(second, interpolation)
    expect_solves(stored, second, A, b, hints)
    assert "AMS" in tscsp.get_description(second) and second.getIterationNumber() <= 1.25 * count
    assert tscsp.get_recovered_gradient(second) == (None, None)


def test_errors_name_their_cause(model):
    ksp = model[2].solver("-pc_type tscsp")
    with pytest.raises(PETSc.Error, match="positive and finite" if COMM.rank == 0 else None):
        tscsp.set_alpha(ksp, np.nan)
    with pytest.raises(PETSc.Error, match="memory_budget is -1. Give megabytes" if COMM.rank == 0 else None):
        tscsp.set_memory_budget(ksp, -1)
    with pytest.raises(ValueError, match="none of auto, rotation"):
        tscsp.set_form(ksp, "twisted")
    with pytest.raises(TypeError, match="PETSc.Mat, not csr_matrix"):
        tscsp.set_v(ksp, model[0])
    with pytest.raises(OverflowError):
        tscsp.set_factor_limit(ksp, 2**70)
    with pytest.raises(ValueError, match="no type yet"):
        tscsp.set_alpha(PETSc.KSP().create(), 1)
    with pytest.raises(ValueError, match="destroyed"):
        tscsp.get_alpha(ksp.destroy())


def test_a_setter_ignores_another_type_and_a_getter_does_not(model):
    ksp = model[2].solver("-pc_type jacobi")
    tscsp.set_alpha(ksp, 2)
    with pytest.raises(PETSc.Error):
        tscsp.get_alpha(ksp)


@pytest.mark.parametrize("transpose", [False, True])
def test_check_solution(model, transpose):
    _, b, stored = model
    ksp, reasons = stored.solver("-ksp_type preonly -pc_type redundant"), PETSc.KSP.ConvergedReason
    source, z = stored.vector(b), stored.matrix.createVecRight()
    (ksp.solveTranspose if transpose else ksp.solve)(source, z)

    def check(rtol, atol, factor):
        ksp.setTolerances(rtol=rtol, atol=atol)
        return tscsp.check_solution(ksp, source, factor * z, transpose)

    assert check(1e-8, 0, 1)[0] == reasons.CONVERGED_RTOL
    assert check(1e-30, 0, 1)[0] == reasons.CONVERGED_HAPPY_BREAKDOWN
    assert check(1e-8, 0, 1.001) == (0, pytest.approx(1e-3))
    assert check(1e-8, source.norm(), 1.001)[0] == reasons.CONVERGED_ATOL
    assert check(1e-8, 0, np.nan)[0] == reasons.DIVERGED_NANORINF
    assert ksp.getConvergedReason() == reasons.CONVERGED_ITS


@pytest.mark.parametrize("options", ["-ksp_type richardson", "-ksp_type gmres -pc_scsp_alpha 0.7"])
def test_estimate_spectrum(options):
    line = systems.sp.diags([-1, 2, -1], [-1, 0, 1], shape=(8, 8))
    W, T = systems.sp.kronsum(line, line), systems.sp.diags(np.linspace(0.5, 2, 64))
    mu = scipy.linalg.eigvalsh(T.toarray(), W.toarray())
    ksp = Stored((W + 1j * T).tocsr(), {}).solver("-pc_type scsp " + options)
    lowest, highest, rate = tscsp.estimate_spectrum(ksp)
    alpha = tscsp.get_alpha(ksp)
    assert (lowest, highest) == pytest.approx((mu[0], mu[-1]), rel=0.02)
    assert rate == pytest.approx(max(abs(alpha * mu - 1) / (alpha + mu)), rel=0.01)
    tscsp.set_subsystem_matrix(ksp, distribute(W.tocsr()))
    assert tscsp.estimate_spectrum(ksp) == (pytest.approx(lowest), pytest.approx(highest), None)
    with pytest.raises(TypeError, match="PETSc.KSP, not PC"):
        tscsp.estimate_spectrum(ksp.getPC())


def test_solvers_share_an_analysis():
    """The third has another pattern, and the source is gone before the others are set up."""
    options = "-ksp_type tscsp -pc_splitting_factor_limit 0"
    models = [systems.csem(m=m, hertz=hertz)[:2] for m, hertz in ((8, 1), (8, 10), (7, 1))]
    stores = [Stored(A, {}) for A, _ in models]
    source, same, other = (stored.solver(options) for stored in stores)
    expect_solves(stores[0], source, *models[0])
    gradient = tscsp.get_recovered_gradient(source)[0]
    for ksp in same, other:
        tscsp.share_analysis(ksp, source)
    source.destroy()
    for stored, ksp, model in zip(stores[1:], (same, other), models[1:]):
        expect_solves(stored, ksp, *model)
    assert tscsp.get_recovered_gradient(same)[0] == gradient != tscsp.get_recovered_gradient(other)[0]
