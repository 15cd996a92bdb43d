"""attach_nedelec(), on any number of ranks and any release of DOLFINx."""
import copy
import functools
import gc
import itertools
import sys
import weakref
from pathlib import Path

import numpy as np
import pytest
from petsc4py import PETSc

import tscsp

dolfinx = pytest.importorskip("dolfinx", reason="no DOLFINx for this PETSc")

import ufl  # noqa: E402
from dolfinx.fem import petsc  # noqa: E402
from mpi4py import MPI  # noqa: E402

sys.path.append(str(Path(__file__).resolve().parents[2] / "examples"))
from dolfinx_compat import LinearProblem, functionspace  # noqa: E402

IS_COMPLEX = np.issubdtype(PETSc.ScalarType, np.complexfloating)
ATTACHED = "AMS, since a discrete gradient is attached"
PREFIXES = (f"problem{k}_" for k in itertools.count())  # DOLFINx may leave a problem's options in the database

either_target = pytest.mark.parametrize("on_matrix", [False, True], ids=["solver", "matrix"])
needs_two_ranks = pytest.mark.skipif(MPI.COMM_WORLD.size == 1, reason="needs two ranks")
needs_basix_ufl = pytest.mark.skipif(not hasattr(dolfinx.fem, "functionspace"), reason="needs a newer DOLFINx")


def create_space(cell="triangle", family="N1curl", degree=1, m=8, comm=MPI.COMM_WORLD, **keywords):
    kind = dolfinx.mesh.CellType.__members__[cell]
    if cell == "triangle":
        return functionspace(dolfinx.mesh.create_unit_square(comm, m, m, kind, **keywords), (family, degree))
    return functionspace(dolfinx.mesh.create_unit_cube(comm, m, m, m, kind, **keywords), (family, degree))


def operator(space, degree=1):
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    # UFL's own estimate of the degree makes hexahedra slow
    dx = ufl.dx(degree=2 * degree + 2 * (space.element.basix_element.family.name == "N2E"))
    return (ufl.inner(ufl.curl(u), ufl.curl(v)) + (10j if IS_COMPLEX else 10) * ufl.inner(u, v)) * dx


def assemble(space, degree=1):
    matrix = petsc.assemble_matrix(dolfinx.fem.form(operator(space, degree)))
    matrix.assemble()
    return matrix


def create_problem(space, **options):
    x, y = ufl.SpatialCoordinate(space.mesh)
    source = ufl.inner(ufl.as_vector([y * y, x]), ufl.TestFunction(space)) * ufl.dx
    return LinearProblem(operator(space), source, petsc_options_prefix=next(PREFIXES), petsc_options=options)


def create_solver(matrix, comm=None):
    ksp = PETSc.KSP().create(comm)
    if matrix is not None:
        ksp.setOperators(matrix)
    ksp.setTolerances(rtol=1e-8, max_it=60)
    ksp.setType("tscsp")
    tscsp.set_fallback(ksp, False)
    return ksp


def solve_directly(matrix, b):
    factors, z = PETSc.PC().create(matrix.comm), matrix.createVecRight()
    factors.setOperators(matrix)
    factors.setType("lu")
    factors.setFactorSolverType("mumps")
    factors.apply(b, z)
    factors.destroy()  # else petsc4py puts that off, and the matrix lives on
    return z


def random_source(matrix):
    z = matrix.createVecRight()
    z.array[:] = np.random.default_rng(0).standard_normal(z.getLocalSize())
    return matrix * z


def assert_solves(ksp, limit=25, choice=ATTACHED):
    matrix = ksp.getOperators()[0]
    b, z = random_source(matrix), matrix.createVecRight()
    ksp.solve(b, z)
    assert_right(ksp, matrix, b, z, limit, choice)


def assert_right(ksp, matrix, b, z, limit=25, choice=ATTACHED):
    expected = solve_directly(matrix, b)
    assert ksp.getConvergedReason() > 0 and (z - expected).norm() <= 1e-6 * expected.norm()
    assert choice in tscsp.get_description(ksp) and ksp.getIterationNumber() <= limit
    assert tscsp.get_recovered_gradient(ksp) == (None, None)


@functools.lru_cache(maxsize=1)
def system(cell, family, degree, m):
    space = create_space(cell, family, degree, m)
    return space, assemble(space, degree)


