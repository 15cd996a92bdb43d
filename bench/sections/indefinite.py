"""The section on waves, contours, multipliers and Green's functions: the default beside complex MUMPS."""
from collections.abc import Iterator
from dataclasses import dataclass

from harness import report, solvers
from harness.measure import Bench, Entry, LargeModel, Result, Solver
from sections.reach import direct, route


@dataclass(frozen=True)
class Case:
    system: str  # a call of a model, with {} for its size
    sizes: tuple[int, int]  # in quick mode, and else
    speed: float  # the targets: over MUMPS, and as a share of its memory
    memory: float
    factor: str = "cholesky"


CASES = [
    Case("pml_3d(m={}, waves=5)", (30, 56), 4, 1 / 4),
    Case("absorbing_room(m={})", (24, 44), 4, 1 / 4),
    Case("maxwell_impedance(m={})", (12, 26), 1.8, 0.6),
    Case("cantilever(m={}, hertz=500)", (7, 15), 1.8, 0.6),
    Case("poroelastic(m={})", (10, 18), 1.8, 0.6, "lu"),
    *(Case(f"contour_node(m={{}}, degrees={degrees})", (10, 20), 3, 1 / 2) for degrees in (15, 45)),
    *(Case(f"dualised_block(m={{}}, multipliers={count})", (11, 22), 6, 1 / 3) for count in (1, 2)),
    Case("spin_green(sites={})", (14, 16), 15, 1 / 10),
]
SHARE_ON_TWO = 0.75  # of the speed
LARGEST, MOST_MEGABYTES = Case("pml_3d(m={}, waves=8)", (40, 99), 0, 0), 2000
PIVOTING = "-mat_mumps_cntl_1 0.01 -mat_mumps_icntl_14 50"
OURS = Solver(solvers.KSP_TSCSP.label, f"ordered {solvers.KSP_TSCSP.options}")


def figures(result: Result) -> list[str]:
    return [report.timing(result), report.number(result.raw("added_mb"), 0)]


def compare(bench: Bench, case: Case, model: LargeModel) -> Iterator[list[str]]:
    """MUMPS on one rank comes first, since its run leaves the answer that the others are judged by."""
    peers = {1: Solver("MUMPS", f"mumps -pc_type {case.factor} {PIVOTING}"),
             2: Solver("MUMPS", f"ordered {direct('', case.factor, 'mumps', PIVOTING).options}")}
    for ranks, solver in peers.items():
        mumps, = bench.race([Entry(model, solver, "complex", ranks)])
        ours, = bench.race([Entry(model, OURS, "complex", ranks)])
        speed, memory = mumps["total"] / ours["total"], ours["added_mb"] / mumps["added_mb"]
        least = case.speed * (1 if ranks == 1 else SHARE_ON_TWO)
        most = case.memory / (1 if ranks == 1 else SHARE_ON_TWO)
        yield [model.title, report.number(mumps.raw("n"), 0), str(ranks), *figures(mumps), *figures(ours), route(ours),
               f"{ours.raw('error'):.0e}", f"{report.number(speed)}, of {least:.3g}: {report.verdict(speed >= least)}",
               f"{report.number(memory)}, of {most:.2f}: {report.verdict(memory <= most)}"]


def indefinite(bench: Bench) -> None:
    if "complex" not in bench.builds:
        return

    def model_of(case: Case) -> LargeModel:
        return LargeModel(case.system.format(case.sizes[not bench.quick]))

    report.paragraph("## Indefinite systems")
    report.paragraph(f"Complex PETSc, {OURS.label}, each system's own right-hand side. MUMPS has as many ranks as we, "
                     "and the errors are against its refined answer.")
    chosen = [case for case in CASES if bench.wants(model_of(case).call)]
    report.table(["system", "unknowns", "ranks", "MUMPS", "added MB", "ours", "added MB", "ends at", "error", "speed",
                  "share of the memory"], (row for case in chosen for row in compare(bench, case, model_of(case))))
    model = model_of(LARGEST)
    if bench.wants(model.call):
        ours, = bench.race([Entry(model, Solver(OURS.label, f"random {solvers.KSP_TSCSP.options}"), "complex")],
                           once_above=0)
        report.table(["with a random solution", "unknowns", "ours", "added MB", "ends at", "error",
                      f"under {MOST_MEGABYTES} MB"],
                     [[model.title, report.number(ours.raw("n"), 0), *figures(ours), route(ours),
                       f"{ours.raw('error'):.0e}", report.verdict(ours["added_mb"] < MOST_MEGABYTES)]])
