"""The functions of tscsp.h for petsc4py's objects. docs/reference.md says what each does.

Each takes a PC, or a KSP in place of its PC. As in C, a setter ignores a solver of another type, and a getter raises
PETSc.Error. A solver that has no type yet is an error, since the setting would be lost.
"""
from __future__ import annotations

import ctypes
import operator
from typing import TYPE_CHECKING, Any, Literal, Union

import numpy as np

from ._library import call, library, petsc

if TYPE_CHECKING:
    from petsc4py.PETSc import IS, KSP, PC, Mat, Vec

__all__ = [
    "check_solution", "estimate_spectrum", "get_acceleration", "get_alpha", "get_description", "get_error_estimate",
    "get_fallback", "get_form", "get_layout", "get_omega", "get_recovered_gradient", "get_reuse", "get_reuse_vectors",
    "get_set_up_count", "get_sub_ksp", "get_subsystem_count", "set_acceleration", "set_alpha", "set_apply_once",
    "set_componentwise", "set_discrete_gradient", "set_edges", "set_eliminate_multipliers", "set_error_probe",
    "set_factor_limit", "set_fallback", "set_form", "set_interpolation", "set_is", "set_layout", "set_matrices",
    "set_memory_budget", "set_omega", "set_pairamg", "set_reuse", "set_reuse_vectors", "set_stage",
    "set_subsystem_matrix", "set_true_residual", "set_v", "share_analysis",
]

SPLITTINGS = "tscsp", "scsp", "mhss", "pmhss", "hss", "gsor", "pgsor", "presb"

AnySolver = Union["KSP", "PC"]
Layout = Literal["auto", "interleaved", "halves", "global_halves", "nest", "fields", "is", "complex", "real",
                 "node_halves"]
Form = Literal["auto", "rotation", "negated_row", "negated_column"]
Stage = Literal["auto", "diagonal", "phase", "stand_in", "single_subsystem", "low_rank", "single", "ldlt"]
Acceleration = Literal["cg", "chebyshev", "none", "cocg", "auto"]


def _handle(thing: Any, kind: str, optional: bool = False) -> ctypes.c_void_p:
    """An optimised PETSc checks no pointer, so a wrong one would crash the interpreter."""
    if thing is None and optional:
        return ctypes.c_void_p()
    if not isinstance(thing, getattr(petsc(), kind)):
        raise TypeError(f"expected a PETSc.{kind}, not {type(thing).__name__}")
    if not thing.handle:
        raise ValueError(f"the PETSc.{kind} has not been created, or has been destroyed")
    return ctypes.c_void_p(thing.handle)


def _typed(solver: Any, kind: str) -> ctypes.c_void_p:
    handle = _handle(solver, kind)
    if solver.getType() is None:
        raise ValueError(f"the {kind} has no type yet. Call setType() or setFromOptions() first")
    return handle


def as_pc(solver: AnySolver) -> PC:
    if isinstance(solver, petsc().KSP):
        _handle(solver, "KSP")
        return solver.getPC()
    _handle(solver, "PC")
    return solver


def _call(name: str, solver: AnySolver, *arguments: object) -> None:
    call(name, _typed(as_pc(solver), "PC"), *arguments)


def _get(name: str, solver: AnySolver, result: Any) -> Any:
    _call(name, solver, ctypes.byref(result))
    return result.value


def _wrap(pc: PC, handle: ctypes.c_void_p) -> Any:
    """With a reference of its own. A query is the one way in which petsc4py wraps an object that it has not made."""
    name = "tscsp_python_borrowed"
    _call("PetscObjectCompose", pc, name.encode(), handle)
    wrapped = pc.query(name)
    pc.compose(name, None)
    return wrapped


def _integer(value: int = 0) -> Any:
    result = (ctypes.c_int64 if np.dtype(petsc().IntType).itemsize == 8 else ctypes.c_int32)(operator.index(value))
    if result.value != value:
        raise OverflowError(f"{value} does not fit into an index of this PETSc")
    return result


def _names(table: str) -> list[str]:
    """PETSc's table of an enumeration ends with its name, its prefix and NULL."""
    entries = ctypes.cast(ctypes.addressof(ctypes.c_char_p.in_dll(library, table)), ctypes.POINTER(ctypes.c_char_p))
    names: list[str] = []
    while entries[len(names)]:
        names.append(entries[len(names)].decode())
    return names[:-2]


def _number(table: str, name: str) -> int:
    names = _names(table)
    if name not in names:
        raise ValueError(f"{name!r} is none of {', '.join(names)}")
    return names.index(name)


def set_alpha(solver: AnySolver, alpha: float) -> None:
    """Sets the parameter of the splitting, which is otherwise chosen."""
    _call("PCSplittingSetAlpha", solver, ctypes.c_double(alpha))


def get_alpha(solver: AnySolver) -> float:
    """The value that was set, else the one in use."""
    return float(_get("PCSplittingGetAlpha", solver, ctypes.c_double()))


def set_omega(solver: AnySolver, omega: float) -> None:
    """Sets the rotation of pgsor, which is otherwise chosen."""
    _call("PCSplittingSetOmega", solver, ctypes.c_double(omega))