@either_target
@pytest.mark.parametrize("cell, family, degree, m, limit", [
    ("tetrahedron", "N1curl", 1, 6, 25), ("tetrahedron", "N1curl", 2, 3, 30), ("tetrahedron", "N1curl", 3, 2, 40),
    ("tetrahedron", "N2curl", 1, 4, 30), ("tetrahedron", "N2curl", 2, 2, 40), ("tetrahedron", "N2curl", 3, 2, 55),
    ("hexahedron", "NCE", 1, 6, 25), ("hexahedron", "NCE", 2, 3, 25), ("hexahedron", "NCE", 3, 2, 30),
    ("hexahedron", "AAE", 1, 4, 30), ("hexahedron", "AAE", 2, 2, 40),
    ("triangle", "N1curl", 1, 24, 25), ("triangle", "N1curl", 2, 12, 30), ("triangle", "N1curl", 3, 8, 35),
    ("triangle", "N2curl", 1, 12, 25), ("triangle", "N2curl", 2, 8, 35), ("triangle", "N2curl", 3, 8, 40)])
def test_ams_solves_it(cell, family, degree, m, limit, on_matrix):
    space, matrix = system(cell, family, degree, m)
    matrix = matrix.copy()
    ksp = create_solver(matrix)
    tscsp.get_sub_ksp(ksp).getPC().setType("pairams")  # the default may find that so small a system is better factored
    tscsp.attach_nedelec(matrix if on_matrix else ksp, space)
    assert_solves(ksp, limit, "pairams, as asked")


@either_target
@pytest.mark.parametrize("options", [{"ksp_type": "tscsp"}, {"pc_type": "tscsp", "ksp_rtol": 1e-8}], ids=["ksp", "pc"])
def test_linear_problem(options, on_matrix):
    space = create_space()
    problem = create_problem(space, **options)
    tscsp.attach_nedelec(problem.A if on_matrix else problem.solver, space)
    for _ in range(2):  # each solve assembles the matrix again
        problem.solve()
        assert_right(problem.solver, problem.A, problem.b, problem.solver.getSolution())


def test_the_solver_may_get_its_matrix_later():
    space, ksp = create_space(), create_solver(None)
    tscsp.attach_nedelec(ksp.getPC(), space)
    ksp.setOperators(assemble(space))
    assert_solves(ksp)


def test_a_solved_problem_turns_to_ams():
    space = create_space()
    problem = create_problem(space, ksp_type="tscsp")
    problem.solve()
    assert "AMS" not in tscsp.get_description(problem.solver)
    tscsp.attach_nedelec(problem.solver, space)
    assert_solves(problem.solver)


@pytest.mark.skipif(IS_COMPLEX, reason="needs a real PETSc")
def test_a_real_matrix_may_hold_both_parts():
    space = create_space()
    W = assemble(space)
    ksp = create_solver(PETSc.Mat().createNest([[W, -0.5 * W], [0.5 * W, W]]))
    tscsp.attach_nedelec(ksp, space)
    expected, z = ksp.getOperators()[0].createVecs()
    expected.set(1)
    ksp.solve(ksp.getOperators()[0] * expected, z)
    assert ATTACHED in tscsp.get_description(ksp) and (z - expected).norm() <= 1e-6 * expected.norm()


@pytest.fixture
def assembled(monkeypatch):
    """A reference to each matrix that attach_nedelec() makes."""
    matrices, original = [], tscsp.nedelec._assemble

    def record(*arguments):
        matrices.append(original(*arguments))
        return copy.copy(matrices[-1])

    monkeypatch.setattr(tscsp.nedelec, "_assemble", record)
    return matrices


def test_another_solver_is_left_as_it_is(assembled):
    space = create_space()
    problem = create_problem(space, ksp_type="gmres", pc_type="jacobi")
    tscsp.attach_nedelec(problem.solver, space)
    assert problem.solver.getPC().getType() == "jacobi" and not assembled


@either_target
def test_the_target_alone_owns_what_is_attached(on_matrix, assembled):
    space = create_space(degree=2)
    matrix = assemble(space, 2)
    ksp = create_solver(matrix)
    for _ in range(2):
        tscsp.attach_nedelec(matrix if on_matrix else ksp, space)
    assert [attached.getRefCount() for attached in assembled] == [1, 1, 2, 2]
    assert_solves(ksp, 30)
    ksp.destroy()
    matrix.destroy()
    assert [attached.getRefCount() for attached in assembled] == [1, 1, 1, 1]


@pytest.fixture
def quick_collections():
    """Hides from the garbage collector all that the other tests have left."""
    gc.freeze()
    yield
    gc.unfreeze()


