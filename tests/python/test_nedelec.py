"""attach_nedelec(), on any number of ranks."""
import numpy as np
import pytest
from petsc4py import PETSc

import tscsp

dolfinx = pytest.importorskip("dolfinx", reason="no DOLFINx for this PETSc")
ufl = pytest.importorskip("ufl")


def assemble(cell, family, degree, m):
    from dolfinx.fem import petsc
    from mpi4py import MPI

    kind = dolfinx.mesh.CellType.__members__[cell]
    if cell == "triangle":
        box = dolfinx.mesh.create_unit_square(MPI.COMM_WORLD, m, m, kind)
    else:
        box = dolfinx.mesh.create_unit_cube(MPI.COMM_WORLD, m, m, m, kind)
    space = dolfinx.fem.FunctionSpace(box, (family, degree))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    shift = 10j if np.issubdtype(PETSc.ScalarType, np.complexfloating) else 10
    operator = ufl.inner(ufl.curl(u), ufl.curl(v)) + shift * ufl.inner(u, v)
    matrix = petsc.assemble_matrix(dolfinx.fem.form(operator * ufl.dx))
    matrix.assemble()
    return space, matrix


@pytest.mark.parametrize("cell, family, degree, m", [
    ("tetrahedron", "N1curl", 1, 6), ("tetrahedron", "N1curl", 2, 3), ("tetrahedron", "N1curl", 3, 2),
    ("tetrahedron", "N2curl", 1, 4), ("hexahedron", "NCE", 1, 6), ("triangle", "N1curl", 1, 24),
    ("triangle", "N1curl", 2, 12)])
@pytest.mark.parametrize("on_matrix", [False, True], ids=["solver", "matrix"])
def test_ams_solves_it(cell, family, degree, m, on_matrix):
    space, matrix = assemble(cell, family, degree, m)
    ksp = PETSc.KSP().create()
    ksp.setOperators(matrix)
    ksp.setTolerances(rtol=1e-8, max_it=60)
    ksp.setType("tscsp")
    tscsp.set_fallback(ksp, False)
    tscsp.get_sub_ksp(ksp).getPC().setType("pairams")
    tscsp.attach_nedelec(matrix if on_matrix else ksp, space)
    expected, z = matrix.createVecs()
    expected.array[:] = np.random.default_rng(0).standard_normal(expected.getLocalSize())
    ksp.solve(matrix * expected, z)
    assert ksp.getConvergedReason() > 0 and (z - expected).norm() <= 1e-6 * expected.norm()


def test_another_space_is_refused():
    space, matrix = assemble("triangle", "N1curl", 1, 2)
    mixed = ufl.MixedElement([space.ufl_element(), space.ufl_element()])
    for other in dolfinx.fem.FunctionSpace(space.mesh, ("Lagrange", 1)), dolfinx.fem.FunctionSpace(space.mesh, mixed):
        with pytest.raises(ValueError, match="no Nédélec space"):
            tscsp.attach_nedelec(matrix, other)