def get_omega(solver: AnySolver) -> float:
    """The value that was set, else the one in use."""
    return float(_get("PCSplittingGetOmega", solver, ctypes.c_double()))


def set_layout(solver: AnySolver, layout: Layout) -> None:
    """Says where the real and the imaginary parts sit in a real matrix."""
    _call("PCSplittingSetLayout", solver, _number("PCSplittingLayouts", layout))


def get_layout(solver: AnySolver) -> str:
    """The layout that was found, or before the set-up the one that was set."""
    return _names("PCSplittingLayouts")[int(_get("PCSplittingGetLayout", solver, ctypes.c_int()))]


def set_form(solver: AnySolver, form: Form) -> None:
    """Says which real 2 x 2 block matrix stands for W + iT."""
    _call("PCSplittingSetForm", solver, _number("PCSplittingForms", form))


def get_form(solver: AnySolver) -> str:
    """The form that was found, or before the set-up the one that was set."""
    return _names("PCSplittingForms")[int(_get("PCSplittingGetForm", solver, ctypes.c_int()))]


def set_is(solver: AnySolver, real: IS, imaginary: IS) -> None:
    """Names the rows of a real matrix that hold the two parts."""
    _call("PCSplittingSetIS", solver, _handle(real, "IS"), _handle(imaginary, "IS"))


def set_matrices(solver: AnySolver, W: Mat | None, T: Mat | None) -> None:
    """Gives W and T in place of the operator's entries. None is zero."""
    _call("PCSplittingSetMatrices", solver, _handle(W, "Mat", True), _handle(T, "Mat", True))


def set_v(solver: AnySolver, V: Mat | None) -> None:
    """Gives the V of pmhss. None is W."""
    _call("PCSplittingSetV", solver, _handle(V, "Mat", True))


def set_subsystem_matrix(solver: AnySolver, H: Mat | None) -> None:
    """Gives a positive definite stand-in for W + T."""
    _call("PCSplittingSetSubsystemMatrix", solver, _handle(H, "Mat", True))


def set_discrete_gradient(solver: AnySolver, gradient: Mat | None) -> None:
    """Gives the gradient for AMS. Its nodes come with PC.setCoordinates(), unless an interpolation is given."""
    _call("PCSplittingSetDiscreteGradient", solver, _handle(gradient, "Mat", True))


def set_interpolation(solver: AnySolver, interpolation: Mat | None) -> None:
    """Gives the interpolation from nodal vector fields to the edge elements."""
    _call("PCSplittingSetInterpolation", solver, _handle(interpolation, "Mat", True))


def set_edges(solver: AnySolver, edges: IS | None) -> None:
    """Names the unknown of each row of the gradient, where not all are edges."""
    _call("PCSplittingSetEdges", solver, _handle(edges, "IS", True))


def get_recovered_gradient(solver: AnySolver) -> tuple[Mat, Mat] | tuple[None, None]:
    """The gradient and the interpolation that the set-up has recovered from the matrix, or None twice.

    They outlive the solver. While it uses them they must not be changed.
    """
    pc, gradient, interpolation = as_pc(solver), ctypes.c_void_p(), ctypes.c_void_p()
    _call("PCSplittingGetRecoveredGradient", pc, ctypes.byref(gradient), ctypes.byref(interpolation))
    return (_wrap(pc, gradient), _wrap(pc, interpolation)) if gradient else (None, None)


def share_analysis(solver: AnySolver, source: AnySolver) -> None:
    """Offers the solver, before its set-up, what the source has found in the pattern of its matrix."""
    _call("PCSplittingShareAnalysis", solver, _typed(as_pc(source), "PC"))


def set_eliminate_multipliers(solver: AnySolver, flag: bool) -> None:
    """Sets whether multipliers that only pin or tie unknowns are eliminated."""
    _call("PCSplittingSetEliminateMultipliers", solver, bool(flag))


def set_stage(solver: AnySolver, stage: Stage) -> None:
    """Names the solver to use in place of the route's choice."""
    _call("PCSplittingSetStage", solver, _number("PCSplittingStages", stage))


def set_factor_limit(solver: AnySolver, limit: int) -> None:
    """Sets the size up to which the default factors without trying multigrid."""
    _call("PCSplittingSetFactorLimit", solver, _integer(limit))


def set_memory_budget(solver: AnySolver, megabytes: float) -> None:
    """Sets the memory that a factorisation may take on each rank; 0 leaves it to what is free."""
    _call("PCSplittingSetMemoryBudget", solver, ctypes.c_double(megabytes))


def set_fallback(solver: AnySolver, flag: bool) -> None:
    """Sets whether the default may end at a direct solver."""
    _call("PCSplittingSetFallback", solver, bool(flag))


def get_fallback(solver: AnySolver) -> bool:
    """The setting."""
    return bool(_get("PCSplittingGetFallback", solver, ctypes.c_int()))


def set_true_residual(solver: AnySolver, flag: bool) -> None:
    """Sets whether the outer KSP is made to test both residuals."""
    _call("PCSplittingSetTrueResidual", solver, bool(flag))


