"""The section on edge elements from the matrix alone: beside complex MUMPS, beside the true gradient, and in GetDP."""
import math
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field

from harness import report, solvers
from harness.measure import Bench, Coil, LargeModel, Entry, Result, Solver
from sections.reach import route

GRID, TETRAHEDRA = (12, 25), (4, 10)  # the speeds over MUMPS at the two sizes
MOST_MEMORY, MOST_TIME = 1 / 4, 1.5  # at the larger size: of MUMPS's, and of the time with the true gradient
LEAST_PARALLEL_GAIN = 1.4
MOST_GROWTH = 1.25  # of the recovery's time for each edge
LONGEST_FACTORISATION = 1800.0  # seconds
SIZES = "100k", "300k"
SAME_LOSS = 1e-6

# The model, its arguments in quick mode and at the two sizes, and its targets
SYSTEMS = [
    ("four_fields({}, gradient=1)", "m=12", ("m=32", "m=46"), GRID),
    ("csem({}, gradient=1)", "m=12", ("m=32", "m=46"), GRID),
    ("eddy_ungauged({}, gradient=1)", "m=13", ("m=32", "m=46"), GRID),
    ("eddy_tetrahedra({}, gradient=1)", "m=10", ("m=25", "m=36"), TETRAHEDRA),
    ("graded_tetrahedra({}, gradient=1)", "h=0.3, slope=0.35", ("h=0.12, slope=0.14", "h=0.083, slope=0.097"),
     TETRAHEDRA),
    ("marine_tetrahedra({}, growth=1.3, gradient=1)", "m=10", ("m=24", "m=35"), TETRAHEDRA),
]
# These have no targets, and one size. A field on faces has no gradient to give.
OTHERS = [
    ("octree({}, gradient=1)", "m=8, levels=4", "m=16, levels=10"),
    ("four_fields({}, field='h', gradient=1)", "m=12", "m=24"),
    ("four_fields({}, field='b')", "m=12", "m=24"),
    ("four_fields({}, field='j')", "m=12", "m=24"),
    ("a_v({}, gradient=1)", "m=13", "m=24"),
    ("nedelec_2({}, gradient=1)", "m=6", "m=10"),
]
MUMPS = Solver("MUMPS LDLᵀ", "mumps")
ALONE = Solver("matrix alone", f"matrix {solvers.KSP_TSCSP.options}")
GIVEN = Solver("true gradient", f"gradient {solvers.KSP_TSCSP.options}")
IN_GETDP = [Solver("GetDP's LU", "-ksp_type preonly"),
            Solver("GetDP's LU, tree gauge", "-setnumber gauge 1"),
            solvers.KSP_TSCSP]


@dataclass
class Case:
    size: str
    model: LargeModel
    speed: float = math.nan  # the target
    results: dict[tuple[Solver, int], Result] = field(default_factory=dict)  # by solver and ranks

    def ratio(self, name: str, above: tuple[Solver, int], below: tuple[Solver, int]) -> float:
        if above not in self.results or below not in self.results:
            return math.nan
        return self.results[above][name] / (self.results[below][name] or math.nan)

    @property
    def recovery_per_edge(self) -> float:
        result = self.results.get((ALONE, 1))
        return (result["recovery"] or math.nan) / result["n"] if result else math.nan


def cases(bench: Bench) -> list[Case]:
    """The large ones come last."""
    def at_size(k: int) -> list[Case]:
        return [Case(SIZES[k], LargeModel(call.format(quick if bench.quick else sizes[k])), speeds[k])
                for call, quick, sizes, speeds in SYSTEMS]

    others = [Case("other", LargeModel(call.format(quick if bench.quick else full))) for call, quick, full in OTHERS]
    return [case for case in at_size(0) + others + ([] if bench.quick else at_size(1))
            if bench.wants(f"{case.size} {case.model.call}")]


def figures(result: Result, memory: str = "added_mb") -> list[str]:
    """Those of a run with a wrong answer show too."""
    return [report.seconds(result["total"]) if result.ok else report.failure(result),
            report.seconds(result.raw("recovery") or math.nan), report.number(result.raw("iterations"), 0),
            report.number(result.raw(memory), 0)]


def small(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:.0e}"


