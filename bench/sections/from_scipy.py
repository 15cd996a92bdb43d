"""The section on tscsp.solve(): beside the C call that it makes, and beside SciPy's spsolve."""
import subprocess

from harness import report
from harness.measure import ROOT, Bench, Entry, SciPyCall, Solver

PACKAGE, C_CALL, SPSOLVE = Solver("tscsp.solve", "tscsp"), Solver("the C call", "petsc"), Solver("spsolve", "spsolve")
MOST_OVERHEAD = 0.1


def install(bench: Bench, scalar: str) -> None:
    build = bench.builds[scalar]
    subprocess.run([*build.python, "/usr/bin/python3", "-m", "pip", "install", "-q", "--no-index", "--upgrade",
                    "--target", build.folder / "python", ROOT], check=True)


def from_scipy(bench: Bench) -> None:
    report.paragraph("## From SciPy")
    report.paragraph("The overhead is what `tscsp.solve` adds to the C call, which has its matrix already.")
    large = [(100, 2), (20, 3)] if bench.quick else [(1000, 2), (100, 3)]
    rows = []
    for scalar in bench.scalars:
        if bench.mode != "report":
            install(bench, scalar)
        for m, dim in large:
            *ours, direct = bench.race([*(Entry(SciPyCall(m, dim, form), PACKAGE, scalar) for form in ("csr", "csc")),
                                        Entry(SciPyCall(m, dim), C_CALL, scalar)])
            overheads = [result["total"] / direct["total"] - 1 for result in ours]
            rows.append([scalar, direct.entry.problem.title, *(report.seconds(run["total"]) for run in (direct, *ours)),
                         *(f"{overhead:.1%}" for overhead in overheads),
                         report.verdict(all(overhead <= MOST_OVERHEAD for overhead in overheads))])
    report.table(["PETSc", "grid", "the C call", "from CSR", "from CSC", "overhead, CSR", "CSC", "target"], rows)

    rows = []
    for m, dim in [(50, 2), (12, 3)] if bench.quick else [(50, 2), (500, 2), (32, 3)]:
        call = SciPyCall(m, dim, "csc")
        results = bench.race([Entry(call, solver, bench.scalar) for solver in (SPSOLVE, PACKAGE)], once_above=5)
        rows.append([call.title, *(report.seconds(result["total"]) for result in results),
                     report.number(results[0]["total"] / results[1]["total"], 1)])
    report.table([f"{bench.scalar} PETSc", "spsolve", "tscsp.solve", "gain"], rows)
