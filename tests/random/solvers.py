"""The plugin as a program uses it that knows only PETSc: chosen by options, and loaded through PETSC_OPTIONS."""
from __future__ import annotations

import ctypes
from dataclasses import dataclass
from typing import Callable

import numpy as np
from petsc4py import PETSc

from dice import Dice
from disguises import System
from problems import Problem
from reference import Array
from storage import Storage
from stored import IS_COMPLEX, own

PREFIX = "random_"
# The residual of their recurrences drifts from the true one. They must be right, or say that they are not.
MAY_REFUSE = "tfqmr", "cgs", "tcqmr"
# PETSC_OPTIONS may name a stage for every solve, which then gets systems that it is not meant for
NAMES_STAGE = PETSc.Options(PREFIX).hasName("pc_splitting_stage")


def _library() -> ctypes.PyDLL:
    """The plugin that PETSc has loaded. PETSc's own functions can be reached through it too."""
    path = PETSc.Options().getString("dll_append", "")
    if not path:
        raise SystemExit("Load the plugin with PETSC_OPTIONS='-options_file BUILD/share/tscsp/petsc-plugin.conf'")
    return ctypes.PyDLL(path)


LIBRARY = _library()


def _call(name: str, *arguments: object) -> None:
    """For the functions that petsc4py lacks."""
    code = getattr(LIBRARY, name)(*(ctypes.c_void_p(argument.handle) if hasattr(argument, "handle") else argument
                                    for argument in arguments))
    if code:
        raise PETSc.Error(code)


def describe(pc: PETSc.PC) -> str:
    description = ctypes.c_char_p()
    _call("PCSplittingGetDescription", pc, ctypes.byref(description))
    return (description.value or b"").decode()


@dataclass
class Settings:
    method: str
    tolerance: float
    options: str
    layout: str
    form: str

    @staticmethod
    def draw(dice: Dice, problem: Problem, method: str, tolerance: float, reuse: bool) -> Settings:
        options = [f"-ksp_type {method}", f"-ksp_rtol {tolerance:.0e}", "-ksp_max_it 2000", problem.options]
        if method != "tscsp":
            options.insert(1, "-pc_type tscsp")
        if method in MAY_REFUSE and dice.chance(0.5):
            options.append("-ksp_pc_side right")
        if reuse:
            options.append("-pc_splitting_reuse 1")
        layout = dice.pick("interleaved", "interleaved", "nest", "halves")
        form = dice.pick("rotation", "rotation", "row", "column")
        return Settings(method, tolerance, " ".join(filter(None, options)), "plain" if IS_COMPLEX else layout, form)

    def __str__(self) -> str:
        return self.options if self.layout == "plain" else f"{self.options}, {self.layout} {self.form}"


@dataclass
class Outcome:
    x: Array
    converged: bool
    ending: str  # the reason and the iterations, or PETSc's error
    description: str  # what the plugin found and chose
    raised: bool = False


class Solver:
    """One KSP. All solvers share a prefix, so close one before making the next."""

    def __init__(self, problem: Problem, system: System, settings: Settings) -> None:
        self.settings, hints = settings, problem.model.hints
        self.storage = Storage(system.A.shape[0], hints, settings.layout, settings.form)
        self.ksp = PETSc.KSP().create()
        self.ksp.setOptionsPrefix(PREFIX)
        self.options = dict(zip(settings.options.split()[::2], settings.options.split()[1::2]))
        for name, value in self.options.items():
            PETSc.Options(PREFIX)[name[1:]] = value
        self._set_new_matrices(system)
        self.ksp.setFromOptions()
        if "coordinates" in hints:
            self.ksp.getPC().setCoordinates(hints["coordinates"][own(len(hints["coordinates"]))])

    def _set_new_matrices(self, system: System) -> None:
        self.system, self.matrix = system, self.storage.matrix(system.A)
        pmat = self.matrix if system.pmat is None else self.storage.matrix(system.pmat)
        self.storage.attach_hints(pmat)
        self.ksp.setOperators(self.matrix, pmat)

    def update(self, system: System, in_place: bool) -> None:
        """Some programs make a new matrix for new values, and others fill the one that they have."""
        old, new = self.system.A, system.A
        same_pattern = np.array_equal(old.indptr, new.indptr) and np.array_equal(old.indices, new.indices)
        if in_place and same_pattern and self.settings.layout != "nest" and system.pmat is None:
            self.storage.matrix(new).copy(self.matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            self.matrix.assemble()
            self.ksp.setOperators(self.matrix)
        else:
            self._set_new_matrices(system)

    def solve(self, b: Array, guess: Array | None = None, transposed: bool = False) -> Outcome:
        conjugate_b, conjugate_x = self.storage.conjugates(transposed)
        right = self.storage.vector(b, conjugate_b)
        x = self.storage.vector(np.zeros_like(b) if guess is None else guess, conjugate_x)
        self.ksp.setInitialGuessNonzero(guess is not None)
        solve = self.ksp.solveTranspose if transposed else self.ksp.solve
        return self._outcomes(lambda: solve(right, x), lambda: [x], conjugate_x)[0]

    def solve_block(self, B: Array) -> list[Outcome]:
        """KSPMatSolve(), with an outcome for each column."""
        conjugate_b, conjugate_x = self.storage.conjugates(False)
        right, X = self.storage.columns(B, conjugate_b), self.storage.columns(np.zeros_like(B))
        self.ksp.setInitialGuessNonzero(False)
        return self._outcomes(lambda: _call("KSPMatSolve", self.ksp, right, X),
                              lambda: [X.getColumnVector(k) for k in range(B.shape[1])], conjugate_x)

    def _outcomes(self, solve: Callable[[], None], solutions: Callable[[], list[PETSc.Vec]],
                  conjugate: bool) -> list[Outcome]:
        try:
            solve()
            raised, ending = False, f"reason {self.ksp.reason} after {self.ksp.its} iterations"
        except PETSc.Error as error:
            raised, ending = True, " ".join(str(error).split())[-300:]
        converged, words = not raised and self.ksp.reason > 0, describe(self.ksp.getPC())
        return [Outcome(self.storage.gather(x, conjugate), converged, ending, words, raised) for x in solutions()]

    def close(self) -> None:
        self.ksp.destroy()
        self.matrix.destroy()
        for name in self.options:
            del PETSc.Options(PREFIX)[name[1:]]
        PETSc.garbage_cleanup()
