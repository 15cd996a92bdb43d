#!/usr/bin/python3
"""Usage: sweeps.py [NAME ...]. Sweeps other people's models, and compares every frequency with a direct solve."""
import sys

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

import systems
from cache import once
from stored import COMM, Stored, distance, with_answer

FREQUENCIES = 24
GAIN = 0.7  # the most iterations, or else set-ups, beside a sweep with no basis
# Elsewhere a hundred times the tolerance. In the air of csem a solve with no basis leaves as much.
WORST_ERROR = {"csem": 3e-6}
# It gains from an old direct solver. With a dearer LU the route iterates, and the basis must only not lose.
GAIN_NEEDS_MUMPS = {"pml"}


def lossier(model, **arguments):
    """The family W + i t T."""
    A, b, hints = model(**arguments)
    return lambda t: (sp.csr_matrix(A.real + 1j * t * A.imag), b, hints)


def by(name, model, **arguments):
    return lambda value: model(**{name: value}, **arguments)


def insulating(t):
    """Between electrodes, a small inclusion whose admittance alone falls. Its rows vanish from the true residual."""
    axes = [np.linspace(0, 1, 25)] * 2
    x, cells = systems._points(axes)[:, 0], systems._centres(axes)
    inclusion = systems._inside(cells, 0.3, 0.6)
    A = systems._stiffness(axes, np.where(inclusion, 1j * t + 1e-6 * (1 + 9 * cells[:, 0] * cells[:, 1]), 1 + 0.1j))
    return *systems._fix(A, np.zeros(len(x)), (x == 0) | (x == 1), 1.0 * (x == 0)), {}


# The family, its band, and the options that take a small model down the route of a large one
CYCLE = "-pc_splitting_factor_limit 0"
SWEEPS = {
    "penalty": (lossier(systems.penalty, m=8), 0.1, 10, CYCLE),
    "zero penalty": (lossier(systems.penalty, m=8, value=0), 10, 0.01, CYCLE),
    "identity rows": (lossier(systems.identity_rows, m=8), 0.1, 10, ""),
    "capacitor": (lossier(systems.capacitor, m=24), 1e3, 0.1, ""),
    "inclusion": (insulating, 1, 1e-8, ""),
    "finite volume": (lossier(systems.finite_volume, m=9), 0.1, 100, CYCLE),
    "circuit 0": (by("hertz", systems.circuit, m=30), 10, 1e3, ""),
    "circuit 1": (by("hertz", systems.circuit, m=30, form=1), 1e3, 10, CYCLE),
    "circuit 2": (by("hertz", systems.circuit, m=30, form=2), 100, 1e3, ""),
    "neumann": (lossier(systems.neumann, m=8), 0.1, 10, CYCLE),
    "multiplier": (lossier(systems.neumann, m=8, multiplier=1), 0.1, 10, ""),
    "plate": (by("omega", systems.eddy_tetrahedra, m=6), 1e4, 100, ""),
    "ungauged": (lossier(systems.eddy_ungauged, m=8, gradient=1), 0.1, 10, ""),
    "csem": (by("hertz", systems.csem, m=9), 0.1, 10, ""),
    "a_v": (by("hertz", systems.a_v, m=8, gradient=1), 1e3, 1e5, ""),
    "cantilever": (by("hertz", systems.cantilever, m=2), 10, 200, CYCLE),
    "cavity": (by("k", systems.maxwell_impedance, m=6), 3, 6, ""),
    "pml": (by("waves", systems.pml, m=30, symmetric=0), 1, 2, ""),
}


def sweep(cases, options):
    """Each frequency has a matrix of its own. Returns the iterations, the set-ups and the worst error."""
    ksp = cases[0][0].solver(f"{options} -pc_splitting_reuse -ksp_max_it 200")
    set_ups = PETSc.Log.Event("SplitSubSetUp")
    iterations, before, worst = 0, set_ups.getPerfInfo()["count"], 0
    for stored, b, expected in cases:
        ksp.setOperators(stored.matrix, stored.pmat)
        z = stored.matrix.createVecRight()
        ksp.solve(stored.vector(b), z)
        iterations += ksp.getIterationNumber()
        error = distance(stored.gather(z), expected, stored.hints) if ksp.getConvergedReason() > 0 else np.inf
        worst = np.maximum(worst, error)
    ksp.destroy()
    return iterations, set_ups.getPerfInfo()["count"] - before, worst


def main():
    PETSc.Log.begin()
    for name in sys.argv[1:] or SWEEPS:
        family, first, last, options = SWEEPS[name]
        solved = once(f"sweep of {name}",
                      lambda: [with_answer(*family(value)) for value in np.geomspace(first, last, FREQUENCIES)])
        cases = [(Stored(A, hints), b, expected) for A, b, hints, expected in solved]
        shuffled = [cases[k] for k in np.random.default_rng(1).permutation(FREQUENCIES)]
        plain = sweep(cases, f"-pc_type tscsp {options} -pc_splitting_reuse_vectors 0")
        for solver, order in (("-pc_type tscsp", cases), ("-ksp_type tscsp", cases), ("-ksp_type tscsp", shuffled)):
            iterations, set_ups, error = sweep(order, f"{solver} {options}")
            gains = solver != "-pc_type tscsp" or iterations <= GAIN * plain[0] or set_ups <= GAIN * plain[1]
            if name in GAIN_NEEDS_MUMPS and not PETSc.Sys.hasExternalPackage("mumps"):
                gains = gains or iterations < plain[0]
            verdict = "ok" if gains and error <= WORST_ERROR.get(name, 1e-6) else "not ok"
            PETSc.Sys.Print(f"{verdict} a sweep of {name}{' in no order' * (order is shuffled)}, {solver} "
                            f"on {COMM.size}: error {error:.0e}, {iterations} iterations, {set_ups} set-ups")


main()
