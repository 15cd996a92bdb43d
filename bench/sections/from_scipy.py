"""The section on tscsp.solve(): beside the C call that it makes, and beside SciPy's spsolve."""
import subprocess

from harness import report
from harness.measure import ROOT, Bench, Entry, SciPyCall, Solver

PACKAGE, C_CALL, SPSOLVE = Solver("tscsp.solve", "tscsp"), Solver("the C call", "petsc"), Solver("spsolve", "spsolve")
LEAST_SPEED = 1 / 1.1  # over the C call


def install(bench: Bench, scalar: str) -> None:
    build = bench.builds[scalar]
    subprocess.run([*build.python, "/usr/bin/python3", "-m", "pip", "install", "-q", "--no-index", "--upgrade",
                    "--target", build.folder / "python", ROOT], check=True)


def from_scipy(bench: Bench) -> None:
    report.paragraph("## From SciPy")
    report.paragraph("`tscsp.solve` beside the C call, which has its matrix already, and beside `spsolve`.")
    large = [(100, 2), (20, 3)] if bench.quick else [(1000, 2), (100, 3)]
    rows = []
    for scalar in bench.scalars:
        if bench.mode != "report":
            install(bench, scalar)
        for m, dim in large:
            *ours, c_call = bench.race([*(Entry(SciPyCall(m, dim, form), PACKAGE, scalar) for form in ("csr", "csc")),
                                        Entry(SciPyCall(m, dim), C_CALL, scalar)])
            speeds = [c_call["total"] / result["total"] for result in ours]
            rows.append([scalar, c_call.entry.problem.title, *(report.seconds(run["total"]) for run in (c_call, *ours)),
                         *(report.number(speed, 3) for speed in speeds),
                         report.verdict(all(speed >= LEAST_SPEED for speed in speeds))])
    report.table(["PETSc", "grid", "the C call", "from CSR", "from CSC", "speed over the C call, CSR", "CSC",
                  f"target {LEAST_SPEED:.3f}"], rows)

    rows = []
    for m, dim in [(50, 2), (12, 3)] if bench.quick else [(50, 2), (500, 2), (32, 3)]:
        call = SciPyCall(m, dim, "csc")
        results = bench.race([Entry(call, solver, bench.scalar) for solver in (SPSOLVE, PACKAGE)], once_above=5)
        rows.append([call.title, *(report.seconds(result["total"]) for result in results),
                     report.number(results[0]["total"] / results[1]["total"], 1)])
    report.table([f"{bench.scalar} PETSc", "spsolve", "tscsp.solve", "speed"], rows)
