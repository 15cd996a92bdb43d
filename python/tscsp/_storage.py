"""SciPy's matrices and NumPy's arrays as the running PETSc holds them, on one rank and with few copies.

A complex PETSc takes them as they are. A real one gets the nest [W -T; T W], and vectors in two halves.
"""
from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, Union

import numpy as np
import scipy.sparse

from ._library import petsc

if TYPE_CHECKING:
    from petsc4py.PETSc import Mat, NullSpace, Vec
    from scipy.sparse import csc_matrix, csr_matrix

    Compressed = Union[csr_matrix, csc_matrix]
    Pattern = tuple[np.ndarray, np.ndarray]  # the starts and the indices of such a matrix


def is_complex() -> bool:
    return bool(np.issubdtype(petsc().ScalarType, np.complexfloating))


def needs_conjugation(trans: str) -> bool:
    """PETSc's transpose of the real form is the adjoint. Conjugation turns either into the other."""
    return trans == ("H" if is_complex() else "T")


def compress(matrix: Any, name: str) -> Compressed:
    """CSC stays so, and the rest becomes CSR, sorted and with no duplicates. It may share the caller's arrays."""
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


def find_triangle(A: Compressed) -> Literal["lower", "upper"] | None:
    """The one that holds all nonzero entries, if there is one."""
    rows, columns = A.nonzero()
    return "lower" if np.all(rows >= columns) else "upper" if np.all(rows <= columns) else None


def mirror(A: Compressed, triangle: str, conjugate: bool = False) -> Compressed:
    """The symmetric matrix of which A is that triangle. Stored zeros stay, so that a sweep keeps its pattern."""
    if triangle not in ("lower", "upper"):
        raise ValueError(f"triangle is {triangle!r}. Give 'lower' or 'upper', or leave it out for a whole matrix")
    entries = A.tocoo()
    is_lower = triangle == "lower"
    inside = entries.row > entries.col if is_lower else entries.row < entries.col
    kept = inside | (entries.row == entries.col)
    if np.any(entries.data[~kept]):
        raise ValueError(f"triangle is {triangle!r}, but A has entries {'above' if is_lower else 'below'} its "
                         "diagonal. Name the triangle that it holds, or leave the keyword out for a whole matrix")
    values = np.r_[entries.data[kept], entries.data[inside].conj() if conjugate else entries.data[inside]]
    places = np.r_[entries.row[kept], entries.col[inside]], np.r_[entries.col[kept], entries.row[inside]]
    return type(A)((values, places), A.shape)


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
    starts, columns, values = matrix.getValuesCSR()
    return scipy.sparse.csr_matrix((np.ascontiguousarray(values.real), columns, starts), matrix.getSize())


def store_space(columns: np.ndarray) -> NullSpace:
    """PETSc wants an orthonormal basis."""
    PETSc = petsc()
    basis = [column.astype(PETSc.ScalarType, order="C") for column in np.linalg.qr(columns)[0].T]
    return PETSc.NullSpace().create(vectors=[as_vec(column) for column in basis], comm=PETSc.COMM_SELF)


def _first_values(A: Compressed) -> np.ndarray:
    return np.asarray(A.data if is_complex() else A.data.real)


def _by_rows(form: str, pattern: Pattern, values: np.ndarray) -> tuple[np.ndarray, ...]:
    """The three arrays of CSR, from those of a square matrix in that format. For CSR they are its arguments."""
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


def as_columns(b: Any, name: str, shape: tuple[int, int]) -> Any:
    """Right-hand sides for a matrix of that shape, as an array or a CSC matrix."""
    is_sparse = scipy.sparse.issparse(b)
    columns = b if is_sparse else np.asarray(b)
    if columns.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {columns.dtype}")
    if columns.ndim not in (1, 2) or columns.shape[0] != shape[0]:
        raise ValueError(f"{name} has the shape {columns.shape}, but A has {shape}. "
                         f"Give a vector of {shape[0]}, or such columns")
    columns = columns.reshape(shape[0], 1) if columns.ndim == 1 else columns
    return compress(columns, name).tocsc() if is_sparse else columns


def dense(columns: Any, batch: slice = slice(None)) -> np.ndarray:
    return np.asarray(columns[:, batch] if isinstance(columns, np.ndarray) else columns[:, batch].toarray("F"))


def as_vec(column: np.ndarray) -> Vec:
    """It lives in the array."""
    PETSc = petsc()
    return PETSc.Vec().createWithArray(column, comm=PETSc.COMM_SELF)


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
