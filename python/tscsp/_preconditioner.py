"""One application of a solver's preconditioner, for SciPy's Krylov methods."""
from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ._errors import ConvergenceError
from ._library import petsc
from ._storage import as_columns, as_vec, dense, is_complex, needs_conjugation, pack, unpack

if TYPE_CHECKING:
    from petsc4py.PETSc import KSP, PC


class Preconditioner(LinearOperator):
    """It is linear over the complex numbers, and real if A is. `use` calls a function with the solver's KSP."""

    def __init__(self, use: Callable[..., np.ndarray], dtype: np.dtype, shape: tuple[int, int]) -> None:
        super().__init__(dtype, shape)
        self._use = use

    def _matmat(self, r: Any, trans: str = "N") -> np.ndarray:
        columns = dense(as_columns(r, "the preconditioner's argument", self.shape))
        if not np.isfinite(columns).all():
            raise ValueError("the preconditioner's argument holds a NaN or an Inf")
        if not columns.size:
            return np.zeros(np.shape(r), self.dtype)
        return self._use(self._apply_with, columns, trans).reshape(np.shape(r))

    def _apply_with(self, ksp: KSP, r: np.ndarray, trans: str) -> np.ndarray:
        ksp.setUp()
        return (_apply_linear_part if self.dtype.kind == "c" else _apply_real_part)(ksp.getPC(), r, trans)

    def _rmatmat(self, r: Any) -> np.ndarray:
        return self._matmat(r, "H")

    _matvec, _rmatvec = _matmat, _rmatmat


def _apply_linear_part(pc: PC, r: np.ndarray, trans: str) -> np.ndarray:
    """On the real form, another PC than tscsp need not commute with the multiplication by i."""
    z = _apply(pc, r, trans)
    return z if is_complex() or pc.getType() == "tscsp" else (z - 1j * _apply(pc, 1j * r, trans)) / 2


def _apply_real_part(pc: PC, r: np.ndarray, trans: str) -> np.ndarray:
    """The preconditioner of a real matrix may still have a complex factor."""
    z = _apply(pc, r.real, trans).real
    return z + 1j * _apply(pc, r.imag, trans).real if np.iscomplexobj(r) else z


def _apply(pc: PC, r: np.ndarray, trans: str) -> np.ndarray:
    conjugates = needs_conjugation(trans)
    residuals = pack(r.conj() if conjugates else r)
    images = np.empty_like(residuals)
    for residual, image in zip(residuals.T, images.T):
        (pc.apply if trans == "N" else pc.applyTranspose)(as_vec(residual), as_vec(image))
    if not np.isfinite(images).all():
        raise ConvergenceError("the preconditioner has failed. Check that A is finite, and not singular. A line on "
                               "standard error may say more", petsc().KSP.ConvergedReason.DIVERGED_PCSETUP_FAILED)
    z = unpack(images)
    return z.conj() if conjugates else z
