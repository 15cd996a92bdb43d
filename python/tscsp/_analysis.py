"""Lets the solvers of one pattern share what depends on the pattern alone, for as long as one of them lives."""
from __future__ import annotations

import weakref
from typing import TYPE_CHECKING

from ._library import petsc
from .functions import SPLITTINGS, share_analysis

if TYPE_CHECKING:
    from petsc4py.PETSc import KSP

    from ._storage import Compressed


class Analysis:
    """It lies in a PC that is never set up."""

    def __init__(self) -> None:
        PETSc = petsc()
        self._keeper = PETSc.PC().create(PETSc.COMM_SELF)
        self._keeper.setType("tscsp")

    def offer_to(self, ksp: KSP) -> None:
        share_analysis(ksp, self._keeper)

    def take_from(self, ksp: KSP) -> None:
        if ksp.getPC().getType() in SPLITTINGS:
            share_analysis(self._keeper, ksp)


_alive: weakref.WeakValueDictionary[tuple[int, int], Analysis] = weakref.WeakValueDictionary()


def analysis_for(A: Compressed) -> Analysis:
    """The counts are key enough, since the library compares the patterns themselves."""
    key = A.shape[0], A.nnz
    return _alive.get(key) or _alive.setdefault(key, Analysis())
