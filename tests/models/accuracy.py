#!/usr/bin/python3
"""Usage: accuracy.py MODEL. Every method must match a direct solver on it, or fail as stated here."""
import os
import sys
import tempfile
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

import systems
from stored import COMM, Stored, distance, solve_directly

TOLERANCE = 1e-8

MODELS = {
    "penalty": lambda: systems.penalty(m=8),
    "capacitor": lambda: systems.capacitor(m=24),
    "csem": lambda: systems.csem(m=9),
    "a_v": lambda: systems.a_v(m=10, gradient=1),
}

ACCELERATION = "-ksp_type tscsp -ksp_tscsp_acceleration "
MHSS, HSS, GSOR, STATIONARY = "-pc_type mhss", "-pc_type hss", "-ksp_type fgmres -pc_type gsor", ACCELERATION + "none"
METHODS = ["-pc_type tscsp", "-pc_type scsp", "-pc_type pmhss", "-ksp_type fgmres -pc_type presb",
           ACCELERATION + "auto", ACCELERATION + "cg", ACCELERATION + "cocg", ACCELERATION + "chebyshev",
           "-ksp_type fgmres -pc_type pgsor", "-ksp_type richardson -pc_type pmhss", MHSS, HSS, GSOR, STATIONARY]


class Outcome(NamedTuple):
    limit: int  # on the iterations
    failure: int = 0  # the negative reason; with none the solve must converge, and be right
    words: str = ""  # of the one message; with none there must be no message


REASON = PETSc.KSP.ConvergedReason
SOLVED, SOLVED_SLOWLY = Outcome(100), Outcome(400)
AT_THE_LIMIT = Outcome(40, REASON.DIVERGED_MAX_IT)  # ten times as many would not do either
SINGULAR_W = Outcome(100, REASON.DIVERGED_PCSETUP_FAILED, "singular")  # GSOR solves with W alone, here a curl-curl
# Any other pair is SOLVED.
# The stationary iteration needs a definite W and T, GSOR a regular W, and HSS and MHSS rows of one scale.
OUTCOMES = {
    "penalty": {STATIONARY: Outcome(1000, REASON.DIVERGED_PCSETUP_FAILED, "stalls")},
    "capacitor": {MHSS: SOLVED_SLOWLY, HSS: SOLVED_SLOWLY},
    "csem": {MHSS: AT_THE_LIMIT, HSS: AT_THE_LIMIT, GSOR: AT_THE_LIMIT, STATIONARY: AT_THE_LIMIT},
    "a_v": {MHSS: AT_THE_LIMIT, HSS: AT_THE_LIMIT, GSOR: SINGULAR_W,
            STATIONARY: Outcome(400, REASON.DIVERGED_DTOL, "diverges")},
}


def solve(ksp, b, z):
    """Returns the lines that this rank has written on standard error."""
    original = os.dup(2)
    with tempfile.TemporaryFile("w+") as file:
        os.dup2(file.fileno(), 2)
        try:
            ksp.solve(b, z)
        finally:
            os.dup2(original, 2)
            os.close(original)
        file.seek(0)
        return file.readlines()


def has_outcome(outcome, ksp, error, messages):
    if len(messages) != (COMM.rank == 0 and outcome.words != "") or any(outcome.words not in text for text in messages):
        return False
    if outcome.failure == REASON.DIVERGED_MAX_IT:
        return ksp.reason == outcome.failure and ksp.its == outcome.limit and np.isfinite(error)
    if outcome.failure:
        return ksp.reason == outcome.failure and not np.isfinite(error)
    return ksp.reason > 0 and error <= 100 * TOLERANCE


def main():
    A, b, hints = MODELS[sys.argv[1]]()
    expected = solve_directly(A, b, "observe" in hints)
    stored = Stored(A, hints)
    subsolvers = [""] if "gradient" in hints else [" -splitting_pc_type cholesky", " -pc_splitting_factor_limit 0"]
    failures = 0
    for method in METHODS:
        outcome = OUTCOMES[sys.argv[1]].get(method, SOLVED)
        for subsolver in subsolvers:
            ksp = stored.solver(f"{method}{subsolver} -pc_splitting_fallback 0 -ksp_max_it {outcome.limit}")
            z = stored.matrix.createVecRight()
            messages = solve(ksp, stored.vector(b), z)
            with np.errstate(invalid="ignore"):  # a failed solve leaves Inf
                error = distance(stored.gather(z), expected, hints)
            right = has_outcome(outcome, ksp, error, messages)
            PETSc.Sys.Print(f"{'fine' if right else f'WRONG, and not {outcome}'}: {method}{subsolver}: "
                            f"reason {ksp.reason}, {ksp.its} iterations, error {error:.1e}, messages {messages}")
            failures += not right
            ksp.destroy()
    return failures


sys.exit(main())
