"""One matrix, solved three times each by -ksp_type tscsp and by a Krylov method, and at times for a block."""
from __future__ import annotations

from typing import Iterator

import numpy as np

from dice import Dice
from disguises import System
from families import draw_family
from problems import SOURCES, Problem
from reference import Array, Reference
from solvers import MAY_REFUSE, Settings, Solver
from verdicts import Solve

KRYLOV_METHODS = {"gmres": 10, "fgmres": 5, "bcgs": 5, "tfqmr": 1, "cgs": 1, "tcqmr": 1}


def solves(seed: int, only: str | None) -> Iterator[Solve]:
    dice = Dice(seed, "single")
    problem = Problem(dice, draw_family(dice, "single", only))
    system = problem.system(problem.body.material, problem.model.frequency)
    reference = Reference(system.A, problem.observe)
    for method in "tscsp", dice.pick_by_weight(KRYLOV_METHODS):
        yield from solve_three_times(Dice(seed, method), problem, system, reference, method)
    dice = Dice(seed, "block")
    if dice.chance(0.55):  # as a solver's first job, and wide enough for a cycle in single precision
        settings = draw_settings(dice, problem, system, "tscsp")
        solver = Solver(problem, system, settings)
        yield from solve_block(dice, solver, problem, system, reference, settings, turn=0, count=7)
        solver.close()


def is_all_real(problem: Problem, system: System) -> bool:
    return problem.family == "static" and not system.A.data.imag.any()


def draw_settings(dice: Dice, problem: Problem, system: System, method: str) -> Settings:
    tolerance = 10.0 ** -dice.pick(4, 5, 6, 8, 8, 10, 12)
    settings = Settings.draw(dice, problem, method, tolerance, reuse=method in MAY_REFUSE and dice.chance(0.5))
    if is_all_real(problem, system):
        settings.layout = "plain"
    return settings


def right_hand_side(dice: Dice, problem: Problem, system: System, source: str) -> Array:
    b = problem.right_hand_side(dice, system, source)
    return b.real + 0j if is_all_real(problem, system) else b


def solve_block(dice: Dice, solver: Solver, problem: Problem, system: System, reference: Reference,
                settings: Settings, turn: int, count: int) -> Iterator[Solve]:
    sources = [dice.pick(*SOURCES) for _ in range(count)]
    B = np.transpose([dice.power_of_ten(-12, 12) * right_hand_side(dice, problem, system, each) for each in sources])
    answers = tuple(reference.solve(b) for b in B.T)
    for source, answer, outcome in zip(sources, answers, solver.solve_block(B)):
        yield Solve(problem, settings, dict(turn=turn, source=source, block=True), outcome, answer, answers)


def solve_three_times(dice: Dice, problem: Problem, system: System, reference: Reference,
                      method: str) -> Iterator[Solve]:
    """The later solves meet whatever the solver has learnt or built in the earlier ones."""
    settings = draw_settings(dice, problem, system, method)
    solver = Solver(problem, system, settings)
    for turn in range(3):
        if turn == 2 and method == "tscsp" and dice.chance(0.4):
            yield from solve_block(dice, solver, problem, system, reference, settings, turn, count=3)
            break
        source, transposed = dice.pick(*SOURCES), dice.chance(0.2) and problem.may_transpose
        b = right_hand_side(dice, problem, system, source)
        answer = reference.solve(b, transposed)
        if not np.isfinite(answer.x).all():
            continue
        guess = dice.pick("none", "none", "none", "noise", "near", "ones", "other source")
        guesses = {"noise": dice.complex_noise(len(b)) * abs(answer.x).mean(),
                   "near": answer.x * (1 + dice.power_of_ten(-6, -1) * dice.complex_noise(1)),
                   "ones": np.ones(len(b))}
        if guess == "other source":
            guesses[guess] = reference.substitute(right_hand_side(dice, problem, system, "smooth"), transposed)
        outcome = solver.solve(b, guesses.get(guess), transposed)
        circumstances = dict(turn=turn, source=source, guess=guess, transposed=transposed)
        yield Solve(problem, settings, circumstances, outcome, answer)
        if outcome.raised:
            break
    solver.close()
