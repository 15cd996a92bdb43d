"""A solver's own options, apart from those of the program."""
from __future__ import annotations

import contextlib
import ctypes
import threading
import weakref
from collections.abc import Iterator, Mapping
from typing import Union

from ._library import call, library, petsc

Options = Union[str, Mapping[str, object], None]

_lock = threading.RLock()  # PETSc has one stack of databases, and serves one thread at a time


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
        with _lock:
            call("PetscOptionsPush", self._handle)
            try:
                yield
            finally:
                call("PetscOptionsPop")
                # petsc4py may only put an object aside when its last reference goes
                petsc().garbage_cleanup(petsc().COMM_SELF)

    def unused(self) -> list[str]:
        names = []
        for name in self.given:
            used = ctypes.c_int()
            call("PetscOptionsUsed", self._handle, name.encode(), ctypes.byref(used))
            if not used.value:
                names.append("-" + name)
        return names
