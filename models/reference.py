"""A direct solution that is refined beyond a direct solver's accuracy, and so can tell how large that accuracy is."""
from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg
from numpy.linalg import norm
from numpy.typing import NDArray

Array = NDArray[Any]
ROUNDING = 1.1e-16
SHIFT = 1e-13  # of the diagonal of a singular matrix; the refinement undoes it


@dataclass
class Answer:
    """Errors are relative, and count only what `observe` maps a solution to: what is unique in a singular system."""
    x: Array
    observe: sp.spmatrix | None = None
    direct_error: float = np.nan  # what no solver in double precision can be blamed for

    def relative_size(self, change: Array) -> float:
        change, x = (change, self.x) if self.observe is None else (self.observe @ change, self.observe @ self.x)
        return float(norm(change)) / max(float(norm(x)), 1e-300)

    def error(self, z: Array) -> float:
        return self.relative_size(z - self.x)

    def allowed_error(self, tolerance: float) -> float:
        """What the manual promises of a solve that has converged."""
        return 100 * max(tolerance, self.direct_error)


def _equilibrate(A: sp.csr_matrix) -> tuple[Array, Array]:
    """Scales for the rows and the columns. They are powers of two, which round nothing."""
    entries, n = abs(A).tocoo(), A.shape[0]
    rows, columns = np.ones(n), np.ones(n)
    for _ in range(8):
        scaled = entries.data * rows[entries.row] * columns[entries.col]
        for scales, index in (rows, entries.row), (columns, entries.col):
            sums = np.bincount(index, scaled, n)
            scales /= np.sqrt(np.where(sums > 0, sums, 1))
    return 2.0 ** np.round(np.log2(rows)), 2.0 ** np.round(np.log2(columns))


def _factor(A: sp.csc_matrix) -> scipy.sparse.linalg.SuperLU | None:
    """Pivots on the diagonal are many times as fast, but do not suit a saddle point."""
    A.eliminate_zeros()
    try:
        if np.count_nonzero(abs(A.diagonal()) < 1e-3) > 50:
            return scipy.sparse.linalg.splu(A)
        return scipy.sparse.linalg.splu(A, "MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, options={"SymmetricMode": True})
    except RuntimeError:  # a pivot is exactly zero
        return None


class Reference:
    """SuperLU on the equilibrated matrix, refined with residuals in long double. A singular one needs `observe`."""

    def __init__(self, A: sp.spmatrix, observe: sp.spmatrix | None = None) -> None:
        self.A, self.observe, self.factors = sp.csr_matrix(A, dtype=complex), observe, None
        if np.isfinite(self.A.data).all():
            self.rows, self.columns = _equilibrate(self.A)
            regular = self.A if observe is None else self.A + SHIFT * sp.diags(self.A.diagonal())
            self.factors = _factor((sp.diags(self.rows) @ regular @ sp.diags(self.columns)).tocsc())

    def substitute(self, b: Array, transposed: bool = False) -> Array:
        """The answer of a plain direct solver, or NaN if there is none."""
        if self.factors is None:
            return np.full(len(b), np.nan + 0j)
        if transposed:
            return self.rows * self.factors.solve(self.columns * b.astype(complex), "T")
        return self.columns * self.factors.solve(self.rows * b.astype(complex))

    def solve(self, b: Array, transposed: bool = False) -> Answer:
        """The direct solver's error is the largest of three, since one of them may be small by luck.

        They are the error before the refinement, its last correction, and the effect of rounding A and b once.
        """
        A = self.A.T if transposed else self.A
        plain = self.substitute(b, transposed)
        if not np.isfinite(plain).all():
            return Answer(plain)
        if self.observe is not None:  # the error that the shift makes is ours, and no excuse for another solver
            plain += self.substitute(b - A @ plain, transposed)
        precise, x = A.astype(np.clongdouble), plain.astype(np.clongdouble)
        for _ in range(6):
            correction = self.substitute(b - precise @ x, transposed)
            x += correction
            if norm(correction) <= 1e-15 * norm(plain):
                break
        answer = Answer(x.astype(complex), self.observe)
        rounding = ROUNDING * (abs(A) @ abs(answer.x) + abs(b)) * np.random.default_rng(0).standard_normal(len(b))
        changes = plain - answer.x, correction, self.substitute(rounding, transposed)
        answer.direct_error = float(np.max([answer.relative_size(change) for change in changes]))
        return answer
