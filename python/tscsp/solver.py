"""The solver for SciPy's matrices and NumPy's arrays."""
from __future__ import annotations

import contextlib
import ctypes
import sys
import warnings
from typing import TYPE_CHECKING, Any, Literal, NoReturn

import numpy as np

from ._hints import Hints
from ._library import call, petsc
from ._options import Database, Options, exclusively
from ._storage import Operator, check_numbers, compress, is_complex, pack, read_real, unpack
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


class ConvergenceError(np.linalg.LinAlgError):
    """A solve has failed. `reason` is PETSc's KSPConvergedReason."""

    def __init__(self, message: str, reason: int = 0) -> None:
        super().__init__(message)
        self.reason = reason


class Solver:
    """Solves with A, and keeps what it has set up for the next right-hand side, as scipy.sparse.linalg.splu does.

    A is a square matrix, sparse in any format or dense, and is copied. A solve ends when the residual and an estimate
    of the error have both fallen to `rtol`, or the residual to `atol`. With neither given they fall to 1e-8, and it
    goes on until the small entries of the solution are right too. `options` are PETSc's, as a string or a dictionary;
    those of the program do not reach this solver. The other keywords are optional hints:

    gradient, coordinates   for edge elements: the discrete gradient, and a row for each of its columns' nodes
    interpolation, edges    for edge elements of a higher order, and where not all unknowns are edges
    block_size              the unknowns of a node, which lie side by side
    near_null_space         a column for each rigid-body mode

    Under mpiexec each rank has a solver of its own.
    """

    _borrows = False

    def __init__(self, A: Any, *, rtol: float | None = None, atol: float = 0.0, maxiter: int | None = None,
                 options: Options = None, gradient: Any = None, coordinates: ArrayLike | None = None,
                 interpolation: Any = None, edges: ArrayLike | None = None, block_size: int = 1,
                 near_null_space: ArrayLike | None = None) -> None:
        self._has_tolerance = rtol is not None or atol != 0
        rtol = DEFAULT_RTOL if rtol is None else rtol
        if not (0 <= rtol < 1 and 0 <= atol < np.inf and (maxiter is None or maxiter >= 0)):
            raise ValueError(f"rtol={rtol}, atol={atol}, maxiter={maxiter}: none may be negative, and rtol is below 1")
        self.iterations = 0  # of the last solve, for its worst column
        self.error_estimate: float | None = None  # likewise; relative, and None unless the plugin has judged it
        self._tolerances = {"rtol": rtol, "atol": atol, "max_it": maxiter}
        self._database = Database(options)
        self._has_solved = self._sweeps = False
        self._operator: Operator | None = None
        with self._database.active():
            self._scales_diagonal = petsc().Options().getBool("ksp_diagonal_scale", False)
            self._hints = Hints(gradient, coordinates, interpolation, edges, near_null_space, block_size)
            self._ksp: KSP | None = self._create_ksp()
            self._take(A)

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
        if self._operator is None or not self._operator.refill(A):
            # An option may make PETSc write into the matrix
            self._operator = Operator(A, self._hints.block_size, self._borrows and not self._database.given)
            self._hints.attach_to_operator(self._operator)
        matrix = self._operator.matrix
        # LU and most other PCs of PETSc's cannot read a nest, and a scaling would reach its shared block twice
        reads_nest = self.ksp.getPC().getType() in (*SPLITTINGS, "fieldsplit") and not self._scales_diagonal
        if matrix.getType() == "nest" and not reads_nest:
            matrix = matrix.convert("aij", petsc().Mat())
        self.ksp.setOperators(matrix)
        self.shape: tuple[int, int] = A.shape
        self.dtype: np.dtype = np.dtype(complex if np.iscomplexobj(A) else float)

    @property
    def ksp(self) -> KSP:
        """For petsc4py and the functions of this package."""
        if self._ksp is None or not self._ksp.handle:
            raise ValueError("the solver has been closed")
        return self._ksp

    @property
    def description(self) -> str:
        """What was found in the matrix, what was chosen, and why."""
        return get_description(self.ksp)

    def recovered_gradient(self) -> tuple[csr_matrix, csr_matrix] | tuple[None, None]:
        """Copies of the gradient and the interpolation that a solve has recovered from A, or None twice.

        Another solver for the same mesh takes them as its keywords `gradient` and `interpolation`.
        """
        with exclusively():
            if self.ksp.getPC().getType() not in SPLITTINGS:
                return None, None
            gradient, interpolation = get_recovered_gradient(self.ksp)
            if gradient is None or interpolation is None:
                return None, None
            return read_real(gradient), read_real(interpolation)

    def update(self, A: Any) -> Solver:
        """Takes the next matrix of a sweep, and returns the solver. From here on each solve learns from the earlier."""
        with self._database.active():
            self._take(A)
            if not self._sweeps:
                self._start_sweep()
        return self

    def _start_sweep(self) -> None:
        ksp, self._sweeps = self.ksp, True
        if "pc_splitting_reuse" in self._database.given:
            return
        set_reuse(ksp)
        # A set-up that was not made for a sweep has not measured how far the operator may drift from it
        if ksp.getConvergedReason():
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
        sources = self._as_columns(b, "b")
        guesses: Any = None if x0 is None else self._as_columns(x0, "x0")
        if x0 is not None and guesses.shape != sources.shape:
            raise ValueError(f"x0 has the shape {np.shape(x0)}, but b has {np.shape(b)}")
        is_real = self.dtype.kind != "c" and not np.iscomplexobj(sources)
        self.iterations, self.error_estimate = 0, None
        batches = []
        with self._database.active():
            width = self._batch_width()
            for first in range(0, sources.shape[1] if self.shape[0] else 0, width):
                batch = slice(first, first + width)
                z = self._solve_batch(_dense(sources, batch), None if x0 is None else _dense(guesses, batch), trans)
                batches.append(z.real.copy() if is_real else z)
            if not self._has_solved and batches and (unused := self._database.unused()):
                warnings.warn(f"nothing used the option {', '.join(unused)}. Is it misspelt?", stacklevel=2)
        self._has_solved = self._has_solved or bool(batches)
        if not batches:
            return np.zeros(np.shape(b), float if is_real else complex)
        return (batches[0] if len(batches) == 1 else np.hstack(batches)).reshape(np.shape(b))

    __call__ = __mul__ = __matmul__ = solve

    def _batch_width(self) -> int:
        sweeps = self.ksp.getPC().getType() in SPLITTINGS and get_reuse(self.ksp)
        return LEAST_BATCH if sweeps else max(LEAST_BATCH, BATCH_ENTRIES // max(self.shape[0], 1))

    def _as_columns(self, b: Any, name: str) -> Any:
        import scipy.sparse

        is_sparse = scipy.sparse.issparse(b)
        columns = b if is_sparse else np.asarray(b)
        check_numbers(columns, name)
        if columns.ndim not in (1, 2) or columns.shape[0] != self.shape[0]:
            raise ValueError(f"{name} has the shape {columns.shape}, but A has {self.shape}. "
                             f"Give a vector of {self.shape[0]}, or such columns")
        columns = columns.reshape(self.shape[0], 1) if columns.ndim == 1 else columns
        return columns.tocsc() if is_sparse else columns

    def _solve_batch(self, b: np.ndarray, x0: np.ndarray | None, trans: str) -> np.ndarray:
        # PETSc's transpose of the real form is the adjoint. Conjugation turns either into the other.
        conjugates = trans == ("H" if is_complex() else "T")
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
        PETSc, ksp = petsc(), self.ksp
        # Other methods would tell only of the last column
        if sources.shape[1] > 1 and not transpose and ksp.getType() == "tscsp":
            B, Z = (PETSc.Mat().createDense(array.shape, array=array.ravel("F"), comm=PETSc.COMM_SELF)
                    for array in (sources, solutions))
            call("KSPMatSolve", *(ctypes.c_void_p(thing.handle) for thing in (ksp, B, Z)))  # not in petsc4py 3.18
            self._confirm()
            return
        for column in range(sources.shape[1]):
            b, z = (PETSc.Vec().createWithArray(array[:, column], comm=PETSc.COMM_SELF)
                    for array in (sources, solutions))
            (ksp.solveTranspose if transpose else ksp.solve)(b, z)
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
        with exclusively():
            self._ksp = self._operator = None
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


def _dense(columns: Any, batch: slice) -> np.ndarray:
    return np.asarray(columns[:, batch] if isinstance(columns, np.ndarray) else columns[:, batch].toarray("F"))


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
    import scipy.sparse

    with _SolverForOneCall(A, **settings) as solver:
        x = solver.solve(b, x0=x0)
    if x.ndim == 2 and x.shape[1] == 1:
        return x[:, 0]
    return type(b.tocsc())(x) if scipy.sparse.issparse(b) and x.ndim == 2 else x
