"""Whether a solve kept the promise that converged means right, and that what a direct solver solves, we solve."""
from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import Any

from problems import Problem
from reference import Answer
from solvers import MAY_REFUSE, NAMES_STAGE, Outcome, Settings


class Verdict(Enum):
    RIGHT = "right"
    WRONG = "WRONG"  # converged, with an error over 100 times both the tolerance and the direct solver's
    FAILED = "FAILED"  # not converged, where the direct solver's error is below 100 times the tolerance
    TOO_HARD = "too hard"  # not converged, where the direct solver is no better
    REFUSED = "refused"  # not converged, by a method that may, or by a named stage
    NOT_JUDGED = "not judged"  # the reference has fewer than three digits


@dataclass
class Solve:
    problem: Problem
    settings: Settings
    circumstances: dict[str, Any]  # the source, the guess, the step of a sequence, and so on
    outcome: Outcome
    answer: Answer
    others: tuple[Answer, ...] = ()  # of a block, which fails as a whole if one column is too hard

    @property
    def error(self) -> float:
        return self.answer.error(self.outcome.x)

    @property
    def verdict(self) -> Verdict:
        """Each comparison is written so that NaN falls on the safe side."""
        tolerance, direct_error = self.settings.tolerance, self.answer.direct_error
        if not direct_error < 1e-3:
            return Verdict.NOT_JUDGED
        if self.outcome.converged:
            return Verdict.RIGHT if self.error <= self.answer.allowed_error(tolerance) else Verdict.WRONG
        if self.settings.method in MAY_REFUSE or NAMES_STAGE:
            return Verdict.REFUSED
        solvable = all(answer.direct_error < 100 * tolerance for answer in (self.answer, *self.others))
        return Verdict.FAILED if solvable else Verdict.TOO_HARD