@either_target
def test_objects_may_be_freed_in_any_order(on_matrix, quick_collections):
    """The mesh has no holder of its own, so it goes as early as it can."""
    for order in itertools.permutations(["space", "problem", "matrix", "solver"]):
        space = create_space(m=3)
        problem = create_problem(space, ksp_type="tscsp")
        tscsp.attach_nedelec(problem.A if on_matrix else problem.solver, space)
        problem.solve()
        # A copy is a reference of its own, which the problem does not destroy
        held = {"space": space, "problem": problem, "matrix": copy.copy(problem.A), "solver": copy.copy(problem.solver)}
        del space, problem
        for name in order:
            del held[name]
            gc.collect()
            if list(held) == ["solver"]:
                held["solver"].getOperators()[0].scale(2)  # for a new set-up
                assert_solves(held["solver"])
            elif list(held) == ["matrix"] and on_matrix:
                assert_solves(create_solver(held["matrix"]))


@either_target
def test_the_mesh_lives_as_long_as_the_target(on_matrix):
    space = create_space()
    matrix, mesh = assemble(space), weakref.ref(space.mesh)
    ksp = create_solver(matrix)
    tscsp.attach_nedelec(matrix if on_matrix else ksp, space)
    del space
    gc.collect()
    assert mesh() is not None
    assert_solves(ksp)
    ksp.destroy()
    matrix.destroy()
    gc.collect()
    assert mesh() is None


def mixed_space(space):
    if hasattr(dolfinx.fem, "functionspace"):
        from basix.ufl import mixed_element
    else:
        mixed_element = ufl.MixedElement
    return functionspace(space.mesh, mixed_element([space.ufl_element(), space.ufl_element()]))


def discontinuous_space(space):
    from basix.ufl import element

    return functionspace(space.mesh, element("N1curl", "triangle", 1, discontinuous=True))


@either_target
@pytest.mark.parametrize("spoil, error, words", [
    pytest.param(lambda space: None, TypeError, "function space of DOLFINx, not NoneType", id="None"),
    pytest.param(lambda space: space.mesh, TypeError, "function space of DOLFINx, not Mesh", id="mesh"),
    pytest.param(dolfinx.fem.Function, TypeError, "function space of DOLFINx, not Function", id="function"),
    pytest.param(lambda space: functionspace(space.mesh, ("Lagrange", 1)), ValueError, "no Nédélec space: its element",
                 id="Lagrange"),
    pytest.param(mixed_space, ValueError, "no Nédélec space, but a mixed", id="mixed"),
    pytest.param(lambda space: mixed_space(space).sub(0), ValueError, "or part of one", id="subspace"),
    pytest.param(discontinuous_space, ValueError, "is discontinuous", id="discontinuous", marks=needs_basix_ufl),
    pytest.param(lambda space: create_space(dtype=np.float32), ValueError, "coordinates of float32", id="float32",
                 marks=needs_basix_ufl),
    pytest.param(lambda space: create_space(m=4), ValueError, "208 rows, but the space has 56 unknowns", id="size"),
    pytest.param(lambda space: create_space(comm=MPI.COMM_SELF), ValueError, "different communicators",
                 id="communicator", marks=needs_two_ranks)])
def test_another_space_is_refused(spoil, error, words, on_matrix):
    space = create_space()
    matrix = assemble(space)
    ksp = create_solver(matrix)
    target = matrix if on_matrix else ksp
    with pytest.raises(error, match=words):
        tscsp.attach_nedelec(target, spoil(space))
    tscsp.attach_nedelec(target, space)
    assert_solves(ksp)


@pytest.mark.parametrize("target, error, words", [
    pytest.param(lambda problem: problem, TypeError, "such as problem.solver, not .*Problem", id="problem"),
    pytest.param(lambda problem: problem.b, TypeError, "PC or Mat, .* not Vec", id="vector"),
    pytest.param(lambda problem: problem.solver.destroy(), ValueError, "KSP .* destroyed", id="destroyed solver"),
    pytest.param(lambda problem: problem.A.destroy(), ValueError, "Mat .* destroyed", id="destroyed matrix"),
    pytest.param(lambda problem: PETSc.PC(), ValueError, "PC has not been created", id="empty"),
    pytest.param(lambda problem: PETSc.KSP().create(), ValueError, "no type yet", id="no type"),
    pytest.param(lambda problem: create_solver(None, PETSc.COMM_SELF), ValueError, "different communicators",
                 id="communicator", marks=needs_two_ranks)])
def test_another_target_is_refused(target, error, words):
    space = create_space()
    problem = create_problem(space, ksp_type="tscsp")
    with pytest.raises(error, match=words):
        tscsp.attach_nedelec(target(problem), space)


@pytest.mark.skipif(not hasattr(LinearProblem, "__del__"), reason="this LinearProblem destroys nothing")
def test_the_solver_of_a_freed_problem_is_refused():
    space = create_space()
    ksp = create_problem(space, ksp_type="tscsp").solver
    with pytest.raises(ValueError, match="A LinearProblem destroys its solver"):
        tscsp.attach_nedelec(ksp, space)
