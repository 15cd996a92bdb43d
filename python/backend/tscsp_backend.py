"""The build backend (PEP 517). It has make compile the library for the PETSc of petsc4py, and packs that."""
from __future__ import annotations

import base64
import contextlib
import hashlib
import io
import json
import os
import re
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
PACKAGE = TOP / "python/tscsp"
VERSION = ".".join(re.findall(r"#define TSCSP_VERSION_\w+ +(\d+)", (TOP / "include/tscsp.h").read_text()))
NAME = f"tscsp-{VERSION}"
# With no Dynamic field, the sdist promises that every wheel has the same.
# petsc4py is not listed: the plugin is built for the one that is there, and pip must not bring another.
METADATA = f"""Metadata-Version: 2.2
Name: tscsp
Version: {VERSION}
Summary: PETSc preconditioners and solvers for complex symmetric systems
Requires-Python: >=3.9
Provides-Extra: scipy
Requires-Dist: scipy; extra == "scipy"
Description-Content-Type: text/markdown

""".encode() + (TOP / "README.md").read_bytes()


def find_petsc() -> dict[str, str]:
    """pip isolates a build by two variables. Without them, the same interpreter sees the user's packages again."""
    unisolated = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "PYTHONNOUSERSITE")}
    for environment in dict(os.environ), unisolated:
        answer = subprocess.run([sys.executable, str(PACKAGE / "_flavour.py")], env=environment,
                                capture_output=True, text=True)
        if answer.returncode == 0:
            return dict(json.loads(answer.stdout.splitlines()[-1]))
    raise SystemExit(f"tscsp is built for the PETSc of petsc4py, but {sys.executable} cannot import that: "
                     f"{answer.stderr.strip().rpartition(os.linesep)[2]}\n"
                     "Install petsc4py first. If it is found through PYTHONPATH, give pip --no-build-isolation. "
                     "A virtual environment needs --system-site-packages to see the system's.")


def tell_user(text: str) -> None:
    """pip shows nothing of a build that succeeds, so this goes to the terminal, if there is one."""
    with contextlib.suppress(OSError), open("/dev/tty", "w") as terminal:
        terminal.write(text)


def compile_library(petsc: dict[str, str]) -> bytes:
    """A checkout keeps the objects, as it does for make, unless make could not write or spell its path."""
    with tempfile.TemporaryDirectory() as scratch:
        in_place = os.access(TOP, os.W_OK) and re.fullmatch(r"[\w./+-]+", str(TOP))
        make = ["make", "--no-print-directory", "-C", str(TOP), "-f", "config/build.mk",
                f"BUILD_ROOT={'build' if in_place else scratch}", f"PETSC_DIR={petsc['dir']}",
                f"PETSC_ARCH={petsc['arch']}"]
        try:
            subprocess.run([*make, f"-j{len(os.sched_getaffinity(0))}", "library"], check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise SystemExit(f"tscsp did not build for {petsc['description']}, in {petsc['home']}: {error}\n"
                             "It needs make, and that PETSc's compiler and headers. On Debian, run `make deps`. "
                             "Under conda, run `conda install -c conda-forge make c-compiler`.")
        notes = subprocess.check_output([*make, "-s", "print-notes"], text=True)
        if notes:
            tell_user("\n" + notes)
        return Path(subprocess.check_output([*make, "-s", "print-library"], text=True).strip()).read_bytes()


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    petsc = find_petsc()
    tag = "py3-none-" + re.sub(r"\W", "_", sysconfig.get_platform())
    sources = (TOP / line for line in (TOP / "config/manifest.txt").read_text().splitlines())
    files = {str(path.relative_to(PACKAGE.parent)): path.read_bytes() for path in sources if PACKAGE in path.parents}
    files["tscsp/libtscsp.so"] = compile_library(petsc)
    build = {"version": VERSION, "petsc": petsc["description"], "home": petsc["home"]}
    files["tscsp/build.json"] = json.dumps(build).encode()
    files[f"{NAME}.dist-info/METADATA"] = METADATA
    files[f"{NAME}.dist-info/WHEEL"] = (f"Wheel-Version: 1.0\nGenerator: tscsp_backend\nRoot-Is-Purelib: false\n"
                                        f"Tag: {tag}\n").encode()
    record = f"{NAME}.dist-info/RECORD"
    digests = (base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=") for data in files.values())
    lines = [f"{name},sha256={digest},{len(data)}\n" for (name, data), digest in zip(files.items(), digests)]
    files[record] = "".join([*lines, f"{record},,\n"]).encode()

    wheel_name = f"{NAME}-{tag}.whl"
    with zipfile.ZipFile(Path(wheel_directory, wheel_name), "w") as wheel:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            # PETSc passes over a plugin that is not executable
            entry.external_attr = (0o100755 if name.endswith(".so") else 0o100644) << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return wheel_name


def build_editable(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    """Without this hook pip may turn to setuptools, which reports success and installs nothing."""
    raise SystemExit("tscsp holds a compiled library, and has no editable install. Run `pip install .` again "
                     "after a change: it compiles only what has changed.")


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    """The tarball of `make dist`, with the metadata."""
    name = f"{NAME}.tar.gz"
    description = tarfile.TarInfo(f"{NAME}/PKG-INFO")
    description.size = len(METADATA)
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([str(TOP / "config/develop/dist.sh"), scratch], check=True, stdout=subprocess.DEVNULL)
        with tarfile.open(Path(scratch, name)) as source, tarfile.open(Path(sdist_directory, name), "w:gz") as sdist:
            for entry in source:
                if entry.name != description.name:
                    sdist.addfile(entry, source.extractfile(entry) if entry.isfile() else None)
            sdist.addfile(description, io.BytesIO(METADATA))
    return name