def measure(bench: Bench, case: Case) -> Iterator[list[str]]:
    """MUMPS comes first, since its run leaves the answer that the others are judged by."""
    mumps, = bench.race([Entry(case.model, MUMPS, "complex", longest=LONGEST_FACTORISATION)], once_above=0)
    case.results[MUMPS, 1] = mumps
    yield [case.model.title, report.number(mumps.raw("n"), 0), f"{MUMPS.label}, {mumps.best.note}", "1",
           *figures(mumps), small(mumps.raw("error")), ""]
    if not mumps.ok:
        return
    entries = [Entry(case.model, solver, "complex", ranks, longest=max(60, mumps.best.wall))
               for solver in [ALONE] + [GIVEN] * case.model.has_gradient for ranks in (1, 2)]
    for result in bench.race(entries, once_above=1):
        entry = result.entry
        case.results[entry.solver, entry.ranks] = result
        yield ["", "", ", ".join(filter(None, [entry.solver.label, route(result)])) + report.dagger(result),
               str(entry.ranks), *figures(result), small(result.raw("error")),
               report.number(mumps["total"] / result["total"], 1)]


def targets(case: Case, smaller: Case | None) -> list[str]:
    def judged(value: float, has_target: bool, least: float = 0, most: float = math.inf) -> str:
        return report.number(value) + f": {report.verdict(least <= value <= most)}" * has_target

    is_large, ours = case.size == SIZES[1], (ALONE, 1)
    growth = case.recovery_per_edge / smaller.recovery_per_edge if smaller else math.nan
    return [case.model.title, report.number(case.speed, 0),
            judged(case.ratio("total", (MUMPS, 1), ours), True, least=case.speed),
            judged(case.ratio("added_mb", ours, (MUMPS, 1)), is_large, most=MOST_MEMORY),
            judged(case.ratio("total", ours, (GIVEN, 1)), is_large, most=MOST_TIME),
            judged(case.ratio("total", ours, (ALONE, 2)), True, least=LEAST_PARALLEL_GAIN),
            judged(growth, smaller is not None, most=MOST_GROWTH)]


def against_mumps(bench: Bench, chosen: list[Case]) -> None:
    report.paragraph(f"Complex PETSc, {solvers.KSP_TSCSP.label}, each system's own right-hand side. The time includes "
                     "the recovery. MUMPS runs once, and the errors are against its refined answer.")
    report.table(["system", "unknowns", "solver", "ranks", "time", "recovery", "iterations", "added MB", "error",
                  "speed over MUMPS"], (row for case in chosen for row in measure(bench, case)))
    report.errors(result for case in chosen for result in case.results.values())
    smaller = {case.model.name: case for case in chosen if case.size == SIZES[0]}
    rows = [targets(case, smaller.get(case.model.name) if case.size == SIZES[1] else None)
            for case in chosen if case.size in SIZES]
    if rows:
        report.table(["from the matrix alone", "target", "speed over MUMPS", f"memory over MUMPS's, ≤ {MOST_MEMORY}",
                      f"time over the true gradient's, ≤ {MOST_TIME}", f"speed of two ranks, ≥ {LEAST_PARALLEL_GAIN}",
                      f"growth of the recovery for each edge, ≤ {MOST_GROWTH}"], rows)


def in_getdp(bench: Bench) -> None:
    if "real" not in bench.builds or not shutil.which("getdp"):
        report.paragraph("GetDP is skipped: it needs the program, and the real PETSc that it is linked to.")
        return
    report.paragraph("Unchanged GetDP on `examples/getdp/coil.pro`, with no gauge unless one is named; real PETSc, one "
                     "rank. The time is that of its operation `Solve`, and its LU is MUMPS's.")
    coil = Coil(0.02 if bench.quick else 0.0062)
    results = bench.race([Entry(coil, solver, "real") for solver in IN_GETDP], once_above=5)
    rows = []
    for result in results:
        difference = abs(result["loss"] / results[0]["loss"] - 1)
        rows.append([result.entry.solver.label, report.number(result.raw("n"), 0), *figures(result, "peak_mb"),
                     report.seconds(result["whole"]), small(difference) + " **wrong**" * (difference > SAME_LOSS),
                     report.number(result["total"] / results[-1]["total"], 1)])
    report.table(["solver", "edges", "time", "recovery", "iterations", "MB in all", "whole run",
                  "difference in the loss", "our speed over it"], rows)
    report.errors(results)


def recovery(bench: Bench) -> None:
    report.paragraph("## Edge elements from the matrix alone")
    if not bench.has("complex", "MUMPS"):
        report.paragraph("The models are skipped: their peer needs a complex PETSc with MUMPS.")
    elif chosen := cases(bench):
        against_mumps(bench, chosen)
    if bench.wants("getdp"):
        in_getdp(bench)
