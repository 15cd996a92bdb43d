"""Which PETSc petsc4py uses, found without starting it. The build runs this file as a script."""
from __future__ import annotations

import json
import os
import re
import sys
from pathlib import Path


def find_petsc() -> dict[str, str]:
    """Two builds of PETSc that differ have different descriptions or homes."""
    import petsc4py
    import petsc4py.lib

    running = sys.modules.get("petsc4py.PETSc")
    arch = getattr(running, "__arch__", None) or petsc4py.lib.getPathArchPETSc()[1]
    folder = petsc4py.get_config()["PETSC_DIR"]
    home = Path(os.path.realpath(Path(folder, arch) if Path(folder, arch, "include").is_dir() else folder))
    description = "PETSc " + ".".join(petsc4py.__version__.split(".")[:2])
    if (home / "include/petscconf.h").exists():
        flags = re.findall(r"#define PETSC_USE_(\w+) ", (home / "include/petscconf.h").read_text())
        description += (f" with {'complex' if 'COMPLEX' in flags else 'real'} scalars"
                        f"{', debugging' if 'DEBUG' in flags else ''}"
                        f" and {64 if '64BIT_INDICES' in flags else 32}-bit indices")
    return {"dir": folder, "arch": arch, "description": description, "home": str(home)}


if __name__ == "__main__":
    print(json.dumps(find_petsc()))
