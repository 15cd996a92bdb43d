"""How the matrix of a sequence changes from step to step. A new story is one function, and one entry of STORIES."""
from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from bodies import Body, draw_region
from dice import Dice
from reference import Array

STEPS = 12


@dataclass
class Step:
    material: Array
    frequency: float
    mishap: str = "none"
    spoil: Callable[[sp.spmatrix], sp.spmatrix] | None = None


def changing_part(dice: Dice, body: Body) -> Array:
    shape = dice.pick("island", "shell", "islands", "film", "film", "film")
    return draw_region(dice, body.cells, dice.note("changing part", shape))


def down_to_zero(dice: Dice, body: Body, frequency: float) -> Iterator[Step]:
    decades = dice.uniform(1, 10)
    for k in range(STEPS - 1):
        yield Step(body.material, frequency * 10 ** (-decades * k / STEPS))
    yield Step(body.material, 0.0)


def up_from_zero(dice: Dice, body: Body, frequency: float) -> Iterator[Step]:
    decades = dice.uniform(1, 10)
    yield Step(body.material, 0.0)
    for k in range(1, STEPS):
        yield Step(body.material, frequency * 10 ** (decades * (k / STEPS - 0.7)))


def narrow_band(dice: Dice, body: Body, frequency: float) -> Iterator[Step]:
    """Across the model's own frequency, which may be a resonance."""
    spacing = dice.power_of_ten(-3.9, -0.95)
    for k in range(STEPS):
        yield Step(body.material, frequency * (1 + (k - STEPS // 2) * spacing))


def drifting_material(dice: Dice, body: Body, frequency: float) -> Iterator[Step]:
    part, rate = changing_part(dice, body), dice.power_of_ten(0.1, 1) ** dice.pick(1, -1)
    for k in range(STEPS):
        yield Step(body.material * rate ** (k * part), frequency)


def vanishing_material(dice: Dice, body: Body, frequency: float) -> Iterator[Step]:
    """As in topology optimisation."""
    part = changing_part(dice, body)
    for k in range(STEPS):
        yield Step(body.material * np.maximum(1e-9, (1 - part * min(k / 9, 1)) ** 3), frequency)


def switches(dice: Dice, body: Body, frequency: float) -> Iterator[Step]:
    """A slow sweep, in which a part changes twice, at once and by up to nine decades."""
    material, parts = body.material, {5: changing_part(dice, body), 8: draw_region(dice, body.cells, "shell")}
    for k in range(STEPS):
        if k in parts:
            material = body.material * dice.power_of_ten(-9, 9) ** parts[k]
        yield Step(material, frequency * (1 + 0.02 * k))


def spoil(mishap: str, amount: float, place: float, A: sp.spmatrix) -> sp.spmatrix:
    n = A.shape[0]
    row, far = int(place * n), (int(place * n) + n // 3) % n
    if mishap == "skew":
        return A + amount * (sp.triu(A, 1) - sp.tril(A, -1))
    if mishap == "indefinite":
        return A - amount * sp.diags(A.diagonal().real)
    if mishap == "new pattern":
        tie = sp.csr_matrix(([1.0, -1.0], ([0, 0], [row, far])), (1, n))
        return A + abs(A[row, row]) * tie.T @ tie
    if mishap == "nan":
        return A + sp.csr_matrix(([np.nan], ([row], [row])), A.shape)
    if mishap == "empty row":
        return sp.diags(1.0 * (np.arange(n) != row)) @ A
    return {"shrunk": amount**3, "zero": 0.0}[mishap] * A


def mishaps(dice: Dice, body: Body, frequency: float) -> Iterator[Step]:
    """A slow sweep with three odd or unsolvable matrices in it. They must not spoil the solves that follow."""
    for k in range(STEPS):
        step = Step(body.material, frequency * (1 + 0.02 * k))
        if k in (3, 6, 9):
            step.mishap = dice.pick("skew", "indefinite", "new pattern", "nan", "empty row", "shrunk", "zero")
            step.spoil = partial(spoil, step.mishap, dice.power_of_ten(-7, -0.5), dice.uniform(0.2, 0.8))
        yield step


# With how often each is drawn
STORIES = {down_to_zero: 2, up_from_zero: 1, narrow_band: 1, drifting_material: 2, vanishing_material: 1, switches: 2,
           mishaps: 1}
