#!/usr/bin/python3
"""Usage: time_getdp.py FOLDER SIZE [OPTION...]

Runs GetDP on examples/getdp/coil.pro, with elements of that size, and prints the line of bench-solve. Its total is the
time of the operation Solve, by GetDP's own clock. The folder keeps the mesh; with no options that is all it does.
"""
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

MODEL = Path(__file__).resolve().parents[2] / "examples/getdp/coil"


def state(output: str, step: str) -> tuple[float, float]:
    """The seconds since the start, and the peak of the memory so far, as GetDP comes to this step."""
    seconds, megabytes = re.findall(rf"{step}.*Wall = (\S+)s, .*Mem = (\S+)Mb", output)[0]
    return float(seconds), float(megabytes)


def main() -> None:
    folder, size, *options = sys.argv[1:]
    mesh = Path(folder, f"coil-{size}.msh").resolve()
    if not mesh.exists():
        mesh.parent.mkdir(parents=True, exist_ok=True)
        subprocess.run(["gmsh", "-3", f"{MODEL}.geo", "-setnumber", "size", size, "-v", "2", "-o", mesh], check=True)
    if not options:
        return
    with tempfile.TemporaryDirectory() as work:
        shutil.copy(f"{MODEL}.pro", work)
        output = subprocess.run(["getdp", "coil.pro", "-msh", mesh, "-solve", "Harmonic", "-cpu", "-log_view",
                                 "-ksp_converged_reason", *options], cwd=work, check=True, text=True,
                                stdout=subprocess.PIPE).stdout
        loss = Path(work, "loss.txt").read_text().split()[1]
    before, after, end = (state(output, step) for step in (r"Solve\[A\]", "PostOperation", "Stopped"))
    unknowns = int(re.findall(r"(\d+) Dofs", output)[0]) // 2
    verdict, iterations = re.findall(r"Linear solve (.*) due to \S+ iterations (\d+)", output)[-1]
    recovery = re.findall(r"^SplitRecover +\d+ +\S+ +(\S+)", output, re.MULTILINE) or [0]
    print(f"result n={unknowns} total={after[0] - before[0]:.4f} whole={end[0]} recovery={recovery[0]} "
          f"iterations={iterations} peak_mb={end[1]} loss={loss} "
          f"converged={verdict == 'converged':d} |")


if __name__ == "__main__":
    main()
