"""SciPy's matrices and NumPy's arrays as the running PETSc holds them, on one rank and with few copies.

A complex PETSc takes them as they are. A real one gets the nest [W -T; T W], and vectors in two halves.
"""
from __future__ import annotations

from typing import TYPE_CHECKING, Any, Union

import numpy as np

from ._library import petsc

if TYPE_CHECKING:
    from petsc4py.PETSc import Mat, NullSpace
    from scipy.sparse import csc_matrix, csr_matrix

    Compressed = Union[csr_matrix, csc_matrix]
    Pattern = tuple[np.ndarray, np.ndarray]  # the starts and the indices of such a matrix


def is_complex() -> bool:
    return bool(np.issubdtype(petsc().ScalarType, np.complexfloating))


def check_numbers(array: Any, name: str) -> None:
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {array.dtype}")


def compress(matrix: Any, name: str) -> Compressed:
    """CSC stays so, and the rest becomes CSR, sorted and with no duplicates. It may share the caller's arrays."""
    import scipy.sparse

    if not scipy.sparse.issparse(matrix):
        matrix = np.asarray(matrix)
    if matrix.ndim != 2 or matrix.dtype.kind not in "biufc":
        raise TypeError(f"{name} must be a sparse or dense matrix of numbers, with two dimensions")
    by_columns = getattr(matrix, "format", None) == "csc"
    A = (scipy.sparse.csc_matrix if by_columns else scipy.sparse.csr_matrix)(matrix)
    if max(*A.shape, A.nnz) > np.iinfo(petsc().IntType).max // 2:
        raise ValueError(f"{name} is too large for the indices of this PETSc. Use one with 64-bit indices")
    # PETSc and SciPy trust the arrays. Seen as unsigned, a negative index is a large one.
    indices = A.indices[:A.nnz].view(f"u{A.indices.itemsize}")
    if indices.max(initial=0) >= max(A.shape[0 if by_columns else 1], 1) or np.any(A.indptr[1:] < A.indptr[:-1]):
        raise ValueError(f"the index arrays of {name} are damaged. Its check_format() says how")
    if not A.has_canonical_format:
        A = A.copy()
        A.sum_duplicates()
    return A


def _aij(shape: tuple[int, int], arrays: tuple[np.ndarray, ...], block_sizes: tuple[int, int]) -> Mat:
    """The matrix lives in the three arrays."""
    PETSc = petsc()
    matrix = PETSc.Mat().createAIJWithArrays(shape, arrays, comm=PETSc.COMM_SELF)
    matrix.setBlockSizes(*block_sizes)
    return matrix


def store_real(matrix: Any, name: str, column_block: int = 1) -> Mat:
    """A copy, for a gradient or an interpolation."""
    PETSc, rows = petsc(), compress(matrix, name).tocsr()
    if np.iscomplexobj(rows):
        raise TypeError(f"{name} must be real")
    arrays = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data.astype(PETSc.ScalarType)
    return _aij(rows.shape, arrays, (1, column_block))


def read_real(matrix: Mat) -> csr_matrix:
    """The reverse of store_real(): a copy for SciPy."""
    import scipy.sparse

    starts, columns, values = matrix.getValuesCSR()
    return scipy.sparse.csr_matrix((np.ascontiguousarray(values.real), columns, starts), matrix.getSize())


def store_space(columns: np.ndarray) -> NullSpace:
    """PETSc wants an orthonormal basis."""
    PETSc = petsc()
    basis = [column.astype(PETSc.ScalarType, order="C") for column in np.linalg.qr(columns)[0].T]
    vectors = [PETSc.Vec().createWithArray(column, comm=PETSc.COMM_SELF) for column in basis]
    return PETSc.NullSpace().create(vectors=vectors, comm=PETSc.COMM_SELF)


def _first_values(A: Compressed) -> np.ndarray:
    return np.asarray(A.data if is_complex() else A.data.real)


def _by_rows(form: str, pattern: Pattern, values: np.ndarray) -> tuple[np.ndarray, ...]:
    """The three arrays of CSR, from those of a square matrix in that format. For CSR they are its arguments."""
    import scipy.sparse

    starts, indices = pattern
    if form == "csr":
        return starts, indices, values
    rows = scipy.sparse.csc_matrix((np.ascontiguousarray(values), indices, starts), (len(starts) - 1,) * 2).tocsr()
    return rows.indptr, rows.indices, rows.data


