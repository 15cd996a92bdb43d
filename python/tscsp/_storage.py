"""SciPy's matrices and NumPy's arrays as the running PETSc holds them, on one rank and with few copies.

A complex PETSc takes them as they are. A real one gets the nest [W -T; T W], and vectors in two halves.
"""
from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ._library import petsc

if TYPE_CHECKING:
    from petsc4py.PETSc import Mat, NullSpace
    from scipy.sparse import csr_matrix


def is_complex() -> bool:
    return bool(np.issubdtype(petsc().ScalarType, np.complexfloating))


def check_numbers(array: Any, name: str) -> None:
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {array.dtype}")


def as_csr(matrix: Any, name: str) -> csr_matrix:
    """With sorted rows and no duplicates. It may share the caller's arrays, which stay as they are."""
    import scipy.sparse

    if not scipy.sparse.issparse(matrix):
        matrix = np.asarray(matrix)
    if matrix.ndim != 2 or matrix.dtype.kind not in "biufc":
        raise TypeError(f"{name} must be a sparse or dense matrix of numbers, with two dimensions")
    rows = scipy.sparse.csr_matrix(matrix)
    if max(*rows.shape, rows.nnz) > np.iinfo(petsc().IntType).max // 2:
        raise ValueError(f"{name} is too large for the indices of this PETSc. Use one with 64-bit indices")
    # PETSc trusts the arrays. Seen as unsigned, a negative index is a large one.
    columns = rows.indices[:rows.nnz].view(f"u{rows.indices.itemsize}")
    if columns.max(initial=0) >= max(rows.shape[1], 1) or np.any(rows.indptr[1:] < rows.indptr[:-1]):
        raise ValueError(f"the index arrays of {name} are damaged. Its check_format() says how")
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return rows


def _aij(shape: tuple[int, int], arrays: tuple[np.ndarray, ...], block_sizes: tuple[int, int]) -> Mat:
    """The matrix lives in the three arrays."""
    PETSc = petsc()
    matrix = PETSc.Mat().createAIJWithArrays(shape, arrays, comm=PETSc.COMM_SELF)
    matrix.setBlockSizes(*block_sizes)
    return matrix


def store_real(matrix: Any, name: str, column_block: int = 1) -> Mat:
    """A copy, for a gradient or an interpolation."""
    PETSc, rows = petsc(), as_csr(matrix, name)
    if np.iscomplexobj(rows):
        raise TypeError(f"{name} must be real")
    arrays = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data.astype(PETSc.ScalarType)
    return _aij(rows.shape, arrays, (1, column_block))


def store_space(columns: np.ndarray) -> NullSpace:
    """PETSc wants an orthonormal basis."""
    PETSc = petsc()
    basis = [column.astype(PETSc.ScalarType, order="C") for column in np.linalg.qr(columns)[0].T]
    vectors = [PETSc.Vec().createWithArray(column, comm=PETSc.COMM_SELF) for column in basis]
    return PETSc.NullSpace().create(vectors=vectors, comm=PETSc.COMM_SELF)


class Operator:
    """With `borrow` it may use the caller's arrays, which must then stay as they are while it is in use."""

    def __init__(self, A: csr_matrix, block_size: int, borrow: bool) -> None:
        PETSc, blocks = petsc(), (block_size, block_size)
        starts, columns = (array.astype(PETSc.IntType, copy=not borrow) for array in (A.indptr, A.indices))
        self.pattern = starts, columns
        self.values = (A.data if is_complex() else A.data.real).astype(PETSc.ScalarType, order="C", copy=not borrow)
        self.matrix = self.first_block = _aij(A.shape, (starts, columns, self.values), blocks)
        if is_complex():
            return
        # T is often a diagonal, and its zeros would make the whole solve a quarter slower
        imaginary = A.data.imag
        self.entries_of_T: np.ndarray | slice = slice(None)
        is_nonzero = imaginary != 0
        if np.count_nonzero(is_nonzero) < len(is_nonzero) / 2:
            self.entries_of_T = np.flatnonzero(is_nonzero)
            starts = np.searchsorted(self.entries_of_T, starts).astype(PETSc.IntType)
            columns = columns[self.entries_of_T]
        self.T = np.array(imaginary[self.entries_of_T], float)
        self.minus_T = -self.T
        T, minus_T = (_aij(A.shape, (starts, columns, values), blocks) for values in (self.T, self.minus_T))
        self.matrix = PETSc.Mat().createNest([[self.matrix, minus_T], [T, self.matrix]], comm=PETSc.COMM_SELF)

    def refill(self, A: csr_matrix) -> bool:
        """Takes the values of a matrix with the same pattern, which lets the solver keep more than a new one would."""
        if not (np.array_equal(A.indptr, self.pattern[0]) and np.array_equal(A.indices, self.pattern[1])):
            return False
        if not is_complex():
            T = A.data.imag[self.entries_of_T]
            if np.count_nonzero(T != 0) < np.count_nonzero(A.data.imag != 0):
                return False
            self.T[:], self.minus_T[:] = T, -T.astype(float)
        self.values[:] = A.data if is_complex() else A.data.real
        self.matrix.assemble()  # which tells PETSc of the change, in the blocks of a nest too
        return True


def pack(columns: np.ndarray) -> np.ndarray:
    """Complex columns as PETSc's, one after the other in memory. It may return its argument."""
    if is_complex():
        return np.require(columns, complex, ["F", "A", "W"])
    packed = np.empty((2 * len(columns), columns.shape[1]), order="F")
    packed[:len(columns)], packed[len(columns):] = columns.real, columns.imag
    return packed


def unpack(packed: np.ndarray) -> np.ndarray:
    if is_complex():
        return packed
    columns = np.empty((len(packed) // 2, packed.shape[1]), complex, order="F")
    columns.real, columns.imag = packed[:len(columns)], packed[len(columns):]
    return columns
