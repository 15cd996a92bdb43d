#!/usr/bin/python3
"""Usage: sources.py [NAME ...]. Blocks of columns through the cycles, each column against a direct solve."""
import ctypes
import sys

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

import applications
import systems
from cache import once
from results import report
from stored import Stored, distance, solve_directly, view

# Cycles take one column, panels of four, or two panels in single precision
COUNTS = 3, 8, 13
WORST_ERROR = 1e-6  # a hundred times the tolerance
MOST_ITERATIONS = 70
AMG, AMS = "-splitting_pc_type pairamg", "-splitting_pc_type pairams"


def scaled(factor):
    A, b, hints = systems.identity_rows(m=10)
    return factor * A, b, hints


def floating_conductor(contrast):
    """Single precision cannot add the couplings that hold its level to those inside it. Double precision barely can,
    so a true residual is not the one of the recurrence."""
    axes = [np.linspace(0, 1, 41)] * 2
    x = systems._points(axes)[:, 0]
    A = systems._stiffness(axes, np.where(systems._inside(systems._centres(axes), 0.3, 0.6), 1j * contrast, 1 + 0.1j))
    return *systems._fix(A, np.zeros(len(x)), (x == 0) | (x == 1), 1.0 * (x == 0)), {}


def hub():
    """A node that is coupled to all others."""
    K = systems._stiffness([np.linspace(0, 1, 61)] * 2, 1.0)
    n = K.shape[0]
    links = sp.hstack([sp.eye(n), -np.ones((n, 1))])
    A = sp.block_diag([K, [[1.0]]]) + 1e-3j * links.T @ links
    return systems._csr(A), np.ones(n + 1), {}


MODELS = {
    "identity rows": ("identity_rows(m=10)", AMG),
    "penalty": ("penalty(m=10)", AMG),
    "small units": ("scaled(1e-30)", AMG),
    "large units": ("scaled(1e30)", AMG),
    "floating conductor": ("floating_conductor(1e7)", AMG),
    "better conductor": ("floating_conductor(1e8)", AMG),
    "hub": ("hub()", AMG),
    "cantilever": ("cantilever(m=3, hertz=1.0)", AMG),
    "plate": ("eddy_tetrahedra(m=9)", AMS),
    "larger plate": ("eddy_tetrahedra(m=14)", AMS),
    "iron": ("eddy_tetrahedra(m=9, permeability=1000)", AMS),
    "ungauged": ("eddy_ungauged(m=8, gradient=1)", AMS),
    "survey": ("four_fields(m=9, gradient=1)", AMS),
}


def with_answers(call):
    """Among the columns are one of zeros, and sizes whose squares single precision does not hold."""
    A, b, hints = eval(call, vars(systems) | vars(applications) | globals())
    random = np.random.default_rng(1)
    fields = random.standard_normal((max(COUNTS), len(b), 2)) @ [1, 1j]
    sources = [b] + [A @ field for field in fields[1:]]
    sources[1], sources[2], sources[5] = 1e-40 * sources[1], 1e40 * sources[2], 0 * b
    return A, hints, sources, [solve_directly(A, source + 0j, "observe" in hints) for source in sources]


def solve_block(stored, ksp, sources):
    """Older versions of petsc4py have no matSolve()."""
    columns = np.array([stored.vector(source).array for source in sources])
    sizes = (columns.shape[1], None), (None, len(sources))
    B, Z = (PETSc.Mat().createDense(sizes, array=columns.flatten()) for _ in range(2))
    assert not ctypes.CDLL(PETSc.__file__).KSPMatSolve(*(ctypes.c_void_p(each.handle) for each in (ksp, B, Z)))
    return [stored.gather(Z.getColumnVector(c)) for c in range(len(sources))]


def most_iterations(stored, ksp, sources):
    z, most = stored.matrix.createVecRight(), 0
    for source in sources:
        ksp.solve(stored.vector(source), z)
        most = max(most, ksp.its)
    return most


def check_blocks(name):
    call, options = MODELS[name]
    A, hints, sources, answers = once(f"sources of {name}", lambda: with_answers(call))
    stored = Stored(A, hints)
    ksp = stored.solver(f"-ksp_type tscsp {options}")
    alone = most_iterations(stored, ksp, sources)
    report(alone <= MOST_ITERATIONS, f"single columns of {name}", f"{alone} iterations")
    for count in COUNTS:
        solutions = solve_block(stored, ksp, sources[:count])
        error = max(distance(z, answer, hints) if answer.any() else abs(z).max()
                    for z, answer in zip(solutions, answers))
        report(ksp.reason > 0 and error <= WORST_ERROR and ksp.its <= 1.5 * alone, f"{count} columns of {name}",
               f"error {error:.0e}, {ksp.its} iterations, {alone} alone")
    ksp.destroy()


def check_shared_levels(call, shares):
    A, _, hints = eval(call, vars(systems) | vars(applications))
    ksp = Stored(A, hints).solver(f"-pc_type tscsp {AMS}")
    ksp.setUp()
    found = "each component by the levels below" in view(ksp)
    report(found == shares, f"the components of {call} {'share' if shares else 'do not share'} their levels", found)
    ksp.destroy()


for model in sys.argv[1:] or MODELS:
    check_blocks(model)
check_shared_levels("eddy_tetrahedra(m=12)", True)
check_shared_levels("marine_tetrahedra(m=8)", False)
