"""One solver for a dozen matrices in turn. What it keeps from one solve must not make the next one wrong."""
from __future__ import annotations

from typing import Iterator

from dice import Dice
from families import draw_family
from problems import SOURCES, Problem
from reference import Reference
from solvers import Settings, Solver
from stories import STORIES, narrow_band
from verdicts import Solve

METHODS = {"tscsp": 16, "gmres": 8, "fgmres": 6, "bcgs": 2, "tfqmr": 1, "cgs": 1, "tcqmr": 1}


def solves(seed: int, only: str | None) -> Iterator[Solve]:
    dice = Dice(seed, "sequence")
    family = draw_family(dice, "sequence", only)
    problem = Problem(dice, family, plain=dice.chance(0.6))
    # The other stories would change the null space, or push modes below the shift of the reference
    story = narrow_band if problem.singular else dice.pick_by_weight(STORIES)
    tolerance = 10.0 ** -dice.pick(4, 5, 6, 8, 8, 8, 10, 12)
    settings = Settings.draw(dice, problem, dice.pick_by_weight(METHODS), tolerance, reuse=dice.chance(0.65))
    source, in_place, warm_start = dice.pick(*SOURCES), dice.chance(0.5), dice.chance(0.25)
    with_adjoint = dice.chance(0.3) and problem.may_transpose

    solver, last = None, None
    for number, step in enumerate(story(dice, problem.body, problem.model.frequency or 1.0)):
        system = problem.system(step.material, step.frequency, step.spoil)
        if solver is None:
            solver = Solver(problem, system, settings)
        else:
            solver.update(system, in_place)
        reference = Reference(system.A, problem.observe)
        circumstances = dict(story=story.__name__, step=number, frequency=step.frequency, mishap=step.mishap,
                             in_place=in_place)

        b = problem.right_hand_side(Dice(seed, "source"), system, source)
        outcome = solver.solve(b, last if warm_start else None)
        last = outcome.x if outcome.converged else None
        yield Solve(problem, settings, dict(circumstances, source=source, warm_start=warm_start), outcome,
                    reference.solve(b))
        if with_adjoint:
            b = problem.right_hand_side(Dice(seed, "adjoint source"), system, "point")
            yield Solve(problem, settings, dict(circumstances, source="point", transposed=True),
                        solver.solve(b, transposed=True), reference.solve(b, transposed=True))
    if solver is not None:
        solver.close()
