"""Solvers for complex symmetric systems (W + iT) z = b, for petsc4py, DOLFINx and SciPy.

The import registers the KSP type "tscsp" and the PC types in petsc4py, whether that has started or not.
"""
from . import _library
from .functions import *  # noqa: F401, F403
from .functions import __all__ as _functions
from .nedelec import attach_nedelec
from .solver import ConvergenceError, Solver, solve

__all__ = ["ConvergenceError", "Solver", "attach_nedelec", "solve", *_functions]
__version__: str = _library.BUILD["version"]

_library.register()
