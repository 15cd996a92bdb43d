"""From a seed to a problem: a family's model on a body, in a disguise, with its right-hand sides."""
from __future__ import annotations

from typing import Callable

import numpy as np
import scipy.sparse as sp

from bodies import Body
from dice import Dice
from disguises import Disguise, System
from families import FAMILIES
from reference import Array

SOURCES = "point", "dipole", "smooth", "smooth and dirichlet", "noise", "image", "dirichlet", "dirichlet"
SIZES = {(16, 500): 12, (500, 1500): 60, (1500, 2500): 20, (4400, 5200): 7, (8000, 15000): 1}  # with their weights
# The plugin factors the subsystem up to 4,000 unknowns. Without that limit a small system takes a large one's route.
AS_IF_LARGE = "-pc_splitting_factor_limit 0"
# A small system's direct solver is the simplicial one. Any option for MUMPS gives it that of a large system.
MUMPS_ONLY = "-splitting_mat_mumps_icntl_4 0"


def draw_size(dice: Dice) -> tuple[int, str]:
    """About so many unknowns, and the options that go with them."""
    low, high = dice.pick_by_weight(SIZES)
    unknowns = int(dice.integers(low, high))
    options = [AS_IF_LARGE] * (high <= 2500 and dice.chance(0.7)) + [MUMPS_ONLY] * dice.branch("package").chance(0.3)
    return unknowns, " ".join(options)


class Problem:
    def __init__(self, dice: Dice, family: str, plain: bool = False) -> None:
        self.family, self.notes = family, dice.notes
        unknowns, self.options = draw_size(dice)
        self.body = Body(dice, FAMILIES[family].limits, unknowns)
        self.model = FAMILIES[family].build(dice, self.body)
        dice.note("frequency", self.model.frequency)
        dice.note("hints", "+".join(self.model.hints) or "none")
        self.disguise = Disguise(dice, self.model, self.model.assemble(self.body.material, self.model.frequency), plain)
        self.singular = self.model.observe is not None
        self.observe = self.disguise.observation(self.model.observe) if self.singular else None
        # Otherwise a right-hand side that is consistent with A is not so with its transpose
        self.may_transpose = not self.singular or self.disguise.scaling.keeps_symmetry

    def system(self, material: Array, frequency: float,
               spoil: Callable[[sp.spmatrix], sp.spmatrix] | None = None) -> System:
        A = sp.csr_matrix(self.model.assemble(material, frequency))
        pmat = self.model.assemble_pmat(material, frequency) if self.model.assemble_pmat else None
        return self.disguise.system(spoil(A) if spoil else A, pmat)

    def right_hand_side(self, dice: Dice, system: System, source: str) -> Array:
        """Always in the range of the matrix."""
        if source == "image":
            return system.A @ self.disguise.solution(dice.complex_noise(self.disguise.size))
        unknowns = self.model.unknowns
        values = ("dirichlet" in source) * unknowns.fixed * (1 - unknowns.position)
        load = self._load(dice, source)
        if not (load[~unknowns.fixed].any() or values.any()):
            load = self._load(dice, "point")
        return self.disguise.right_hand_side(system, load, values)

    def _load(self, dice: Dice, source: str) -> Array:
        unknowns, balanced = self.model.unknowns, self.model.balanced_loads
        load = np.zeros(len(unknowns.fixed), complex)
        if source == "dirichlet":
            return load
        if balanced is not None and (self.singular or source in ("smooth", "dipole")):
            count = balanced.shape[1]
            chosen = dice.choice(count, {"point": 1, "dipole": 2, "noise": count}.get(source, count // 50 + 1), False)
            return sp.csc_matrix(balanced)[:, chosen] @ (dice.complex_noise(count) if source == "noise"
                                                         else np.ones(len(chosen)))
        if source == "noise":
            return unknowns.weight * dice.complex_noise(len(load))
        if "smooth" in source:
            return unknowns.weight * (1 + unknowns.position)
        charges = [1] if source == "point" else [1, -1]
        load[dice.choice(np.flatnonzero(~unknowns.fixed & (unknowns.weight > 0)), len(charges), False)] = charges
        return load
