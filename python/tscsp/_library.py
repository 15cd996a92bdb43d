"""Loads the plugin into petsc4py's PETSc, and calls its C functions."""
from __future__ import annotations

import ctypes
import importlib
import json
import os
import sys
from pathlib import Path
from types import ModuleType

from ._flavour import find_petsc

PATH = Path(__file__).resolve().with_name("libtscsp.so")
REINSTALL = "pip install --force-reinstall --no-cache-dir SOURCE"


def _read_build() -> dict[str, str]:
    record = PATH.with_name("build.json")
    if not record.exists():
        raise ImportError(f"{PATH.parent} is the source of tscsp, with no library. Install it with `pip install .`")
    return dict(json.loads(record.read_text(encoding="utf-8")))


BUILD = _read_build()
# conda writes the environment's path into the record as the user has spelt it, perhaps through a link
BUILT_FOR = f"{BUILD['petsc']}, in {os.path.realpath(BUILD['home'])}"


def _load() -> ctypes.PyDLL:
    """The library of another PETSc would bring that PETSc into the process, so the check comes first."""
    try:
        running = "{description}, in {home}".format_map(find_petsc())
    except ImportError as error:
        raise ImportError(f"tscsp needs the petsc4py of {BUILT_FOR}, but finds none: {error}") from error
    if running != BUILT_FOR:
        raise ImportError(f"tscsp was built for {BUILT_FOR}, but petsc4py uses {running}. Select the former with "
                          f"PETSC_DIR and PETSC_ARCH, or build tscsp again: {REINSTALL}")
    try:
        # An options file may have loaded another copy, and only that one knows the solvers that it has made
        return ctypes.PyDLL("libtscsp.so." + BUILD["version"].split(".")[0], os.RTLD_NOLOAD)
    except OSError:
        pass
    try:
        return ctypes.PyDLL(str(PATH))
    except OSError as error:
        raise ImportError(f"tscsp cannot load its library: {error}. If PETSc or a package of its has changed, "
                          f"build tscsp again: {REINSTALL}") from error


library = _load()


def _start() -> None:
    """The program has not asked for PETSc, so it keeps its signals. PETSc's handler would abort it on a broken pipe."""
    library.PetscOptionsSetValue(None, b"-no_signal_handler", None)
    try:
        importlib.import_module("petsc4py.PETSc")
    finally:
        library.PetscOptionsClearValue(None, b"-no_signal_handler")


def petsc() -> ModuleType:
    """petsc4py's PETSc, started if need be, with the types registered."""
    if "petsc4py.PETSc" not in sys.modules:
        _start()
    from petsc4py import PETSc

    if not PETSc.Sys.isInitialized():
        raise RuntimeError("PETSc is not running: it has been finalised, or petsc4py.init() is still to come")
    if library.TSCSPInitializePackage():
        raise ImportError(f"the running PETSc is not the {BUILT_FOR} that tscsp was built for. "
                          f"Build tscsp again: {REINSTALL}")
    return PETSc  # type: ignore[no-any-return]


def call(name: str, *arguments: object) -> None:
    """A function of the plugin's or of PETSc's."""
    PETSc = petsc()
    code = getattr(library, name)(*arguments)
    if not code:
        return
    error, message = PETSc.Error(code), ctypes.c_char_p()
    # A recent petsc4py puts the message only into the errors that it raises itself
    if getattr(error, "_traceback", None) == [] and not library.PetscErrorMessage(code, None, ctypes.byref(message)):
        error._traceback.append((message.value or b"").decode(errors="replace"))
    raise error


def register() -> None:
    """Starting PETSc here would rob a later petsc4py.init() of its arguments. So PETSc is told to load us then."""
    module = sys.modules.get("petsc4py.PETSc")
    has_started = module is not None and module.Sys.isInitialized()
    splits_path = any(sign in str(PATH) for sign in ",:$")  # as PETSc would read it
    # The program's own value of the option would replace ours
    is_taken = "-dll_prepend" in [*sys.argv, *os.environ.get("PETSC_OPTIONS", "").split()]
    if has_started or splits_path or not os.access(PATH, os.X_OK):
        petsc()
    elif library.PetscOptionsSetValue(None, b"-dll_append" if is_taken else b"-dll_prepend", os.fsencode(PATH)):
        raise ImportError("tscsp cannot set an option of PETSc. Import petsc4py.PETSc before it")
