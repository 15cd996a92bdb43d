"""A solver's own options, apart from those of the program."""
from __future__ import annotations

import contextlib
import ctypes
import os
import threading
import weakref
from collections.abc import Iterator, Mapping
from typing import Union

from ._library import call, library, petsc

Options = Union[str, Mapping[str, object], None]

_lock = threading.RLock()  # PETSc has one stack of databases, and serves one thread at a time
# A child must not inherit half of another thread's solve
os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


@contextlib.contextmanager
def exclusively() -> Iterator[None]:
    """Keeps other threads out of PETSc, and at the end frees the objects that were dropped."""
    with _lock:
        PETSc = petsc()
        try:
            yield
        finally:
            # petsc4py may only put an object aside when its last reference goes
            PETSc.garbage_cleanup(PETSc.COMM_SELF)


class Database:
    """Nested solvers read the default database as they are made, so this one takes its place while it is active."""

    def __init__(self, options: Options) -> None:
        self._handle = ctypes.c_void_p()
        with _lock:
            call("PetscOptionsCreate", ctypes.byref(self._handle))
        weakref.finalize(self, library.PetscOptionsDestroy, ctypes.byref(self._handle)).atexit = False
        with self.active():
            database = petsc().Options()
            if isinstance(options, str):
                database.insertString(options)
            else:
                for name, value in (options or {}).items():
                    database[name] = value
            self.given: dict[str, str] = database.getAll()

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        with exclusively():
            # The collector runs the finalizers of a cycle first, and a __del__ in it may still reach the solver
            if not self._handle:
                raise ValueError("the solver has been closed")
            # Straight into C: any Python on the way would give Ctrl-C a chance to part the two calls
            push, pop = library.PetscOptionsPush, library.PetscOptionsPop
            try:
                push(self._handle)
                yield
            finally:
                pop()

    def unused(self) -> list[str]:
        names = []
        for name in self.given:
            used = ctypes.c_int()
            call("PetscOptionsUsed", self._handle, name.encode(), ctypes.byref(used))
            if not used.value:
                names.append("-" + name)
        return names
