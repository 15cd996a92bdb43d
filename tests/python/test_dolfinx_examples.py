"""The DOLFINx examples, run as their users run them, on one rank and on two."""
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from petsc4py import PETSc

import tscsp

pytest.importorskip("dolfinx", reason="no DOLFINx for this PETSc")

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
IS_COMPLEX = np.issubdtype(PETSc.ScalarType, np.complexfloating)

pytestmark = pytest.mark.skipif(PETSc.COMM_WORLD.size > 1, reason="these tests start their own ranks")
needs_complex = pytest.mark.skipif(not IS_COMPLEX, reason="needs a complex PETSc")
either_count = pytest.mark.parametrize("ranks", [1, 2])


def launcher(ranks):
    """That of the build under test, or else that of this Python's environment."""
    if ranks == 1:
        return []
    beside_python = shutil.which("mpiexec", path=Path(sys.executable).parent)
    return [*(shlex.split(os.environ.get("MPIEXEC", "")) or [beside_python or "mpiexec"]), "-n", str(ranks)]


def run(name, options, ranks=1):
    environment = {**os.environ, "PETSC_OPTIONS": f"{os.environ.get('PETSC_OPTIONS', '')} {options}",
                   # A waiting rank of Open MPI gives up its core where there are too few
                   "OMPI_MCA_mpi_yield_when_idle": str(int(ranks > len(os.sched_getaffinity(0))))}
    return subprocess.run([*launcher(ranks), sys.executable, EXAMPLES / f"dolfinx_{name}.py"], env=environment,
                          stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=280)


def output_of(name, options, ranks=1):
    done = run(name, f"{options} -{name}_ksp_view -options_left", ranks)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "There are no unused options" in done.stdout
    return done.stdout


def numbers(pattern, output):
    return [float(number) for number in re.findall(pattern, output)]


def assert_converges(output, solves, limit):
    """With this library, to a true residual of 1e-8. Returns the iterations."""
    iterations = numbers(r"(\d+) iterations, true residual", output)
    residuals = numbers(r"iterations, true residual ([^\s,]+)", output)
    assert re.search(r"^ *type: tscsp$", output, re.MULTILINE)
    assert len(iterations) == solves and max(iterations) <= limit
    assert all(residual <= 1.01e-8 for residual in residuals)
    return iterations


def losses(output):
    return numbers(r", loss (\S+)", output)


@needs_complex
@either_count
def test_heat_takes_the_plugin_from_options(ranks):
    plugin = Path(tscsp.__file__).with_name("libtscsp.so")
    assert_converges(output_of("heat", f'-dll_append "{plugin}" -heat_pc_type tscsp', ranks), 1, 25)


@needs_complex
def test_eddy_has_the_loss_of_a_stock_solver():
    stock = output_of("eddy", "-meshes 8 -eddy_ksp_type bcgs -eddy_ksp_pc_side right -eddy_pc_type sor")
    ours = output_of("eddy", "-meshes 8")
    assert_converges(ours, 1, 25)
    assert "type: sor" in stock and "type: pairams" in ours
    assert losses(ours) == pytest.approx(losses(stock), rel=1e-4)
    assert losses(stock) == pytest.approx([2.2168e-2], rel=1e-4)


@needs_complex
def test_eddy_stays_flat_under_refinement_on_two_ranks():
    """Twenty-five times the unknowns cost at most two more iterations.

    The probe is off, since it asks for up to three more, by a partition that DOLFINx draws anew in each run.
    """
    output = output_of("eddy", "-meshes 8,16,24 -eddy_pc_splitting_error_probe false", 2)
    iterations = assert_converges(output, 3, 25)
    assert "type: pairams" in output and max(iterations) <= iterations[0] + 2
    assert losses(output) == pytest.approx([2.2168e-2, 1.6653e-2, 1.4672e-2], rel=1e-4)


@needs_complex
@either_count
@pytest.mark.parametrize("options, gradient, loss", [
    pytest.param("", "is attached", 9.042099, id="attached"),
    pytest.param("-attach 0 -air 1", "was recovered", 9.042251, id="matrix alone")])
def test_team7_has_the_flux_density_of_mumps(options, gradient, loss, ranks):
    output = output_of("team7", f"-size 0.1 -direct 1 {options}", ranks)
    assert_converges(output, 1, 55 if ranks == 1 else 65)  # the partition differs from run to run
    assert "type: pairams" in output and f"AMS, since a discrete gradient {gradient}" in output
    [difference] = numbers(r"MUMPS: .* flux density (\S+)", output)
    assert difference <= 1e-6 and losses(output) == pytest.approx([loss], rel=1e-6)


@pytest.mark.skipif(IS_COMPLEX, reason="needs a real PETSc")
@pytest.mark.parametrize("name", ["heat", "eddy", "team7"])
def test_a_real_petsc_is_refused(name):
    done = run(name, "")
    assert done.returncode == 1 and "This needs a complex PETSc" in done.stderr and "Traceback" not in done.stderr
