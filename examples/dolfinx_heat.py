#!/usr/bin/python3
"""A thermal wave, -laplace(u) + i omega u = f, in complex DOLFINx. The solver comes from PETSC_OPTIONS alone.

Its options have the prefix heat_, as in -heat_pc_type tscsp. The script's own are -m and -omega.
"""
import sys

import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from petsc4py import PETSc

from dolfinx_compat import LinearProblem, functionspace  # from DOLFINx 0.10 on, its own


def main() -> int:
    if not np.issubdtype(PETSc.ScalarType, np.complexfloating):
        sys.exit("This needs a complex PETSc. With conda, install 'petsc=*=complex*'. "
                 "On Debian, set PETSC_DIR=/usr/lib/petscdir/petsc-complex.")
    options = PETSc.Options()
    m = options.getInt("m", 64)
    square = mesh.create_unit_square(MPI.COMM_WORLD, m, m)
    space = functionspace(square, ("Lagrange", 1))
    cold_wall = fem.dirichletbc(PETSc.ScalarType(0), fem.locate_dofs_geometrical(space, lambda x: x[0] < 1e-12), space)

    u, v, x = ufl.TrialFunction(space), ufl.TestFunction(space), ufl.SpatialCoordinate(square)
    i_omega = fem.Constant(square, 1j * options.getReal("omega", 100))
    heat = ufl.inner(ufl.grad(u), ufl.grad(v)) + i_omega * ufl.inner(u, v)
    problem = LinearProblem(heat * ufl.dx, ufl.inner(x[0] * x[1], v) * ufl.dx, bcs=[cold_wall],
                            petsc_options_prefix="heat_", petsc_options={"ksp_rtol": 1e-8})
    problem.solve()

    ksp = problem.solver
    residual = (problem.b - problem.A * ksp.getSolution()).norm() / problem.b.norm()
    PETSc.Sys.Print(f"{ksp.its} iterations, true residual {residual:.2e}")
    return int(ksp.reason < 0)


if __name__ == "__main__":
    sys.exit(main())
