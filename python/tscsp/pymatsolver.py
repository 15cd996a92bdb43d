"""The solver in pymatsolver's form, as SimPEG wants it: `solver=Tscsp`."""
from __future__ import annotations

import copy
import inspect
from typing import Any, Literal

import numpy as np
from pymatsolver.solvers import Base, SolverAccuracyError

from ._errors import ConvergenceError
from ._storage import compress, find_triangle, mirror
from .solver import DEFAULT_RTOL, Solver

__all__ = ["Tscsp"]

TOLERANCES = "rtol", "atol", "maxiter"
KEYWORDS = {*inspect.signature(Solver.__init__).parameters} - {"self", "A", "triangle", *TOLERANCES}


class _NotSolved(ConvergenceError, SolverAccuracyError):
    """For a program that catches either."""


class _SetUp:
    """What a solver has in common with its transpose and its conjugate. After a clean() it is made anew."""

    def __init__(self, A: Any, keywords: dict[str, Any]) -> None:
        self.A, self.keywords = A, keywords
        self.tolerances: dict[str, Any] = {}
        self.solver: Solver | None = None

    def get(self, tolerances: dict[str, Any]) -> Solver:
        if self.solver is None or tolerances != self.tolerances:
            self.solver, self.tolerances = Solver(self.A, **tolerances, **self.keywords), tolerances
        return self.solver

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "solver": None}


class Tscsp(Base):
    """Solves with A, complex or real. Beside the keywords of pymatsolver's Base it takes those of tscsp.Solver.

    `rtol`, `atol` and `maxiter` are attributes too. With `is_symmetric=True` or `is_hermitian=True`, one triangle of A
    is enough, as it is for Pardiso and Mumps.
    """

    _is_transposed = False

    def __init__(self, A: Any, *, rtol: float | None = None, atol: float = 0.0, maxiter: int | None = None,
                 triangle: Literal["lower", "upper"] | None = None, **keywords: Any) -> None:
        if not hasattr(A, "shape"):
            raise TypeError(f"A must be a sparse or dense matrix, not a {type(A).__name__}")
        own = {name: keywords.pop(name) for name in KEYWORDS & keywords.keys()}
        self.rtol, self.atol, self.maxiter = rtol, atol, maxiter
        self._triangle = triangle
        self._claims = {name: keywords.get(name) for name in ("is_symmetric", "is_hermitian")}
        super().__init__(self._complete(A), **keywords)
        self._set_up = _SetUp(self.A, own)
        self._set_up.get(self._tolerances())

    def _complete(self, A: Any) -> Any:
        is_symmetric, is_hermitian = (claim is True for claim in self._claims.values())
        is_square = len(A.shape) == 2 and A.shape[0] == A.shape[1]  # else Base has the message
        if not is_square:
            return A
        checked = compress(A, "A")  # before Base, whose tests of symmetry trust the arrays
        triangle = self._triangle or (find_triangle(checked) if is_symmetric or is_hermitian else None)
        return mirror(checked, triangle, conjugate=is_hermitian and not is_symmetric) if triangle else A

    def _tolerances(self) -> dict[str, Any]:
        """Where no tolerance is given, the solve meets that of the check."""
        tolerances = {name: getattr(self, name) for name in TOLERANCES}
        if self.rtol is None and self.check_accuracy and self.check_rtol < DEFAULT_RTOL:
            tolerances["rtol"] = self.check_rtol
        return tolerances

    @property
    def solver(self) -> Solver:
        """The tscsp.Solver, for its `description`, `iterations` and `error_estimate`."""
        return self._set_up.get(self._tolerances())

    def factor(self, A: Any = None) -> None:
        """Sets the solver up now, and not in its first solve. With a matrix, it solves with that from here on."""
        if A is not None and A is not self.A:
            attributes = {**self.get_attributes(), **self._claims}
            self.__dict__.update(type(self)(A, **attributes).__dict__, _is_transposed=False)
        self.solver.set_up()

    def _solve_multiple(self, rhs: Any) -> np.ndarray:
        try:
            return self.solver.solve(rhs, "T" if self._is_transposed else "N")
        except ConvergenceError as error:
            raise _NotSolved(str(error), error.reason) from None

    _solve_single = _solve_multiple

    def _compute_accuracy(self, rhs: Any, x: np.ndarray) -> None:
        """Base has put stacked right-hand sides side by side, but not their solutions."""
        super()._compute_accuracy(rhs, x.swapaxes(-1, -2).reshape(-1, self.shape[0]).T if x.ndim > 2 else x)

    def transpose(self) -> Tscsp:
        """It shares the set-up."""
        transposed = copy.copy(self)
        transposed._A, transposed._is_transposed = self.A.T, not self._is_transposed
        return transposed

    def get_attributes(self) -> dict[str, Any]:
        return {**super().get_attributes(), **{name: getattr(self, name) for name in TOLERANCES},
                "triangle": self._triangle, **self._set_up.keywords}

    def clean(self) -> None:
        """Frees the set-up, for the transpose and the conjugate too. A later solve makes a new one."""
        self._set_up.solver = None

    def __del__(self) -> None:
        """Base would clean here, and so rob a solver of its set-up whenever its transpose goes."""
