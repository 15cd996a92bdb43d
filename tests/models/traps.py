#!/usr/bin/python3
"""Solves the systems of models/traps.py, on which a wrong answer looks converged, and prints one result a line."""
import argparse
import runpy
from pathlib import Path

import numpy as np
from petsc4py import PETSc

import systems
from cache import once
from reference import Reference
from results import report
from stored import IS_COMPLEX, Stored

# `import traps` would find this file
MODELS = runpy.run_path(str(Path(systems.__file__).with_name("traps.py")))
SOLVERS = "-ksp_type tscsp", "-ksp_type gmres -pc_type tscsp"
WHOLE_SOLVERS = "-ksp_type tscsp", "-ksp_type preonly -pc_type tscsp"
TRAPS = ["stiff_plates()", "film_appears()", "film_appears(reuse=1)", "beam_above_resonance()", "sweep_to_resonance()",
         "chip_port(m=12, hertz=3e6, gradient=0)", "transposed_penalty()", "sweep_from_zero()",
         "nearly_singular_pair()", *(f"floating_feeders(seed={seed})" for seed in range(6))]
FAINT = "faint_detector()"
TERMINALS = "a_v(m=8)"


def solve_in_turn(stored, matrices, b, options):
    """One solver for all matrices. Returns the last solution, whether it converged, and words on how it ended."""
    ksp = PETSc.KSP().create()
    database = PETSc.Options("trap_")
    names = options.split()[::2]
    for name, value in zip(names, options.split()[1::2]):
        database[name[1:]] = value
    ksp.setOptionsPrefix("trap_")  # Stored.solver() would give a tolerance, which changes what the plugin does
    ksp.setFromOptions()
    solve = ksp.solveTranspose if stored.hints.get("transpose") else ksp.solve
    for matrix in matrices:
        ksp.setOperators(matrix)
        z = matrix.createVecRight()
        try:
            solve(stored.vector(b), z)
            converged, ending = ksp.reason > 0, f"reason {ksp.reason}, {ksp.its} iterations"
        except PETSc.Error as error:
            converged, ending = False, str(error)
    ksp.destroy()
    for name in names:
        del database[name[1:]]
    # The transpose of a real block form is the adjoint, and each such b is real
    is_adjoint = stored.hints.get("transpose") and not IS_COMPLEX
    return stored.gather(z).conj() if is_adjoint else stored.gather(z), converged, ending


def with_answer(trap):
    A, b, hints = eval(trap, MODELS)
    matrices = A if isinstance(A, list) else [A]
    return matrices, b, hints, Reference(matrices[-1], hints.get("observe")).solve(b, "transpose" in hints)


def check_trap(trap, tolerances):
    matrices, b, hints, answer = once(trap, lambda: with_answer(trap))
    stored = Stored(matrices[0], hints)
    matrices = [stored.matrix, *map(stored.store, matrices[1:])]
    for solver in SOLVERS:
        for tolerance in tolerances:
            options = f"{solver} -ksp_rtol {tolerance:.0e}" + " -pc_splitting_reuse 1" * ("reuse" in hints)
            z, converged, ending = solve_in_turn(stored, matrices, b, options)
            error, allowed = answer.error(z), answer.allowed_error(tolerance)
            report(converged and error <= allowed, f"{trap}: {options}",
                   f"{ending}, error {error:.1e} where {allowed:.1e} is allowed")


def with_every_digit(trap):
    """With a dominant diagonal, Jacobi's iteration gets each entry right, and far sooner than a factorisation in 3D."""
    A, b, hints = eval(trap, MODELS)
    x, diagonal = np.zeros_like(b), A.diagonal()
    for _ in range(2000):
        step = (b - A @ x) / diagonal
        x += step
        if np.all(x != 0) and np.all(abs(step) <= 1e-9 * abs(x)):
            return A, b, hints, x
    raise RuntimeError(f"Jacobi's iteration does not solve {trap}")


def check_faint_outputs(trap):
    A, b, hints, expected = once(trap, lambda: with_every_digit(trap))
    stored = Stored(A, hints)
    for solver in WHOLE_SOLVERS:
        z, converged, ending = solve_in_turn(stored, [stored.matrix], b, solver)
        error = np.max(abs(z / expected - 1)[hints["outputs"]])
        report(converged and error <= 1e-3, f"{trap} has three digits in each output: {solver}",
               f"{ending}, an output has an error of {error:.1e}")


def check_terminals(model):
    """The rounding in the air's weak modes is larger than an error in the Dirichlet values, and must not excuse one."""
    A, b, hints = eval(model, vars(systems))
    stored, answer = Stored(A, hints), once(model, lambda: Reference(A, hints["observe"]).solve(b))
    for pc in "tscsp", "presb", "pgsor":
        options = f"-ksp_type fgmres -pc_type {pc} -splitting_pc_type cholesky -ksp_rtol 1e-8"
        z, converged, ending = solve_in_turn(stored, [stored.matrix], b, options)
        report(converged and answer.error(z) <= answer.allowed_error(1e-8), f"{model}: {options}",
               f"{ending}, error {answer.error(z):.1e}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the traps that start with one of these; by default all")
    parser.add_argument("--all-tolerances", action="store_true", help="1e-6 and 1e-10 as well as 1e-4, 1e-8 and 1e-12")
    arguments = parser.parse_args()
    for name in arguments.names:
        if not any(trap.startswith(name) for trap in [*TRAPS, FAINT, TERMINALS]):
            parser.error(f"no trap starts with {name}")
    selected = tuple(arguments.names or [""])
    tolerances = [10.0**-digits for digits in range(4, 13, 2 if arguments.all_tolerances else 4)]
    for trap in TRAPS:
        if trap.startswith(selected):
            check_trap(trap, tolerances)
    if FAINT.startswith(selected):
        check_faint_outputs(FAINT)
    if TERMINALS.startswith(selected):
        check_terminals(TERMINALS)


with np.errstate(invalid="ignore"):  # a failed solve leaves Inf
    main()
