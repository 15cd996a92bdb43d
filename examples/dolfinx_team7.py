#!/usr/bin/python3
"""TEAM problem 7 in complex DOLFINx: an aluminium plate with a hole, under a racetrack coil at 50 Hz.

It solves curl curl A + i omega mu sigma A = mu curl M, with edge elements on tetrahedra that grow towards the walls.
There is no gauge, so the matrix is singular unless the air conducts. The coil is given by its magnetisation M.
The script needs the package tscsp. From PETSC_OPTIONS it takes the solver's options, with the prefix team7_, and these:

  -size 0.034   of the cells in the plate, in metres, which gives about 50,000 edges
  -air 0        the conductivity of the air, in S/m
  -attach 1     0 hands over the matrix alone, and the solver recovers the gradient from it
  -direct 0     1 compares the flux density and the loss with those of MUMPS
"""
import sys

import numpy as np
import tscsp
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from petsc4py import PETSc

from dolfinx_compat import LinearProblem, functionspace  # from DOLFINx 0.10 on, its own

MU, OMEGA, ALUMINIUM, AMPERE_TURNS = 4e-7 * np.pi, 2 * np.pi * 50, 3.526e7, 2742
PLATE = (0, 0, 0), (0.294, 0.294, 0.019)  # opposite corners
HOLE = (0.018, 0.018, 0), (0.126, 0.126, 0.019)
COIL = (0.144, 0.05, 0.049), (0.244, 0.15, 0.149)  # the winding lies between two distances from this box
INNER, OUTER = 0.025, 0.05
WALL, GROWTH = 0.4, 1.5  # the least distance of the walls, and the ratio of neighbouring cells on the way there


def axis(planes: list[float], sizes: list[float]) -> np.ndarray:
    """Nodes on these planes, with cells of at most these sizes between them, and growing ones outside."""
    core = np.unique(np.concatenate([np.linspace(low, high, int(np.ceil((high - low) / size)) + 1)
                                     for low, high, size in zip(planes, planes[1:], sizes)]))
    padding = [max(sizes)]
    while padding[-1] < WALL:
        padding.append(max(sizes) + GROWTH * padding[-1])
    return np.r_[core[0] - np.flip(padding), core, core[-1] + np.array(padding)]


def graded_box(size: float) -> mesh.Mesh:
    across = axis([0, HOLE[0][0], HOLE[1][0], PLATE[1][0]], [size] * 3)
    axes = across, across, axis([0, PLATE[1][2], COIL[0][2], COIL[1][2]], [size / 3, size, size])
    box = mesh.create_unit_cube(MPI.COMM_WORLD, *(len(nodes) - 1 for nodes in axes))
    for k, nodes in enumerate(axes):
        box.geometry.x[:, k] = np.interp(box.geometry.x[:, k], np.linspace(0, 1, len(nodes)), nodes)
    return box


def inside(x: np.ndarray, corners: tuple[tuple[float, ...], ...]) -> np.ndarray:
    low, high = np.array(corners)[:, :, None]
    return np.all((low < x) & (x < high), axis=0)


def magnetisation(x: np.ndarray) -> np.ndarray:
    """Along z. It falls to zero across the winding, where its curl is the current density."""
    low, high = np.array(COIL)[:, :, None]
    beyond = x - np.clip(x, low, high)
    share = np.clip((OUTER - np.hypot(beyond[0], beyond[1])) / (OUTER - INNER), 0, 1)
    return AMPERE_TURNS / (high[2] - low[2]) * share * (beyond[2] == 0)


def solve_directly(matrix: PETSc.Mat, source: PETSc.Vec) -> PETSc.Vec:
    """The factors are those of a matrix with a slightly larger diagonal, which is regular. Refinement undoes that."""
    regular = matrix.copy()
    regular.setDiagonal((1 + 1e-12) * matrix.getDiagonal())
    factors = PETSc.PC().create(matrix.comm)
    factors.setOperators(regular)
    factors.setType("lu")
    factors.setFactorSolverType("mumps")
    solution, step = matrix.createVecs()
    for _ in range(3):
        factors.apply(source - matrix * solution, step)
        solution.axpy(1, step)
    return solution


def flux_norm(edges: fem.FunctionSpace, values: PETSc.Vec) -> float:
    potential = fem.Function(edges)
    potential.x.array[:values.local_size] = values.array_r
    potential.x.scatter_forward()
    square = fem.assemble_scalar(fem.form(ufl.inner(ufl.curl(potential), ufl.curl(potential)) * ufl.dx))
    return np.sqrt(edges.mesh.comm.allreduce(square).real)


def loss(source: PETSc.Vec, potential: PETSc.Vec) -> float:
    """The power that the coil supplies."""
    return -OMEGA / (2 * MU) * source.tDot(potential).imag


def main() -> None:
    if not np.issubdtype(PETSc.ScalarType, np.complexfloating):
        sys.exit("This needs a complex PETSc. With conda, install 'petsc=*=complex*'. "
                 "On Debian, set PETSC_DIR=/usr/lib/petscdir/petsc-complex.")
    options = PETSc.Options()
    box, air = graded_box(options.getReal("size", 0.034)), options.getReal("air", 0)
    edges, cells = functionspace(box, ("N1curl", 1)), functionspace(box, ("DG", 0))
    box.topology.create_connectivity(2, 3)
    wall_dofs = fem.locate_dofs_topological(edges, 2, mesh.exterior_facet_indices(box.topology))
    walls = [fem.dirichletbc(fem.Function(edges), wall_dofs)]
    sigma, coil = fem.Function(cells), fem.Function(cells)
    sigma.interpolate(lambda x: np.where(inside(x, PLATE) & ~inside(x, HOLE), ALUMINIUM, air))
    coil.interpolate(lambda x: MU * magnetisation(x))

    a, v = ufl.TrialFunction(edges), ufl.TestFunction(edges)
    operator = ufl.inner(ufl.curl(a), ufl.curl(v)) + 1j * OMEGA * MU * sigma * ufl.inner(a, v)
    problem = LinearProblem(operator * ufl.dx, ufl.inner(coil, ufl.curl(v)[2]) * ufl.dx, bcs=walls,
                            petsc_options_prefix="team7_", petsc_options={"ksp_type": "tscsp"})
    ksp = problem.solver
    if options.getBool("attach", True):
        tscsp.attach_nedelec(ksp, edges)
    problem.solve()
    if ksp.reason < 0:
        sys.exit("The solver did not converge.")

    source, potential = problem.b, ksp.getSolution()
    residual = (source - problem.A * potential).norm() / source.norm()
    PETSc.Sys.Print(f"{source.size} edges: {ksp.its} iterations, true residual {residual:.2e}, "
                    f"loss {loss(source, potential):.6f} W")
    if options.getBool("direct", False):
        expected = solve_directly(problem.A, source)
        difference = flux_norm(edges, potential - expected) / flux_norm(edges, expected)
        PETSc.Sys.Print(f"MUMPS: loss {loss(source, expected):.6f} W, "
                        f"relative difference in the flux density {difference:.1e}")


if __name__ == "__main__":
    main()