def set_error_probe(solver: AnySolver, flag: bool) -> None:
    """Sets whether a solve probes for errors that the preconditioner does not see."""
    _call("PCSplittingSetErrorProbe", solver, bool(flag))


def set_componentwise(solver: AnySolver, flag: bool = True) -> None:
    """Sets whether a solve goes on beyond its tolerance until the small entries are right too."""
    _call("PCSplittingSetComponentwise", solver, bool(flag))


def get_error_estimate(solver: AnySolver) -> float | None:
    """The estimated relative error of the last solve, or None if the plugin's test has not accepted one."""
    error = float(_get("PCSplittingGetErrorEstimate", solver, ctypes.c_double()))
    return error if error >= 0 else None


def set_apply_once(solver: AnySolver, flag: bool = True) -> None:
    """Makes preonly apply the preconditioner once, in place of solving the system."""
    _call("PCSplittingSetApplyOnce", solver, bool(flag))


def set_reuse(solver: AnySolver, flag: bool = True) -> None:
    """Starts each solve of a sweep from the earlier ones, and keeps the solvers until new ones would pay."""
    _call("PCSplittingSetReuse", solver, bool(flag))


def get_reuse(solver: AnySolver) -> bool:
    """The setting."""
    return bool(_get("PCSplittingGetReuse", solver, ctypes.c_int()))


def set_reuse_vectors(solver: AnySolver, count: int) -> None:
    """Limits the basis of a sweep."""
    _call("PCSplittingSetReuseVectors", solver, _integer(count))


def get_reuse_vectors(solver: AnySolver) -> tuple[int, int]:
    """The limit on the basis of a sweep, and its size."""
    limit, count = _integer(), _integer()
    _call("PCSplittingGetReuseVectors", solver, ctypes.byref(limit), ctypes.byref(count))
    return limit.value, count.value


def get_sub_ksp(solver: AnySolver, index: int = 0) -> KSP:
    """The nested KSP of subsystem 0 or 1, before or after the set-up."""
    pc, nested = as_pc(solver), ctypes.c_void_p()
    _call("PCSplittingGetSubKSP", pc, _integer(index), ctypes.byref(nested))
    return _wrap(pc, nested)


def get_subsystem_count(solver: AnySolver) -> int:
    """1 or 2, and 0 before the set-up or while a direct solver is in use."""
    return int(_get("PCSplittingGetSubsystemCount", solver, _integer()))


def get_set_up_count(solver: AnySolver) -> int:
    """How often a subsystem solver or a direct solver has been set up."""
    return int(_get("PCSplittingGetSetUpCount", solver, _integer()))


def get_description(solver: AnySolver) -> str:
    """The lines of -ksp_view on what was found in the matrix, what was chosen, and why."""
    return str(_get("PCSplittingGetDescription", solver, ctypes.c_char_p()).decode())


def set_pairamg(nested: AnySolver, *, pairings: int | None = None, sweeps: int | None = None,
                aggressive_levels: int | None = None, threshold: float | None = None,
                interpolation_size: int | None = None) -> None:
    """Tunes a nested solver of the type pairamg. A setting that is left out stays as it is."""
    counts = {"Pairings": pairings, "Sweeps": sweeps, "AggressiveLevels": aggressive_levels,
              "InterpolationSize": interpolation_size}
    for name, count in counts.items():
        if count is not None:
            _call("PCPairAMGSet" + name, nested, _integer(count))
    if threshold is not None:
        _call("PCPairAMGSetThreshold", nested, ctypes.c_double(threshold))


def set_acceleration(ksp: KSP, acceleration: Acceleration) -> None:
    """Names the iteration of a KSP of the type tscsp."""
    call("KSPTSCSPSetAcceleration", _typed(ksp, "KSP"), _number("KSPTSCSPAccelerations", acceleration))


def get_acceleration(ksp: KSP) -> str:
    """The setting."""
    number = ctypes.c_int()
    call("KSPTSCSPGetAcceleration", _typed(ksp, "KSP"), ctypes.byref(number))
    return _names("KSPTSCSPAccelerations")[number.value]


def check_solution(ksp: KSP, b: Vec, x: Vec, transpose: bool = False) -> tuple[int, float]:
    """Tests the answer of any solver. Returns a reason, positive if x is accepted, and the relative true residual."""
    handles = _typed(ksp, "KSP"), _handle(b, "Vec"), _handle(x, "Vec")
    reason, residual = ctypes.c_int(), ctypes.c_double()
    call("TSCSPCheckSolution", handles[0], ctypes.c_int(bool(transpose)), *handles[1:], ctypes.byref(reason),
         ctypes.byref(residual))
    return reason.value, residual.value


def estimate_spectrum(ksp: KSP) -> tuple[float, float, float | None]:
    """The least and the greatest eigenvalue of W^-1 T, and the predicted rate of the stationary iteration or None."""
    lowest, highest, rate = ctypes.c_double(), ctypes.c_double(), ctypes.c_double()
    call("TSCSPEstimateSpectrum", _handle(ksp, "KSP"), *map(ctypes.byref, (lowest, highest, rate)))
    return lowest.value, highest.value, rate.value if rate.value >= 0 else None
