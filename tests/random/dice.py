"""Random choices that depend on a seed alone, and so are the same on every rank and in every run."""
from __future__ import annotations

from typing import Any, TypeVar
from zlib import crc32

import numpy as np

from reference import Array

Value = TypeVar("Value")


class Dice(np.random.Generator):
    """Each purpose has its own stream, so that one more choice in the code, or a failed solve, moves no other."""

    def __init__(self, seed: int, purpose: str) -> None:
        super().__init__(np.random.PCG64([seed, crc32(purpose.encode())]))
        self.seed, self.purpose = seed, purpose
        self.notes: dict[str, Any] = {}

    def branch(self, purpose: str) -> Dice:
        return Dice(self.seed, f"{self.purpose}, {purpose}")

    def note(self, name: str, value: Value) -> Value:
        """Keeps a choice for the report."""
        self.notes[name] = value
        return value

    def pick(self, *options: Value) -> Value:
        """An option that is given twice is twice as likely."""
        return options[self.integers(len(options))]

    def pick_by_weight(self, weights: dict[Value, int]) -> Value:
        return self.pick(*(option for option, weight in weights.items() for _ in range(weight)))

    def chance(self, probability: float) -> bool:
        return self.uniform() < probability

    def power_of_ten(self, lowest: float, highest: float) -> float:
        return float(10 ** self.uniform(lowest, highest))

    def complex_noise(self, count: int) -> Array:
        return self.standard_normal(count) + 1j * self.standard_normal(count)
