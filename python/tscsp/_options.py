"""A solver's own options, apart from those of the program.

These are functions and no context managers, since Ctrl-C could keep a manager's exit from running.
"""
from __future__ import annotations

import ctypes
import os
import threading
import weakref
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, Union

from ._library import call, library, petsc

Options = Union[str, Mapping[str, object], None]
Result = TypeVar("Result")

_lock = threading.RLock()  # PETSc has one stack of databases, and serves one thread at a time
# A child must not inherit half of another thread's solve
os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


def exclusively(action: Callable[..., Result], *arguments: Any) -> Result:
    """Keeps other threads out of PETSc, and at the end frees the objects that were dropped."""
    with _lock:
        PETSc = petsc()
        try:
            return action(*arguments)
        finally:
            # petsc4py may only put an object aside when its last reference goes
            PETSc.garbage_cleanup(PETSc.COMM_SELF)


class Database:
    """Nested solvers read the default database as they are made, so this one takes its place while it is active."""

    def __init__(self, options: Options) -> None:
        self._handle, self._is_active = ctypes.c_void_p(), False
        exclusively(call, "PetscOptionsCreate", ctypes.byref(self._handle))
        weakref.finalize(self, library.PetscOptionsDestroy, ctypes.byref(self._handle)).atexit = False
        self.given = self.run(_insert, options)

    def run(self, action: Callable[..., Result], *arguments: Any) -> Result:
        """With this database active."""
        return exclusively(lambda: self._run_active(action, arguments))

    def _run_active(self, action: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
        # The collector runs the finalizers of a cycle first, and a __del__ in it may still reach the solver
        if not self._handle:
            raise ValueError("the solver has been closed")
        self.check_is_idle()
        # Straight into C: any Python on the way would give Ctrl-C a chance to part the two calls
        push, pop = library.PetscOptionsPush, library.PetscOptionsPop
        try:
            self._is_active = True
            push(self._handle)
            return action(*arguments)
        finally:
            self._is_active = False
            pop()

    def check_is_idle(self) -> None:
        if self._is_active:
            raise RuntimeError("a callback cannot solve with, update or close the solver that has called it. "
                               "To end the solve, raise an exception")

    def unused(self) -> list[str]:
        names = []
        for name in self.given:
            used = ctypes.c_int()
            call("PetscOptionsUsed", self._handle, name.encode(), ctypes.byref(used))
            if not used.value:
                names.append("-" + name)
        return names


def _insert(options: Options) -> dict[str, str]:
    database = petsc().Options()
    if isinstance(options, str):
        database.insertString(options)
    else:
        for name, value in (options or {}).items():
            database[name] = value
    return dict(database.getAll())