def _for_petsc(form: str, pattern: Pattern, values: np.ndarray, copy: bool) -> tuple[np.ndarray, ...]:
    """Those arrays in PETSc's types. With `copy` the values are always new."""
    PETSc, (starts, columns, rowwise) = petsc(), _by_rows(form, pattern, values)
    return (starts.astype(PETSc.IntType, copy=False), columns.astype(PETSc.IntType, copy=False),
            rowwise.astype(PETSc.ScalarType, order="C", copy=copy and rowwise is values))


def _pattern_of(is_kept: np.ndarray, A: Compressed) -> Pattern:
    """Of some of A's entries. It overwrites its first argument."""
    kept = type(A)((is_kept, A.indices.copy(), A.indptr.copy()), A.shape)
    kept.eliminate_zeros()
    return kept.indptr, kept.indices


class Operator:
    """With `borrow` it may use the caller's arrays, which must then stay as they are while it is in use.

    For a real PETSc a CSC matrix is split into W and T before it is turned into rows, which moves half as much.
    """

    def __init__(self, A: Compressed, block_size: int, borrow: bool) -> None:
        PETSc, blocks = petsc(), (block_size, block_size)
        # PETSc writes into the arrays as it assembles, if only what is there
        borrow = borrow and all(array.flags.carray for array in (A.indptr, A.indices, A.data))
        self.format = A.format
        self.pattern = A.indptr.astype(PETSc.IntType, copy=not borrow), A.indices.astype(PETSc.IntType, copy=not borrow)
        *rows, self.values = _for_petsc(self.format, self.pattern, _first_values(A), copy=not borrow)
        self.matrix = self.first_block = _aij(A.shape, (*rows, self.values), blocks)
        if is_complex():
            return
        # T is often a diagonal, and its zeros would make the whole solve a quarter slower
        imaginary = A.data.imag
        self.pattern_of_T = self.pattern
        self.entries_of_T: np.ndarray | slice = slice(None)
        is_nonzero = imaginary != 0
        if np.count_nonzero(is_nonzero) < len(is_nonzero) / 2:
            self.entries_of_T = np.flatnonzero(is_nonzero)
            self.pattern_of_T = _pattern_of(is_nonzero, A)
        *rows, self.T = _for_petsc(self.format, self.pattern_of_T, imaginary[self.entries_of_T], copy=True)
        self.minus_T = -self.T
        T, minus_T = (_aij(A.shape, (*rows, values), blocks) for values in (self.T, self.minus_T))
        self.matrix = PETSc.Mat().createNest([[self.matrix, minus_T], [T, self.matrix]], comm=PETSc.COMM_SELF)

    def refill(self, A: Compressed) -> bool:
        """Takes the values of a matrix with the same pattern, which lets the solver keep more than a new one would."""
        A = A.asformat(self.format)
        if not (np.array_equal(A.indptr, self.pattern[0]) and np.array_equal(A.indices, self.pattern[1])):
            return False
        if not is_complex():
            T = A.data.imag[self.entries_of_T]
            if np.count_nonzero(T != 0) < np.count_nonzero(A.data.imag != 0):
                return False
            self.T[:] = _by_rows(self.format, self.pattern_of_T, T)[-1]
            self.minus_T[:] = -self.T
        self.values[:] = _by_rows(self.format, self.pattern, _first_values(A))[-1]
        self.matrix.assemble()  # which tells PETSc of the change, in the blocks of a nest too
        return True


def pack(columns: np.ndarray) -> np.ndarray:
    """Complex columns as PETSc's, one after the other in memory. They are a copy, which PETSc may change."""
    if is_complex():
        return np.array(columns, complex, order="F")
    packed = np.empty((2 * len(columns), columns.shape[1]), order="F")
    packed[:len(columns)], packed[len(columns):] = columns.real, columns.imag
    return packed


def unpack(packed: np.ndarray) -> np.ndarray:
    if is_complex():
        return packed
    columns = np.empty((len(packed) // 2, packed.shape[1]), complex, order="F")
    columns.real, columns.imag = packed[:len(columns)], packed[len(columns):]
    return columns
