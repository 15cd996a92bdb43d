"""The section on SimPEG: the example's survey, beside the direct solvers that its users have."""
import shutil
import subprocess
import sys

from harness import report
from harness.measure import ROOT, Bench, Entry, Result, Solver, Survey, fastest

PEERS = "Mumps", "Pardiso"
THREADS = 1, 2  # of a peer. The plugin has one.
LEAST_SPEED, MOST_MEMORY = 3, 1 / 3


def install(bench: Bench) -> None:
    if not (bench.simpeg / "conda-meta").exists():
        subprocess.run(["micromamba", "create", "-q", "-y", "-p", bench.simpeg, "-f", ROOT / "bench/simpeg.yml"],
                       check=True, stdout=sys.stderr)
    subprocess.run([*bench.in_simpeg, "pip", "install", "-q", "--no-index", "--force-reinstall", ROOT],
                   check=True, stdout=sys.stderr)


def describe(result: Result) -> str:
    if not result.ok:
        return report.failure(result)
    return f"{report.seconds(result['total'])}{report.dagger(result)}, {result['peak_mb']:.0f} MB"


def simpeg(bench: Bench) -> None:
    report.paragraph("## SimPEG")
    if bench.mode != "report":
        if not shutil.which("micromamba"):
            report.paragraph("Not run: its environment is made by micromamba, which is not on the PATH.")
            return
        install(bench)
    report.paragraph("A forward run and one `Jtvec`, with SimPEG's own work. The error is the larger of those in a "
                     "receiver's data and in `Jtvec`, against a direct solver.")
    rows, everything = [], []
    for mesh, cells in [("tensor", 16), ("tree", 10)] if bench.quick else [("tensor", 40), ("tree", 47)]:
        peers = [Entry(Survey(mesh, cells, threads), Solver(name, name), bench.scalar, group=str(threads), patience=1.1)
                 for threads in THREADS for name in PEERS]
        *theirs, ours = bench.race([*peers, Entry(Survey(mesh, cells), Solver("Tscsp", "Tscsp"), bench.scalar)],
                                   once_above=60)
        everything += [*theirs, ours]
        for threads in THREADS:
            rivals = [result for result in theirs if result.entry.group == str(threads)]
            speed, share = fastest(rivals)["total"] / ours["total"], ours["peak_mb"] / fastest(rivals)["peak_mb"]
            rows.append([ours.entry.problem.title, report.number(ours["n"], 0), describe(ours), f"{ours['error']:.0e}",
                         threads, *map(describe, rivals), report.number(speed, 1), report.number(share),
                         report.verdict(speed >= LEAST_SPEED and share <= MOST_MEMORY)])
    report.table(["mesh", "edges", "Tscsp", "error", "threads of the peers", *PEERS, "speed", "share of the memory",
                  f"target {LEAST_SPEED}, in a third"], rows)
    report.errors(everything)
