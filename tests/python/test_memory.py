"""Under a cap on the address space a solve ends with an answer, or with the megabytes that it needs.

Each cap gets a new process, since OpenBLAS takes its buffer once, and hangs if it cannot.
"""
import re
import subprocess
import sys

import pytest

PROGRAM = """
import resource, sys
import numpy as np, scipy.sparse as sp, tscsp

m, megabytes, drift = 28, int(sys.argv[1]), float(sys.argv[2])
line = sp.diags([-1, 2, -1], [-1, 0, 1], shape=(m, m))
flow = drift * sp.kron(sp.diags(np.linspace(-1, 1, m * m)), sp.diags([-1, 1], [-1, 1], shape=(m, m)))
A = sp.kronsum(sp.kronsum(line, line), line) + flow - (1.5 - 1e-3j) * sp.eye(m**3)
z = np.random.default_rng(1).standard_normal(m**3) + 0j
b = A @ z
solver = tscsp.Solver(A, maxiter=60)
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + megabytes * 10**6, resource.getrlimit(resource.RLIMIT_AS)[1]))
try:
    print("error", np.linalg.norm(solver.solve(b) - z) / np.linalg.norm(z))
except tscsp.ConvergenceError as error:
    print(error)
"""


def missing_megabytes(cap, drift):
    """Zero if the solve is right. It is a wave, on which 60 iterations gain nothing."""
    run = subprocess.run([sys.executable, "-c", PROGRAM, str(cap), str(drift)], capture_output=True, text=True,
                         timeout=120)
    printed = run.stdout + run.stderr
    assert run.returncode == 0, printed
    if run.stdout.startswith("error"):
        assert float(run.stdout.split()[1]) < 1e-8
        return 0
    amounts = re.search(r"it needs (\d+) MB on a rank, and (\d+) MB are available", printed)
    assert amounts, printed
    return int(amounts[1]) - int(amounts[2])


@pytest.mark.parametrize("drift", [0, 0.3], ids=["symmetric", "unsymmetric"])
def test_a_ladder_of_caps(drift):
    """The BLAS takes 138 MB, and even the real factors of a subsystem over 60 more."""
    for cap in 6, 40, 175, 200:
        missing = missing_megabytes(cap, drift)
        assert missing > 0
    assert missing_megabytes(round(1.2 * (cap + missing)), drift) == 0
