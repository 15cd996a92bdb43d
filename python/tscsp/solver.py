"""The solver for SciPy's matrices and NumPy's arrays."""
from __future__ import annotations

import contextlib
import copy
import ctypes
import functools
import sys
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, NoReturn

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from ._analysis import Analysis, analysis_for
from ._errors import ConvergenceError
from ._hints import Hints
from ._library import call, library, petsc
from ._options import Database, Options, Result, exclusively
from ._preconditioner import Preconditioner
from ._steps import Callback, follow_petsc, follow_plugin
from ._storage import Operator, as_columns, as_vec, compress, dense, mirror, needs_conjugation, pack, read_real, unpack
from .functions import (SPLITTINGS, check_solution, get_description, get_error_estimate, get_recovered_gradient,
                        get_reuse, set_componentwise, set_reuse)

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from petsc4py.PETSc import KSP
    from scipy.sparse import csr_matrix

DEFAULT_RTOL = 1e-8  # as that of -ksp_type tscsp
LEAST_BATCH = 16  # columns; all that a sweep gets at once, since it takes some ten work vectors for each
BATCH_ENTRIES = 2**24  # else the route is to see many, and only the size of their dense copies limits that
SAFE_EXPONENT = 300  # of two; the squares of larger or smaller numbers may not exist
# PETSc's methods that can be told to test the true residual. BiCGStab and its kin then mishandle a guess.
TAKE_EITHER_NORM = "gmres", "lgmres", "bicg", "cg", "richardson"


