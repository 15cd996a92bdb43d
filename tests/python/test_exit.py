"""Solvers that outlive PETSc, or the interpreter's other objects."""
import pytest

from test_import import run

PROGRAM = """
import gc, numpy as np, scipy.sparse as sp, tscsp
A, b = sp.diags([-1, 2 + 1j, -1], [-1, 0, 1], shape=(50, 50)), np.ones(50)
options = "-pc_splitting_factor_limit 0"
solver, twin = tscsp.Solver(A, options=options, callback=lambda *_: solver), tscsp.Solver(A, options=options)
kept = [solver.H, solver.preconditioner, solver.ksp, twin.solve(b), solver.solve(b)]
kept.append(kept)
"""
FINALISED = """
from petsc4py import PETSc
PETSc._finalize()
for use in solver.solve, kept[1].matvec:
    try:
        use(b)
        raise AssertionError
    except RuntimeError as error:
        assert "finalised" in str(error)
del solver, twin, kept, use
gc.collect()
"""


@pytest.mark.parametrize("ending", ["", "del solver, twin", "del kept, solver; gc.collect(); twin.solve(b)", FINALISED],
                         ids=["alive", "in a cycle", "collected", "finalised"])
def test_any_order_of_freeing(ending):
    run(PROGRAM + ending)


def test_the_import_needs_no_scipy():
    run("import sys; sys.modules['scipy'] = None; import tscsp; tscsp.attach_nedelec, tscsp.set_alpha")
