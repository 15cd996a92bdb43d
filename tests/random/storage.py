"""Complex matrices and vectors in each of the ways in which a program may hand them to the running PETSc."""
from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

from reference import Array
from stored import COMM, IS_COMPLEX, distribute, own


class Storage:
    """The layout says where the two parts of an unknown lie:

    plain        the matrix as it is: any in a complex PETSc, or a real one in a real PETSc
    interleaved  side by side
    halves       each rank has its real parts, and then its imaginary parts
    nest         as halves, with a matrix for each block

    The form says which real blocks stand for W + iT:

    rotation     [W -T; T W]
    row          [W -T; -T -W], which is symmetric and takes the conjugate of b
    column       [W T; T -W], which is symmetric and gives the conjugate of x
    """

    def __init__(self, size: int, hints: dict[str, Any], layout: str, form: str) -> None:
        self.size, self.hints, self.layout, self.form = size, hints, layout, form
        self.block = hints.get("block_size", 1)
        if layout == "plain":
            self.rows = own(size, self.block)
            return
        cuts = self.block * (size // self.block * np.arange(COMM.size + 1) // COMM.size)
        self.rows = slice(2 * cuts[COMM.rank], 2 * cuts[COMM.rank + 1])
        if layout == "interleaved":  # the order lists PETSc's rows as places in [real parts, imaginary parts]
            self.order = np.arange(2 * size).reshape(2, size).T.ravel()
        else:
            self.order = np.concatenate([np.r_[a:b, size + a:size + b] for a, b in zip(cuts, cuts[1:])])

    def matrix(self, A: sp.csr_matrix) -> PETSc.Mat:
        if self.layout == "plain":
            return distribute(self._scalars(A), self.block)
        W, T = A.real.copy(), A.imag.copy()
        blocks = {"rotation": [[W, -T], [T, W]], "row": [[W, -T], [-T, -W]], "column": [[W, T], [T, -W]]}[self.form]
        if self.layout == "nest":
            return PETSc.Mat().createNest([[distribute(part, self.block) for part in row] for row in blocks])
        local = sp.bmat(blocks, "csr")[self.order[self.rows]][:, self.order].sorted_indices()
        block = 2 * self.block if self.layout == "interleaved" and self.block > 1 else None
        return PETSc.Mat().createAIJ((local.shape, local.shape), block, csr=(local.indptr, local.indices, local.data))

    def attach_hints(self, matrix: PETSc.Mat) -> None:
        if "gradient" in self.hints:
            matrix.compose("splitting_gradient", distribute(self.hints["gradient"]))
        if "edges" in self.hints:
            edges = self.hints["edges"][own(len(self.hints["edges"]))]
            matrix.compose("splitting_edges", PETSc.IS().createGeneral(edges.astype(PETSc.IntType)))
        if "near_null_space" in self.hints:
            matrix.setNearNullSpace(self._space(self.hints["near_null_space"]))
        if "null_space" in self.hints:
            matrix.setNullSpace(self._space(self.hints["null_space"]))

    def _space(self, columns: Array) -> PETSc.NullSpace:
        basis = np.linalg.qr(columns)[0].T
        parts = (1,) if self.layout == "plain" else (1, 1j)
        return PETSc.NullSpace().create(vectors=[self.vector(part * mode) for mode in basis for part in parts])

    def conjugates(self, transposed: bool) -> tuple[bool, bool]:
        """Whether PETSc holds the conjugate of b, and that of x. The transpose of a rotation stands for the adjoint."""
        if self.layout == "plain":
            return False, False
        return {"rotation": (transposed, transposed), "row": (True, False), "column": (False, True)}[self.form]

    @staticmethod
    def _scalars(values: Any) -> Any:
        return values if IS_COMPLEX else values.real.copy()

    def local_values(self, values: Array, conjugate: bool = False) -> Array:
        """This rank's rows of a vector, or of a block of columns."""
        if self.layout == "plain":
            return self._scalars(values[self.rows])
        return np.concatenate([values.real, -values.imag if conjugate else values.imag])[self.order[self.rows]]

    def vector(self, values: Array, conjugate: bool = False) -> PETSc.Vec:
        local, vector = self.local_values(values, conjugate), PETSc.Vec().create()
        vector.setSizes((len(local), None))
        vector.setUp()
        vector.array[:] = local
        return vector

    def columns(self, values: Array, conjugate: bool = False) -> PETSc.Mat:
        local = self.local_values(values, conjugate)
        columns = PETSc.Mat().createDense(((len(local), None), (None, values.shape[1])))
        columns.setUp()
        columns.assemble()
        columns.getDenseArray()[:] = local
        return columns

    def gather(self, vector: PETSc.Vec, conjugate: bool = False) -> Array:
        """The whole complex vector, on every rank."""
        scatter, gathered = PETSc.Scatter.toAll(vector)
        scatter.scatter(vector, gathered)
        if self.layout == "plain":
            return gathered.array.astype(complex)
        parts = np.empty(2 * self.size)
        parts[self.order] = gathered.array
        return parts[:self.size] + (-1j if conjugate else 1j) * parts[self.size:]
