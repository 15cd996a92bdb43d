"""One matrix, solved three times by -ksp_type tscsp and three times by a Krylov method of PETSc's."""
from __future__ import annotations

from typing import Iterator

import numpy as np

from dice import Dice
from disguises import System
from families import FAMILIES
from problems import SOURCES, Problem
from reference import Array, Reference
from solvers import MAY_REFUSE, Settings, Solver
from verdicts import Solve

KRYLOV_METHODS = {"gmres": 10, "fgmres": 5, "bcgs": 5, "tfqmr": 1, "cgs": 1, "tcqmr": 1}


def solves(seed: int) -> Iterator[Solve]:
    dice = Dice(seed, "single")
    problem = Problem(dice, dice.pick_by_weight({name: family.single for name, family in FAMILIES.items()}))
    system = problem.system(problem.body.material, problem.model.frequency)
    reference = Reference(system.A, problem.observe)
    for method in "tscsp", dice.pick_by_weight(KRYLOV_METHODS):
        yield from solve_three_times(Dice(seed, method), problem, system, reference, method)


def solve_three_times(dice: Dice, problem: Problem, system: System, reference: Reference,
                      method: str) -> Iterator[Solve]:
    """The later solves meet whatever the solver has learnt or built in the earlier ones."""
    tolerance = 10.0 ** -dice.pick(4, 5, 6, 8, 8, 10, 12)
    settings = Settings.draw(dice, problem, method, tolerance, reuse=method in MAY_REFUSE and dice.chance(0.5))
    all_real = problem.family == "static" and not system.A.data.imag.any()
    if all_real:
        settings.layout = "plain"
    solver = Solver(problem, system, settings)

    def right_hand_side(source: str) -> Array:
        b = problem.right_hand_side(dice, system, source)
        return b.real + 0j if all_real else b

    def draw_columns(count: int) -> tuple[list[str], list[Array]]:
        sources = [dice.pick(*SOURCES) for _ in range(count)]
        return sources, [dice.power_of_ten(-12, 12) * right_hand_side(source) for source in sources]

    for turn in range(3):
        if turn == 2 and method == "tscsp" and dice.chance(0.4):
            sources, columns = draw_columns(3)
            if dice.chance(0.5):  # enough for a cycle in single precision
                more_sources, more_columns = draw_columns(4)
                sources, columns = sources + more_sources, columns + more_columns
            B = np.transpose(columns)
            answers = tuple(reference.solve(b) for b in B.T)
            for source, answer, outcome in zip(sources, answers, solver.solve_block(B)):
                yield Solve(problem, settings, dict(turn=turn, source=source, block=True), outcome, answer, answers)
            break
        source, transposed = dice.pick(*SOURCES), dice.chance(0.2) and problem.may_transpose
        b = right_hand_side(source)
        answer = reference.solve(b, transposed)
        if not np.isfinite(answer.x).all():
            continue
        guess = dice.pick("none", "none", "none", "noise", "near", "ones", "other source")
        guesses = {"noise": dice.complex_noise(len(b)) * abs(answer.x).mean(),
                   "near": answer.x * (1 + dice.power_of_ten(-6, -1) * dice.complex_noise(1)),
                   "ones": np.ones(len(b))}
        if guess == "other source":
            guesses[guess] = reference.substitute(right_hand_side("smooth"), transposed)
        outcome = solver.solve(b, guesses.get(guess), transposed)
        circumstances = dict(turn=turn, source=source, guess=guess, transposed=transposed)
        yield Solve(problem, settings, circumstances, outcome, answer)
        if outcome.raised:
            break
    solver.close()
