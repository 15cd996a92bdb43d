"""What a SciPy user tells of the model beside the matrix."""
from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ._library import petsc
from ._storage import Operator, store_real, store_space
from .functions import set_discrete_gradient, set_edges, set_interpolation

if TYPE_CHECKING:
    from petsc4py.PETSc import KSP


def _real_columns(values: Any, name: str) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or array.ndim != 2 or not np.isfinite(array).all():
        raise ValueError(f"{name} must be an array of finite real numbers, with two dimensions")
    return np.array(array, float, order="C")


@dataclass
class Hints:
    """Its fields are keywords of Solver. It keeps copies, in PETSc's form, and leaves their fit to the library."""

    gradient: Any = None
    coordinates: Any = None
    interpolation: Any = None
    edges: Any = None
    near_null_space: Any = None
    block_size: int = 1

    def __post_init__(self) -> None:
        PETSc = petsc()
        if self.coordinates is not None:
            self.coordinates = _real_columns(self.coordinates, "coordinates")
        if self.gradient is not None:
            self.gradient = store_real(self.gradient, "gradient")
        if self.interpolation is not None:
            components = 1 if self.coordinates is None else self.coordinates.shape[1]
            self.interpolation = store_real(self.interpolation, "interpolation", components)
        if self.edges is not None:
            edges = np.asarray(self.edges).astype(PETSc.IntType, casting="same_kind")
            self.edges = PETSc.IS().createGeneral(edges, comm=PETSc.COMM_SELF)
        if self.near_null_space is not None:
            self.near_null_space = store_space(_real_columns(self.near_null_space, "near_null_space"))

    def check(self, size: int) -> None:
        if self.block_size < 1 or size % self.block_size:
            raise ValueError(f"block_size is {self.block_size}, which does not divide the {size} rows of A")
        if self.near_null_space is not None and any(v.getSize() != size for v in self.near_null_space.getVecs()):
            raise ValueError(f"near_null_space must have a row for each of the {size} unknowns")

    def attach_to_operator(self, operator: Operator) -> None:
        if self.near_null_space is not None:
            operator.first_block.setNearNullSpace(self.near_null_space)

    def attach_to_solver(self, ksp: KSP) -> None:
        set_discrete_gradient(ksp, self.gradient)
        set_interpolation(ksp, self.interpolation)
        set_edges(ksp, self.edges)
        if self.coordinates is not None:
            ksp.getPC().setCoordinates(self.coordinates)
