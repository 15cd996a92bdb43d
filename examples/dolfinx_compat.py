"""Two names of today's DOLFINx, for Debian's 0.5 too.

From DOLFINx 0.10 on they are its own, and a copy of an example can do without this file:

    from dolfinx.fem import functionspace
    from dolfinx.fem.petsc import LinearProblem
"""
from __future__ import annotations

import inspect
from typing import Any

from dolfinx import fem
from dolfinx.fem import petsc
from petsc4py import PETSc


class ProblemWithPrefix(petsc.LinearProblem):
    """An older LinearProblem makes up a prefix, which no option from outside can know."""

    def __init__(self, *forms: Any, petsc_options_prefix: str, petsc_options: dict[str, Any] | None = None,
                 **keywords: Any) -> None:
        super().__init__(*forms, **keywords)
        for name, value in (petsc_options or {}).items():
            PETSc.Options(petsc_options_prefix)[name] = value
        self.solver.setOptionsPrefix(petsc_options_prefix)
        self.solver.setFromOptions()


takes_prefix = "petsc_options_prefix" in inspect.signature(petsc.LinearProblem).parameters
LinearProblem = petsc.LinearProblem if takes_prefix else ProblemWithPrefix
functionspace = getattr(fem, "functionspace", fem.FunctionSpace)
