#!/usr/bin/python3
"""Eddy currents in 3D with edge elements, in complex DOLFINx: curl curl A + i omega sigma A = curl M.

A conducting plate lies under a coil, in a box of air. The air has no conductivity and there is no gauge, so the
matrix is singular. The coil is given by its magnetisation M, which makes the right-hand side consistent.
The script needs the package tscsp. From PETSC_OPTIONS it takes -degree, -omega and the solver's options, which have the
prefix eddy_. It solves on several meshes, -meshes 8,16,32 by default; these are cells a side, and multiples of 8 follow
the plate and the coil.
"""
import sys

import numpy as np
import tscsp
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from petsc4py import PETSc

from dolfinx_compat import LinearProblem, functionspace  # from DOLFINx 0.10 on, its own

PLATE = (2, 2, 2), (6, 6, 4)  # opposite corners, in eighths of the box
COIL = (3, 3, 5), (5, 5, 6)


def indicator(box: mesh.Mesh, corners: tuple[tuple[int, ...], ...]) -> fem.Function:
    low, high = np.array(corners)[:, :, None] / 8
    inside = fem.Function(functionspace(box, ("DG", 0)))
    inside.interpolate(lambda x: np.all((low < x) & (x < high), axis=0))
    return inside


def solve(m: int, degree: int, omega: float) -> bool:
    box = mesh.create_unit_cube(MPI.COMM_WORLD, m, m, m)
    edges = functionspace(box, ("N1curl", degree))
    box.topology.create_connectivity(2, 3)
    wall_dofs = fem.locate_dofs_topological(edges, 2, mesh.exterior_facet_indices(box.topology))
    walls = [fem.dirichletbc(fem.Function(edges), wall_dofs)]

    a, v = ufl.TrialFunction(edges), ufl.TestFunction(edges)
    i_omega_sigma = fem.Constant(box, 1j * omega) * indicator(box, PLATE)
    magnetisation = ufl.as_vector([0, 0, indicator(box, COIL)])
    operator = ufl.inner(ufl.curl(a), ufl.curl(v)) + i_omega_sigma * ufl.inner(a, v)
    problem = LinearProblem(operator * ufl.dx, ufl.inner(magnetisation, ufl.curl(v)) * ufl.dx, bcs=walls,
                            petsc_options_prefix="eddy_")

    # Not in petsc_options, which would overrule PETSC_OPTIONS
    ksp = problem.solver
    ksp.setTolerances(rtol=1e-8, max_it=200)
    ksp.getPC().setType("tscsp")
    ksp.setFromOptions()
    tscsp.attach_nedelec(ksp, edges)
    problem.solve()

    source, potential = problem.b, ksp.getSolution()
    residual = (source - problem.A * potential).norm() / source.norm()
    loss = -omega / 2 * source.tDot(potential).imag  # the power that the coil supplies
    PETSc.Sys.Print(f"m = {m:3}, {source.size:7} edges: {ksp.its} iterations, true residual {residual:.2e}, "
                    f"loss {loss:.4e}")
    return ksp.reason > 0


def main() -> None:
    if not np.issubdtype(PETSc.ScalarType, np.complexfloating):
        sys.exit("This needs a complex PETSc. With conda, install 'petsc=*=complex*'. "
                 "On Debian, set PETSC_DIR=/usr/lib/petscdir/petsc-complex.")
    options = PETSc.Options()
    for m in options.getString("meshes", "8,16,32").split(","):
        if not solve(int(m), options.getInt("degree", 1), options.getReal("omega", 1000)):
            sys.exit("The solver did not converge.")


if __name__ == "__main__":
    main()
