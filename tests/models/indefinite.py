#!/usr/bin/python3
"""The default on waves, multipliers and Green's functions that are large enough to leave a direct solver."""
import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

import applications
import systems
from cache import once
from results import report
from stored import IS_COMPLEX, Stored, distance, view, with_answer

OURS, GMRES = "-ksp_type tscsp", "-pc_type tscsp"
ROOM, MAXWELL = "absorbing_room(m=17, waves=1)", "maxwell_impedance(m=12)"
BLOCK = "dualised_block(m=9)"
STAND_IN, DIRECT = "a definite stand-in", "direct solver"
# Between what MUMPS asks for in single precision and in double, on the fullest rank
TIGHT = " -pc_splitting_memory_budget 17"

# The system, the options, and words of the description
CASES = [
    ("pml_3d(m=26, waves=2)", OURS, STAND_IN),
    (ROOM, OURS, STAND_IN),
    ("absorbing_room(m=17, waves=1, loss=0.05)", OURS, STAND_IN),
    ("absorbing_room(m=17, waves=1, loss=0.3, absorbing=0)", OURS, "most definite phase"),
    ("cantilever(m=8, hertz=500)", OURS, "most definite phase"),
    (ROOM, GMRES + " -pc_splitting_memory_budget 3", STAND_IN),
    (ROOM, OURS + " -ksp_max_it 20", DIRECT),
    (ROOM, OURS + " -pc_splitting_fallback false", "subsystem 0, W + T"),
    (MAXWELL, OURS, "complex LDL^T by mumps\n"),
    (MAXWELL, OURS + TIGHT, "by mumps in single precision"),
    ("poroelastic(m=11)", OURS + " -ksp_max_it 52 -pc_splitting_memory_budget 30",
     "cholesky by mumps in single precision"),
    (BLOCK, OURS, "multipliers eliminated"),
    (BLOCK, OURS + " -pc_splitting_eliminate_multipliers false", DIRECT),
    ("dualised_block(m=11, hertz=2000)", OURS, "most definite phase"),
]
if IS_COMPLEX:  # GMRES on the real form does not converge with this stand-in
    CASES.append(("two_waves()", GMRES + " -ksp_rtol 1e-5 -pc_splitting_stage stand_in", STAND_IN))


def two_waves(m=24, ratio=1e6):
    """Two coupled damped waves whose units differ by far. A residual in the stiff one is an error in the soft one."""
    axes = [np.linspace(0, 1, m + 1)] * 2
    K = systems._stiffness(axes, 1.0)
    wave, coupling = K - 30 * (1 - 0.1j) * sp.diags(systems._lumped(axes, 1.0)), 0.2 * ratio**0.5 * K
    A = sp.bmat([[ratio * wave, coupling], [coupling, wave]], format="csr")
    return A, A @ systems._noise(A.shape[0]), {}


def model(name):
    return eval(name, vars(systems) | vars(applications) | {"two_waves": two_waves})


def check(name, system, options, words):
    A, b, hints, expected = system
    stored = Stored(A, hints)
    ksp, z = stored.solver(options), stored.matrix.createVecRight()
    ksp.solve(stored.vector(b), z)
    error, text = distance(stored.gather(z), expected, hints), view(ksp)
    report(ksp.reason > 0 and error <= 100 * ksp.rtol and words in text, f"{name}: {options}",
           f"reason {ksp.reason}, {ksp.its} iterations, error {error:.1e}\n{text}")
    ksp.destroy()


def green():
    """Its factor is too dense for a reference, so the solution comes first."""
    A, solution, hints = applications.spin_green()
    return A, A @ solution, hints, solution


def applies_factors():
    """Outside a solve of ours nothing would notice a slow iteration."""
    A, b, hints, expected = once(ROOM, lambda: with_answer(*model(ROOM)))
    stored = Stored(A, hints)
    ksp, z = stored.solver(OURS), stored.matrix.createVecRight()
    ksp.solve(stored.vector(b), z)
    ksp.getPC().apply(stored.vector(b), z)
    error = distance(stored.gather(z), expected, hints)
    report(error <= 1e-8, "an application alone gets factors", f"error {error:.1e}\n{view(ksp)}")


def sweeps(options):
    """From below the first resonance to above some, and back."""
    stored, errors = Stored(systems.cantilever(m=8, hertz=0)[0], {"block_size": 3}), []
    ksp, z = stored.solver(options), stored.matrix.createVecRight()
    for hertz in 5, 500, 505, 5:
        A = systems.cantilever(m=8, hertz=hertz)[0]
        expected = np.cos(np.arange(A.shape[0])) + 1j
        stored.store(A).copy(stored.matrix, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
        ksp.solve(stored.vector(A @ expected), z)
        errors.append(distance(stored.gather(z), expected, {}) if ksp.reason > 0 else np.inf)
    report(max(errors) <= 1e-6, f"a sweep in and out of resonances: {options}", errors)


for name, options, words in CASES:
    check(name, once(name, lambda: with_answer(*model(name))), options, words)
for options in OURS, GMRES:
    check("spin_green()", once("spin_green", green), options, "the diagonal of T")
applies_factors()
sweeps(OURS)
sweeps(OURS + " -pc_splitting_reuse")
