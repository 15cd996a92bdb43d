"""What AMS needs, from a Nédélec space of DOLFINx."""
from __future__ import annotations

import ctypes
import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from ._library import call, petsc
from .functions import SPLITTINGS, as_pc, set_discrete_gradient, set_interpolation

if TYPE_CHECKING:
    from petsc4py.PETSc import KSP, PC, Mat

BY_HAND = "Where only some unknowns are edges, see tscsp.set_discrete_gradient() and tscsp.set_edges()"


def _lagrange(mesh: Any, degree: int, vector: bool = False) -> Any:
    from dolfinx import fem

    if hasattr(fem, "functionspace"):  # since DOLFINx 0.7
        return fem.functionspace(mesh, ("Lagrange", degree, (mesh.geometry.dim,)) if vector else ("Lagrange", degree))
    return (fem.VectorFunctionSpace if vector else fem.FunctionSpace)(mesh, ("Lagrange", degree))


def _assemble(operator: str, source: Any, space: Any) -> Mat:
    import dolfinx.fem.petsc

    if hasattr(dolfinx.fem.petsc, operator):
        matrix = getattr(dolfinx.fem.petsc, operator)(source, space)
    else:  # DOLFINx 0.5 has it in its C++ layer alone
        matrix = getattr(dolfinx.cpp.fem.petsc, operator)(source._cpp_object, space._cpp_object)
    matrix.assemble()
    # A matrix of DOLFINx borrows the communicator that the mesh frees, so a solve without the mesh could crash
    matrix.setAttr("mesh", space.mesh)
    return matrix


def _check_space(space: Any) -> None:
    fem = sys.modules.get("dolfinx.fem")  # a program that has a space has imported it
    if fem is None or not isinstance(space, fem.FunctionSpace):
        raise TypeError(f"expected a function space of DOLFINx, not {type(space).__name__}")
    if space.num_sub_spaces or len(space.component()):
        raise ValueError(f"the space is no Nédélec space, but a mixed or vector-valued one, or part of one. {BY_HAND}")
    try:
        element = space.element.basix_element
    except RuntimeError:  # as for a quadrature element
        element = None
    if element is None or element.family.name not in ("N1E", "N2E"):
        raise ValueError(f"the space is no Nédélec space: its element is {space.ufl_element()}")
    if element.discontinuous:
        raise ValueError("the Nédélec space is discontinuous, so it has no discrete gradient")
    precision, needed = space.mesh.geometry.x.dtype, np.dtype(petsc().RealType)
    if precision != needed:
        raise ValueError(f"the mesh has coordinates of {precision}, but this PETSc needs {needed}")


def _check_target(target: Any) -> None:
    PETSc = petsc()
    if not isinstance(target, (PETSc.KSP, PETSc.PC, PETSc.Mat)):
        raise TypeError(f"expected a PETSc.KSP, PC or Mat, such as problem.solver, not {type(target).__name__}")
    if not target.handle:
        raise ValueError(f"the PETSc.{type(target).__name__} has not been created, or has been destroyed. "
                         "A LinearProblem destroys its solver and its matrix when it is freed, so keep it")
    if not isinstance(target, PETSc.Mat) and as_pc(target).getType() is None:
        raise ValueError("the solver has no type yet. Call setType() or setFromOptions() first")


def _rows(target: KSP | PC | Mat) -> int:
    """Negative while they are not known."""
    if isinstance(target, petsc().Mat):
        return int(target.getSize()[0])
    # Asked for a matrix that it does not have, a PC would make one
    pc, has_matrix = as_pc(target), ctypes.c_int()
    call("PCGetOperatorsSet", ctypes.c_void_p(pc.handle), None, ctypes.byref(has_matrix))
    return _rows(pc.getOperators()[1]) if has_matrix else -1


def _check_fit(target: KSP | PC | Mat, space: Any) -> None:
    from mpi4py import MPI

    of_target, of_mesh = target.getComm().tompi4py(), space.mesh.comm
    if MPI.Comm.Compare(of_target, of_mesh) not in (MPI.IDENT, MPI.CONGRUENT):
        raise ValueError(f"the {type(target).__name__} and the mesh have different communicators, "
                         f"of {of_target.size} and {of_mesh.size} ranks")
    rows, unknowns = _rows(target), space.dofmap.index_map.size_global
    holds_both_parts = rows == 2 * unknowns and not np.issubdtype(petsc().ScalarType, np.complexfloating)
    if rows >= 0 and rows != unknowns and not holds_both_parts:
        raise ValueError(f"the matrix has {rows} rows, but the space has {unknowns} unknowns. {BY_HAND}")


def _nodal_degree(space: Any) -> int:
    """That of the Lagrange space whose gradients are the null space of the curl."""
    element = space.element.basix_element
    return int(element.degree) + (element.family.name == "N2E")


def attach_nedelec(target: KSP | PC | Mat, space: Any) -> None:
    """Makes AMS the subsystem solver for a system on a Nédélec space, of either kind and any degree. Collective.

    The target is the solver once it has its type, or else the matrix, at any time before the set-up. A solver of
    another type than this package's is left as it is. The target keeps the mesh alive, but not the space.
    """
    _check_target(target)
    _check_space(space)
    _check_fit(target, space)
    on_matrix = isinstance(target, petsc().Mat)
    if not on_matrix and as_pc(target).getType() not in SPLITTINGS:
        return
    degree = _nodal_degree(space)
    nodes = _lagrange(space.mesh, degree)
    gradient = _assemble("discrete_gradient", nodes, space)
    # At the lowest order the vertices say as much as the interpolation, and cost less. A matrix cannot carry them.
    interpolation = None
    if on_matrix or degree > 1:
        interpolation = _assemble("interpolation_matrix", _lagrange(space.mesh, degree, vector=True), space)
    if on_matrix:
        target.compose("splitting_gradient", gradient)
        target.compose("splitting_interpolation", interpolation)
        return
    set_discrete_gradient(target, gradient)
    set_interpolation(target, interpolation)
    own_nodes = nodes.tabulate_dof_coordinates()[:nodes.dofmap.index_map.size_local, :space.mesh.geometry.dim]
    as_pc(target).setCoordinates(own_nodes)
