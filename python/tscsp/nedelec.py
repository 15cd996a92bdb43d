"""What AMS needs, from a Nédélec space of DOLFINx."""
from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ._library import petsc
from .functions import SPLITTINGS, as_pc, set_discrete_gradient, set_interpolation

if TYPE_CHECKING:
    from petsc4py.PETSc import KSP, PC, Mat


def _lagrange(mesh: Any, degree: int, vector: bool = False) -> Any:
    from dolfinx import fem

    if hasattr(fem, "functionspace"):  # since DOLFINx 0.7
        return fem.functionspace(mesh, ("Lagrange", degree, (mesh.geometry.dim,)) if vector else ("Lagrange", degree))
    return (fem.VectorFunctionSpace if vector else fem.FunctionSpace)(mesh, ("Lagrange", degree))


def _assemble(name: str, source: Any, space: Any) -> Mat:
    from dolfinx import cpp

    matrix = getattr(cpp.fem.petsc, name)(source._cpp_object, space._cpp_object)
    matrix.assemble()
    return matrix


def _nodal_degree(space: Any) -> int:
    """That of the Lagrange space whose gradients are the null space of the curl."""
    try:
        element = space.element.basix_element
    except (AttributeError, RuntimeError):  # a mixed element has none
        element = None
    if element is None or element.family.name not in ("N1E", "N2E"):
        raise ValueError("the space is no Nédélec space of DOLFINx. For a mixed one, see tscsp.set_edges()")
    return int(element.degree) + (element.family.name == "N2E")


def attach_nedelec(target: KSP | PC | Mat, space: Any) -> None:
    """Makes AMS the subsystem solver for a system on a Nédélec space, of either kind and any degree. Collective.

    The target is the solver once it has its type, or else the matrix, at any time before the set-up. A solver of
    another type than this package's is left as it is.
    """
    degree = _nodal_degree(space)
    on_matrix = isinstance(target, petsc().Mat)
    if not on_matrix and as_pc(target).getType() not in (None, *SPLITTINGS):
        return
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