class Solver(LinearOperator):
    """Solves with A, and keeps what it has set up for the next right-hand side, as scipy.sparse.linalg.splu does.

    A is a square matrix, sparse in any format or dense, and is copied. A solve ends when the residual and an estimate
    of the error have both fallen to `rtol`, or the residual to `atol`. With neither given they fall to 1e-8, and it
    goes on until the small entries of the solution are right too. `options` are PETSc's, as a string or a dictionary;
    those of the program do not reach this solver. The other keywords are optional hints:

    gradient, coordinates   for edge elements: the discrete gradient, and a row for each of its columns' nodes
    interpolation, edges    for edge elements of a higher order, and where not all unknowns are edges
    block_size              the unknowns of a node, which lie side by side
    near_null_space         a column for each rigid-body mode

    With `triangle`, "lower" or "upper", A holds only that one of a symmetric matrix. `callback` is called after each
    iteration with its number and the relative residual. What it raises ends the solve, as Ctrl-C does.

    As a LinearOperator the solver is the inverse of A. Under mpiexec each rank has a solver of its own.
    """

    _borrows = False

    def __init__(self, A: Any, *, rtol: float | None = None, atol: float = 0.0, maxiter: int | None = None,
                 options: Options = None, gradient: Any = None, coordinates: ArrayLike | None = None,
                 interpolation: Any = None, edges: ArrayLike | None = None, block_size: int = 1,
                 near_null_space: ArrayLike | None = None, triangle: Literal["lower", "upper"] | None = None,
                 callback: Callback = None) -> None:
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function of the iteration and the residual, not {callback!r}")
        self._has_tolerance = rtol is not None or atol != 0
        rtol = DEFAULT_RTOL if rtol is None else rtol
        if not (0 <= rtol < 1 and 0 <= atol < np.inf and (maxiter is None or maxiter >= 0)):
            raise ValueError(f"rtol={rtol}, atol={atol}, maxiter={maxiter}: none may be negative, and rtol is below 1")
        self.iterations = 0  # of the last solve, for its worst column
        self.error_estimate: float | None = None  # likewise; relative, and None unless the plugin has judged it
        self._tolerances = {"rtol": rtol, "atol": atol, "max_it": maxiter}
        self._database = Database(options)
        self._triangle, self._callback = triangle, callback
        self._has_been_used = self._has_solved = self._sweeps = self._has_matrix = False
        self._operator: Operator | None = None
        self._analysis: Analysis | None = None
        self._ksp: KSP | None = None
        self._database.run(self._create, A, (gradient, coordinates, interpolation, edges, near_null_space, block_size))

    def _create(self, A: Any, hints: tuple[Any, ...]) -> None:
        self._scales_diagonal = petsc().Options().getBool("ksp_diagonal_scale", False)
        self._hints = Hints(*hints)
        self._ksp = self._create_ksp()
        self._take(A)
        self._has_matrix = True

    def _create_ksp(self) -> KSP:
        PETSc = petsc()
        ksp = PETSc.KSP().create(PETSc.COMM_SELF)
        ksp.getPC().setType("tscsp")
        # The type replaces a tolerance of 1e-5, and on a change of type takes back one of 1e-8 that it has set
        ksp.setTolerances(**self._tolerances)
        ksp.setType("tscsp" if self._database.given.get("pc_type", "tscsp") == "tscsp" else "fgmres")
        ksp.setTolerances(**self._tolerances)
        gives_tolerance = self._has_tolerance or any(name in self._database.given for name in ("ksp_rtol", "ksp_atol"))
        if "pc_splitting_componentwise" not in self._database.given:
            set_componentwise(ksp, not gives_tolerance)
        if self._scales_diagonal:
            PETSc.Options()["ksp_diagonal_scale_fix"] = True  # else the matrix would stay scaled
        ksp.setFromOptions()
        names_norm = any(option in self._database.given for option in ("ksp_norm_type", "ksp_pc_side"))
        if ksp.getPC().getType() not in SPLITTINGS and ksp.getType() in TAKE_EITHER_NORM and not names_norm:
            ksp.setNormType(ksp.NormType.UNPRECONDITIONED)
        self._hints.attach_to_solver(ksp)
        return ksp

    def _take(self, A: Any) -> None:
        A = compress(A, "A")
        if A.shape[0] != A.shape[1]:
            raise ValueError(f"A must be square, but has the shape {A.shape}")
        if self._operator is not None and A.shape != self.shape:
            raise ValueError(f"A has the shape {A.shape}, and the solver {self.shape}. Make a new Solver")
        self._hints.check(A.shape[0])
        self._analysis = self._analysis or analysis_for(A)
        if self._triangle is not None:
            A = mirror(A, self._triangle)
        had_matrix, self._has_matrix = self._has_matrix, False  # so that Ctrl-C cannot leave half of one in use
        if not (had_matrix and self._operator and self._operator.refill(A)):
            # An option may make PETSc write into the matrix
            self._operator = Operator(A, self._hints.block_size, self._borrows and not self._database.given)
            self._hints.attach_to_operator(self._operator)
        matrix = self._operator.matrix
        # LU and most other PCs of PETSc's cannot read a nest, and a scaling would reach its shared block twice
        reads_nest = self.ksp.getPC().getType() in (*SPLITTINGS, "fieldsplit") and not self._scales_diagonal
        if matrix.getType() == "nest" and not reads_nest:
            matrix = matrix.convert("aij", petsc().Mat())
        self.ksp.setOperators(matrix)
        super().__init__(np.dtype(complex if np.iscomplexobj(A) else float), A.shape)

    def _use(self, action: Callable[..., Result], *arguments: Any) -> Result:
        """Calls a function of the KSP that may set it up."""
        def run() -> Result:
            ksp, analysis = self.ksp, None if self._has_been_used else self._analysis
            if not self._has_matrix:
                raise ValueError("the last update() was interrupted, so the solver has no matrix. Call it again")
            self._has_been_used = True
            if analysis:
                analysis.offer_to(ksp)
            result = action(ksp, *arguments)
            if analysis:
                analysis.take_from(ksp)
            return result

        return self._database.run(run)

    @property
    def ksp(self) -> KSP:
        """For petsc4py and the functions of this package."""
        if self._ksp is None or not self._ksp.handle:
            raise ValueError("the solver has been closed")
        return self._ksp

    @property
    def description(self) -> str:
        """What was found in the matrix, what was chosen, and why."""
        return exclusively(get_description, self.ksp)

    @property
    def preconditioner(self) -> LinearOperator:
        """One application of the preconditioner, as the M of SciPy's Krylov methods. It has an adjoint."""
        return Preconditioner(self._use, self.dtype, self.shape)

    def set_up(self) -> Solver:
        """Does now what would else come with the first solve, and returns the solver."""
        if self.shape[0]:
            self._use(lambda ksp: ksp.setUp())
        return self

    def recovered_gradient(self) -> tuple[csr_matrix, csr_matrix] | tuple[None, None]:
        """Copies of the gradient and the interpolation that a solve has recovered from A, or None twice.

        Another solver for the same mesh takes them as its keywords `gradient` and `interpolation`.
        """
        return exclusively(_read_recovered, self.ksp)

    def update(self, A: Any) -> Solver:
        """Takes the next matrix of a sweep, and returns the solver. From here on each solve learns from the earlier."""
        self._database.run(self._update, A)
        return self

    def _update(self, A: Any) -> None:
        self._take(A)
        if not self._sweeps:
            self._start_sweep()
        self._sweeps = self._has_matrix = True

    def _start_sweep(self) -> None:
        ksp = self.ksp
        if "pc_splitting_reuse" in self._database.given:
            return
        set_reuse(ksp)
        # A set-up that was not made for a sweep has not measured how far the operator may drift from it
        if self._has_been_used or ksp.getConvergedReason():
            operators = ksp.getOperators()
            ksp.reset()
            ksp.setOperators(*operators)
            self._hints.attach_to_solver(ksp)

    def solve(self, b: Any, trans: Literal["N", "T", "H"] = "N", *, x0: ArrayLike | None = None) -> np.ndarray:
        """Solves with A, its transpose or its adjoint. The result has the shape of b, a vector or columns of them.

        It is real if A and b are, and in double precision. x0 is a guess. Raises ConvergenceError where a solve fails.
        """
        if trans not in ("N", "T", "H"):
            raise ValueError(f"trans is {trans!r}. Give 'N', 'T' or 'H'")
        sources = as_columns(b, "b", self.shape)
        guesses: Any = None if x0 is None else as_columns(x0, "x0", self.shape)
        if x0 is not None and guesses.shape != sources.shape:
            raise ValueError(f"x0 has the shape {np.shape(x0)}, but b has {np.shape(b)}")
        is_real = self.dtype.kind != "c" and not np.iscomplexobj(sources)
        batches = self._use(self._solve_columns, sources, guesses, trans, is_real)
        if not self._has_solved and batches and (unused := exclusively(self._database.unused)):
            warnings.warn(f"nothing used the option {', '.join(unused)}. Is it misspelt?", stacklevel=2)
        self._has_solved = self._has_solved or bool(batches)
        if not batches:
            return np.zeros(np.shape(b), float if is_real else complex)
        return (batches[0] if len(batches) == 1 else np.hstack(batches)).reshape(np.shape(b))

    __call__ = _matvec = _matmat = solve

    def _rmatmat(self, b: np.ndarray) -> np.ndarray:
        return self.solve(b, "H")

    _rmatvec = _rmatmat

    def dot(self, x: Any) -> Any:
        """It serves * and @. LinearOperator's own would not take all that solve() does."""
        return super().dot(x) if isinstance(x, LinearOperator) or np.isscalar(x) else self.solve(x)

    def _solve_columns(self, ksp: KSP, sources: Any, guesses: Any, trans: str, is_real: bool) -> list[np.ndarray]:
        sweeps = ksp.getPC().getType() in SPLITTINGS and get_reuse(ksp)
        width = LEAST_BATCH if sweeps else max(LEAST_BATCH, BATCH_ENTRIES // max(self.shape[0], 1))
        self.iterations, self.error_estimate = 0, None
        batches = []
        for first in range(0, sources.shape[1] if self.shape[0] else 0, width):
            batch = slice(first, first + width)
            z = self._solve_batch(dense(sources, batch), None if guesses is None else dense(guesses, batch), trans)
            batches.append(z.real.copy() if is_real else z)
        return batches

    def _solve_batch(self, b: np.ndarray, x0: np.ndarray | None, trans: str) -> np.ndarray:
        conjugates = needs_conjugation(trans)
        sources = pack(b.conj() if conjugates else b)
        solutions = np.zeros(sources.shape, sources.dtype, order="F")
        if x0 is not None:
            solutions[:] = pack(x0.conj() if conjugates else x0)
        scales = _scales(sources) if self.ksp.atol == 0 else None
        if scales is not None:
            sources, solutions = sources * scales, solutions * scales
        self.ksp.setInitialGuessNonzero(x0 is not None)
        self._run(sources, solutions, trans != "N")
        z = unpack(solutions if scales is None else solutions / scales)
        return z.conj() if conjugates else z

    def _run(self, sources: np.ndarray, solutions: np.ndarray, transpose: bool) -> None:
        PETSc, ksp = petsc(), copy.copy(self.ksp)  # a second reference, in case a callback destroys the KSP
        # PETSc 3.18 lacks the first, and its petsc4py both
        solve_block = "KSPMatSolveTranspose" if transpose else "KSPMatSolve"
        # Other methods would tell only of the last column
        if sources.shape[1] > 1 and ksp.getType() == "tscsp" and hasattr(library, solve_block):
            B, Z = (PETSc.Mat().createDense(array.shape, array=array.ravel("F"), comm=PETSc.COMM_SELF)
                    for array in (sources, solutions))
            handles = (ctypes.c_void_p(thing.handle) for thing in (ksp, B, Z))
            follow_plugin(functools.partial(call, solve_block, *handles), ksp, self._callback)
            self._confirm()
            return
        for b, z in zip(map(as_vec, sources.T), map(as_vec, solutions.T)):
            solve_vector = functools.partial(ksp.solveTranspose if transpose else ksp.solve, b, z)
            if ksp.getPC().getType() in SPLITTINGS:
                follow_plugin(solve_vector, ksp, self._callback)
            else:
                follow_petsc(solve_vector, ksp, self._callback, b.norm() or 1.0)
            self._confirm()
            if not self._has_been_tested() and check_solution(ksp, b, z, transpose)[0] <= 0:
                reasons = ksp.ConvergedReason
                how = "with no test" if ksp.getConvergedReason() == reasons.CONVERGED_ITS else "by its own test"
                raise ConvergenceError(f"-ksp_type {ksp.getType()} has stopped {how}, at a residual above the "
                                       "tolerance. Leave that option out", reasons.DIVERGED_MAX_IT)

    def _confirm(self) -> None:
        reasons, reason, count = petsc().KSP.ConvergedReason, self.ksp.getConvergedReason(), self.ksp.its
        self.iterations = max(self.iterations, count)
        if reason <= 0:
            names = [name for name, value in vars(reasons).items() if value == reason and name.startswith("DIVERGED")]
            cure = ("Raise maxiter or rtol" if reason == reasons.DIVERGED_MAX_IT else
                    "Check that A and b are finite, and that A is not singular. A line on standard error may say more")
            name = names[0] if names else reason
            self.error_estimate = None
            raise ConvergenceError(f"the solve ended in {name} after {count} iterations. {cure}", reason)
        error = get_error_estimate(self.ksp) if self.ksp.getPC().getType() in SPLITTINGS else None
        if error is not None:
            self.error_estimate = max(error, self.error_estimate or 0.0)

    def _has_been_tested(self) -> bool:
        """Whether the reason of the last solve is the verdict of the plugin's stopping test."""
        ksp = self.ksp
        if ksp.getConvergedReason() == ksp.ConvergedReason.CONVERGED_ITS:
            return False
        return ksp.getType() == "tscsp" or (ksp.getPC().getType() in SPLITTINGS
                                            and petsc().Options().getBool("pc_splitting_true_residual", True))

    def close(self) -> None:
        """Frees the memory now, and not when the object goes."""
        exclusively(self._drop)

    def _drop(self) -> None:
        self._database.check_is_idle()
        self._ksp = self._operator = self._analysis = None
        self._hints = Hints()

    def __del__(self) -> None:
        if getattr(self, "_ksp", None) and not sys.is_finalizing():
            with contextlib.suppress(RuntimeError):  # PETSc has been finalised
                self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Solver lives in PETSc, and cannot be copied or pickled. Make a new one from the matrix")

    def __enter__(self) -> Solver:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class _SolverForOneCall(Solver):
    _borrows = True


def _read_recovered(ksp: KSP) -> tuple[csr_matrix, csr_matrix] | tuple[None, None]:
    gradient, interpolation = get_recovered_gradient(ksp) if ksp.getPC().getType() in SPLITTINGS else (None, None)
    if gradient is None or interpolation is None:
        return None, None
    return read_real(gradient), read_real(interpolation)


def _scales(columns: np.ndarray) -> np.ndarray | None:
    """Powers of two that bring the columns to a size of one, or None if all have a norm that can be computed."""
    parts = columns.T.view(float)
    exponents = np.frexp(np.maximum(parts.max(axis=1), -parts.min(axis=1)))[1]
    if np.all(abs(exponents) < SAFE_EXPONENT):
        return None
    return np.asarray(np.ldexp(1.0, -np.clip(exponents, -1000, 1000)))


def solve(A: Any, b: Any, permc_spec: object = None, use_umfpack: object = None, *, x0: ArrayLike | None = None,
          **settings: Any) -> Any:
    """Solves A x = b, in place of scipy.sparse.linalg.spsolve, whose two other arguments it ignores.

    As there, one column gives a vector, and several sparse ones give a sparse matrix. The keywords are Solver's.
    Raises ConvergenceError where the solve fails, as it does for a singular matrix and a b outside its range.
    """
    with _SolverForOneCall(A, **settings) as solver:
        x = solver.solve(b, x0=x0)
    if x.ndim == 2 and x.shape[1] == 1:
        return x[:, 0]
    return type(b.tocsc())(x) if scipy.sparse.issparse(b) and x.ndim == 2 else x
