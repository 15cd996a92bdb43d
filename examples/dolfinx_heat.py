#!/usr/bin/python3
"""A thermal wave, -laplace(u) + i omega u = f, in complex DOLFINx. The solver comes from PETSC_OPTIONS alone."""
import sys

import ufl
from dolfinx import fem, mesh
from dolfinx.fem import petsc
from mpi4py import MPI
from petsc4py import PETSc


def main() -> int:
    if not isinstance(PETSc.ScalarType(0), complex):
        sys.exit("This needs a complex PETSc. On Debian, set PETSC_DIR=/usr/lib/petscdir/petsc-complex.")
    options = PETSc.Options()
    m = options.getInt("m", 64)
    square = mesh.create_unit_square(MPI.COMM_WORLD, m, m)
    space = fem.FunctionSpace(square, ("Lagrange", 1))
    cold_wall = fem.dirichletbc(0j, fem.locate_dofs_geometrical(space, lambda x: x[0] < 1e-12), space)

    u, v, x = ufl.TrialFunction(space), ufl.TestFunction(space), ufl.SpatialCoordinate(square)
    i_omega = fem.Constant(square, 1j * options.getReal("omega", 100))
    heat = fem.form((ufl.inner(ufl.grad(u), ufl.grad(v)) + i_omega * ufl.inner(u, v)) * ufl.dx)
    matrix = petsc.assemble_matrix(heat, [cold_wall])
    matrix.assemble()
    b = petsc.assemble_vector(fem.form(ufl.inner(x[0] * x[1], v) * ufl.dx))
    b.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
    petsc.set_bc(b, [cold_wall])

    temperature = fem.Function(space)
    solver = PETSc.KSP().create(square.comm)
    solver.setOperators(matrix)
    solver.setTolerances(rtol=1e-8)
    solver.setFromOptions()
    solver.solve(b, temperature.vector)

    error = b - matrix * temperature.vector
    PETSc.Sys.Print(f"{solver.its} iterations, true residual {error.norm() / b.norm():.2e}")
    return int(solver.reason < 0)


if __name__ == "__main__":
    sys.exit(main())
