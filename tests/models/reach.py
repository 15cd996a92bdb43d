#!/usr/bin/python3
"""Usage: reach.py [DATA]. Solves other people's models by the two default solvers, and prints one result a line."""
import sys

import numpy as np
import scipy.io
import scipy.sparse as sp
from petsc4py import PETSc

import systems
from cache import once
from stored import COMM, Stored, distance, view, with_answer

SOLVERS = "-pc_type tscsp", "-ksp_type tscsp"
SPLIT = " -pc_splitting_fallback false"
FACTORED = SPLIT + " -splitting_pc_type cholesky"
LARGE = " -pc_splitting_factor_limit 0"


def public(name):
    A, b = (scipy.io.mmread(f"{sys.argv[1]}/{name}_{part}.mtx.gz") for part in "Ab")
    A = sp.csr_matrix(A)
    hints = {}
    if name == "getdp_indheat":  # the gauge is free, and the first unknown, a voltage, is what the user reads
        hints["observe"] = sp.eye(1, A.shape[0])
    return A, np.ravel(b.toarray() if sp.issparse(b) else b), hints


# The system, and for each run its options, its limit on GMRES's iterations, and words of the description
CASES = [
    *((f"circuit(m=40, form={form})", [(FACTORED, 20, "")]) for form in range(4)),
    ("circuit(m=80, form=2)", [(SPLIT, 30, "W + T: multigrid")]),
    ("finite_volume(m=12)", [(FACTORED, 20, "scaled"), (SPLIT + LARGE, 20, "W + T: multigrid")]),
    ("finite_volume(m=9, pmat=1)", [(SPLIT, 30, ""), ("", 30, "")]),
    ("neumann(m=10, multiplier=1)", [(FACTORED, 20, "border of 1 "), (SPLIT + LARGE, 20, "W + T: multigrid")]),
    ("neumann(m=10)", [(FACTORED, 20, "singular"), (SPLIT + LARGE, 20, "W + T: multigrid")]),
    ("eddy_ungauged(m=10)", [(SPLIT, 20, "singular")]),
    ("a_v(m=10)", [(SPLIT, 20, "singular")]),
    ("thin_box(m=22)", [("", 40, "strong multigrid")]),
    ("slender_bar(m=3, length=60)", [(LARGE, 100, "factored" if COMM.size == 1 else "simplicial")]),
    ("pml(m=70, symmetric=0)", [("", 10, "direct solver")]),
    ("maxwell_impedance(m=8, gradient=1)", [("", 10, "direct solver")]),
    *((name, [(FACTORED, 20, "")]) for name in ("getdp_inductor", "getdp_circuit", "sfepy_acoustics")),
    ("getdp_indheat", [(FACTORED, 20, "singular")]),
]


def main():
    for name, runs in CASES:
        if "(" not in name and len(sys.argv) < 2:
            PETSc.Sys.Print(f"skipped {name} (no public matrices)")
            continue
        A, b, hints, expected = once(
            name, lambda: with_answer(*(eval(name, vars(systems)) if "(" in name else public(name))))
        stored = Stored(A, hints)
        for options, limit, words in runs:
            for steps, solver in enumerate(SOLVERS, 1):  # a step of GMRES is two of the other's
                ksp, z = stored.solver(solver + options), stored.matrix.createVecRight()
                ksp.solve(stored.vector(b), z)
                found, text = stored.gather(z), view(ksp)
                error = distance(found, expected, hints)
                right = ksp.getConvergedReason() > 0 and error <= 1e-6 and ksp.its <= steps * limit and words in text
                PETSc.Sys.Print(f"{'ok' if right else 'not ok'} {name} on {COMM.size}: {solver}{options}")
                if not right:
                    PETSc.Sys.Print(f"reason {ksp.reason}, {ksp.its} iterations, error {error:.1e}\n{text}")
                ksp.destroy()


main()
