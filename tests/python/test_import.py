"""Each order of the imports needs an interpreter of its own."""
import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tscsp
from tscsp.functions import SPLITTINGS

USE = """
from petsc4py import PETSc
ksp = PETSc.KSP().create()
ksp.setType("tscsp")
ksp.getPC().setType("scsp")
tscsp.set_alpha(ksp, 0.25)
assert tscsp.get_alpha(ksp) == 0.25
"""


def run(code, **environment):
    # A child must not take itself for the MPI process that has started it
    inherited = {name: value for name, value in os.environ.items()
                 if not name.startswith(("PMI", "OMPI_MCA_ess", "OMPI_MCA_orte")) or "isolated" in name}
    done = subprocess.run([sys.executable, "-c", code], env={**inherited, **environment},
                          capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_it_is_the_installed_package():
    assert Path(__file__).resolve().parents[2] not in Path(tscsp.__file__).resolve().parents
    assert Path(tscsp.__file__).with_name("py.typed").exists()
    assert all(hasattr(tscsp, name) for name in tscsp.__all__)


def test_show_config_lists_the_packages(capsys):
    tscsp.show_config()
    first, *packages, last = capsys.readouterr().out.splitlines()
    assert first.startswith(f"tscsp {tscsp.__version__} for PETSc ")
    names = [re.match(r"  with(?:out)? (\D+) [\d(]", line)[1] for line in packages]
    assert names == ["hypre", "real MUMPS", "complex MUMPS", "single-precision MUMPS", "CHOLMOD"]
    assert Path(last.removeprefix("PETSc is in "), "include/petscconf.h").exists()


def test_before_petsc4py_keeps_its_arguments():
    run("import tscsp, petsc4py; petsc4py.init(['app', '-mine', '7'])" + USE + "assert PETSc.Options()['mine'] == '7'")


def test_a_scipy_program_keeps_its_signals():
    run("""
import os, signal, tscsp
heard = []
signal.signal(signal.SIGHUP, lambda *_: heard.append(1))
tscsp.solve([[2j]], [4])
os.kill(os.getpid(), signal.SIGPIPE)
os.kill(os.getpid(), signal.SIGHUP)
from petsc4py import PETSc
assert heard and "no_signal_handler" not in PETSc.Options()
""")


def test_after_petsc4py():
    run("from petsc4py import PETSc; PETSc.KSP().create().setType('cg'); import tscsp" + USE)


@pytest.mark.parametrize("imports", ["tscsp, dolfinx", "dolfinx, tscsp"])
def test_beside_dolfinx(imports):
    if not importlib.util.find_spec("dolfinx"):
        pytest.skip("no DOLFINx for this PETSc")
    run("import " + imports + USE)


@pytest.mark.parametrize("imports", ["import tscsp", "from petsc4py import PETSc; import tscsp"])
def test_beside_a_copy_that_an_option_loads(imports, tmp_path):
    copy = shutil.copy(Path(tscsp.__file__).with_name("libtscsp.so"), tmp_path)
    run(imports + USE, PETSC_OPTIONS=f"-dll_append {copy}")


def test_beside_another_plugin(tmp_path):
    other = tmp_path / "libother.so"
    subprocess.run(["cc", "-shared", "-o", other, "-x", "c", "-"], input=b"int other;", check=True)
    run("import tscsp; from petsc4py import PETSc; PETSc.KSP().create().setType('tscsp')",
        PETSC_OPTIONS=f"-dll_prepend {other}")


def test_it_knows_the_splittings_of_the_header():
    header = (Path(__file__).resolve().parents[2] / "include/tscsp.h").read_text()
    assert set(re.findall(r'#define PC\w+ +"(\w+)"', header)) == {*SPLITTINGS, "pairamg", "pairams"}


def test_in_a_folder_whose_name_petsc_would_split(tmp_path):
    shutil.copytree(Path(tscsp.__file__).parent, tmp_path / "a,b/tscsp")
    run(f"import sys; sys.path.insert(0, {str(tmp_path / 'a,b')!r}); import tscsp" + USE)
