"""Solvers for complex symmetric systems (W + iT) z = b, for petsc4py, DOLFINx and SciPy.

The import registers the KSP type "tscsp" and the PC types in petsc4py, whether that has started or not.
"""
import importlib
from typing import TYPE_CHECKING, Any

from . import _library
from ._config import show_config
from ._errors import ConvergenceError
from .functions import *  # noqa: F401, F403
from .functions import __all__ as _functions
from .nedelec import attach_nedelec

if TYPE_CHECKING:
    from .solver import Solver, solve

__all__ = ["ConvergenceError", "Solver", "attach_nedelec", "show_config", "solve", *_functions]
__version__: str = _library.BUILD["version"]

_library.register()


def __getattr__(name: str) -> Any:
    """These need SciPy or pymatsolver, which a user of petsc4py may not have."""
    if name in ("solver", "pymatsolver"):
        return importlib.import_module("." + name, __name__)
    if name in ("Solver", "solve"):
        return getattr(importlib.import_module(".solver", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
