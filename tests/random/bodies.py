"""What all families share: a box with a grid, a material that varies from cell to cell, and walls."""
from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

import systems
from dice import Dice
from reference import Array


def _unit_box(points: Array) -> Array:
    return (points - points.min(0)) / np.ptp(points, axis=0)


def draw_region(dice: Dice, cells: Array, shape: str) -> Array:
    """For each cell, 1 inside and 0 outside. Islands and shells make the modes that a preconditioner may not see."""
    place = _unit_box(cells)
    if shape in ("island", "islands"):
        count, largest = (1, 0.15) if shape == "island" else (int(dice.integers(2, 14)), 0.08)
        centres, radii = (dice.uniform(*span, (count, 1, cells.shape[1])) for span in ((0.2, 0.8), (0.03, largest)))
        return 1.0 * (abs(place - centres) < radii).all(2).any(0)
    if shape == "shell":
        radius, inner = abs(place - 0.5).max(1), dice.uniform(0.1, 0.3)
        return 1.0 * ((radius > inner) & (radius < inner + 0.1))
    if shape == "film":  # one cell thick: a coating all around, or a cut across
        level = abs(place - 0.5).max(1) if dice.chance(0.5) else place[:, 0] / 2
        return 1.0 * np.isclose(level, level[np.argmin(abs(level - 0.25))])
    if shape == "layers":
        return 1.0 * dice.integers(0, 2, 8)[np.minimum((8 * place[:, 0]).astype(int), 7)]
    if shape == "checker":
        return 1.0 * ((0.999 * dice.integers(3, 9) * place).astype(int).sum(1) % 2)
    if shape == "graded noise":
        return dice.uniform(size=len(cells))
    if shape == "binary noise":
        return 1.0 * (dice.uniform(size=len(cells)) < 0.3)
    assert shape == "none", shape
    return np.zeros(len(cells))


@dataclass(frozen=True)
class Limits:
    """The bodies on which a family makes sense."""
    contrast: float = 1.5  # of the material, in decades at most
    dimensions: tuple[int, ...] = (2,)
    unknowns_per_node: int = 1
    may_be_stretched: bool = False  # cells that grow towards the walls
    may_be_flat: bool = True
    may_float: bool = False  # no Dirichlet wall


class Body:
    def __init__(self, dice: Dice, limits: Limits, unknowns: int) -> None:
        self.axes = self._draw_axes(dice, limits, unknowns)
        self.cells, self.points = systems._centres(self.axes), systems._points(self.axes)
        self.length = float(np.ptp(self.axes[0]))
        self.position = _unit_box(self.points)[:, 0]  # of each node, from 0 at the left wall to 1 at the right
        self.volume = systems._lumped(self.axes, 1.0)

        shape = dice.pick("none", "island", "island", "islands", "islands", "shell", "layers", "checker",
                          "graded noise", "binary noise")
        self.region = draw_region(dice, self.cells, dice.note("region", shape))
        contrast = dice.power_of_ten(0, limits.contrast) ** dice.pick(1, 1, -1)
        self.material = dice.note("contrast", contrast) ** self.region

        self.walls = dice.note("walls", dice.pick("all", "one", "two", "none" if limits.may_float else "one"))
        left, right = self.position == 0, self.position == 1
        self.fixed = {"all": systems._boundary(self.points), "one": left, "two": left | right,
                      "none": left & right}[self.walls]

    @staticmethod
    def _draw_axes(dice: Dice, limits: Limits, unknowns: int) -> list[Array]:
        dimension = dice.note("dimension", dice.pick(*limits.dimensions))
        if dimension == 3:  # the reference solve would take too long on more
            unknowns = min(unknowns, 4400)
        m = dice.note("m", max(int(np.ceil((unknowns / limits.unknowns_per_node) ** (1 / dimension))) - 1, 4))
        length = dice.note("length", dice.pick(1.0, 1.0, 1e-3, 1e3))
        if limits.may_be_stretched and dice.chance(0.25):
            growth = dice.note("growth", dice.power_of_ten(0, 3) ** (3 / m))
            return [systems._padded(m - 2 * (m // 3), m // 3, length / m, growth)] * dimension
        aspect = dice.note("aspect", dice.power_of_ten(-3, 0)) if limits.may_be_flat and dice.chance(0.25) else 1
        return [np.linspace(0, length * (aspect if k else 1), m + 1) for k in range(dimension)]

    def stiffness(self, coefficient: Array | float) -> sp.spmatrix:
        return systems._stiffness(self.axes, coefficient)

    def mass(self, coefficient: Array | float = 1.0) -> sp.spmatrix:
        """Scaled so that a frequency of about 1 balances it with the stiffness, at any length."""
        return sp.diags(systems._lumped(self.axes, coefficient) / self.length**2)

    def edge_mass(self, coefficient: Array | float = 1.0) -> sp.spmatrix:
        return systems._edge_mass(self.axes, coefficient) / self.length**2
