#!/usr/bin/python3
"""Usage: accuracy.py MODEL. Solves it in every way, and compares each answer with a direct solver's."""
import sys

import numpy as np
from petsc4py import PETSc

import systems
from stored import Stored, distance, solve_directly

TOLERANCE = 1e-8

MODELS = {
    "penalty": lambda: systems.penalty(m=8),
    "capacitor": lambda: systems.capacitor(m=24),
    "csem": lambda: systems.csem(m=9),
    "a_v": lambda: systems.a_v(m=10, gradient=1),
}

ACCELERATION = "-ksp_type tscsp -ksp_tscsp_acceleration "
SURE = ["-pc_type tscsp", "-pc_type scsp", "-pc_type pmhss", "-ksp_type fgmres -pc_type presb",
        ACCELERATION + "auto", ACCELERATION + "cg", ACCELERATION + "cocg"]
# These need definite parts or accurate subsystems. They may fail, but must then say so.
FRAGILE = ["-pc_type mhss", "-pc_type hss", "-ksp_type fgmres -pc_type gsor", "-ksp_type fgmres -pc_type pgsor",
           ACCELERATION + "chebyshev", ACCELERATION + "none", "-ksp_type richardson -pc_type pmhss"]


def main():
    A, b, hints = MODELS[sys.argv[1]]()
    expected = solve_directly(A, b, "observe" in hints)
    stored = Stored(A, hints)
    subsolvers = [""] if "gradient" in hints else [" -splitting_pc_type cholesky", " -pc_splitting_factor_limit 0"]
    failures = 0
    for way in SURE + FRAGILE:
        for subsolver in subsolvers:
            ksp = stored.solver(f"{way}{subsolver} -pc_splitting_fallback 0 -ksp_max_it {100 if way in SURE else 40}")
            z = stored.matrix.createVecRight()
            ksp.solve(stored.vector(b), z)
            converged = ksp.getConvergedReason() > 0
            error = distance(stored.gather(z), expected, hints) if converged else np.nan
            right = error <= 100 * TOLERANCE if converged else way in FRAGILE
            PETSc.Sys.Print(f"{'fine' if right else 'WRONG'}: error {error:.1e} with {way}{subsolver}")
            failures += not right
            ksp.destroy()
    return failures


sys.exit(main())
