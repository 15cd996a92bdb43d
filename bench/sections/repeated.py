"""Sections on many solves with one solver: frequency sweeps, and many right-hand sides."""
import dataclasses
import math

from harness import report, solvers
from harness.measure import Bench, Entry, Problem, Result, Solver

LONG = 5.0  # seconds, above which a run is not repeated
MANY, FEW = 200, 20  # frequencies
SAMPLE = 3  # of them, for MUMPS


def using(solver: Solver, subsystems: str) -> Solver:
    return Solver(f"{solver.label}, {subsystems}", f"{solver.options} {solvers.SUBSYSTEMS.get(subsystems, '')}")


def at(problem: Problem, options: str) -> Problem:
    return dataclasses.replace(problem, extra=f"{problem.extra} {options}")


def with_basis(solver: Solver, vectors: int = -1) -> Solver:
    return solver.plus(f"-pc_splitting_reuse -pc_splitting_reuse_vectors {vectors}")


def scaled(sample: Result, taken: int, wanted: int) -> float:
    """The time of a sweep from that of a shorter one. The first frequency, which has the analysis, counts once."""
    return sample["first"] + (sample["total"] - sample["first"]) * (wanted - 1) / (taken - 1)


def judged(speed: float, target: float) -> str:
    return f"{report.number(speed, 1)} ({target:g}: {report.verdict(speed >= target)})"


def cases(bench: Bench) -> list[Problem]:
    return [Problem("eddy", 12 if bench.quick else 48, 3, "-sweep 10,1e5"),
            Problem("plate", 6 if bench.quick else 20, 0, "-sweep 0.01,10"),
            Problem("elasticity", 6 if bench.quick else 23, 0, "-sweep 0.1,2 -linear")]


def sweep(bench: Bench) -> None:
    scalar, ours = bench.scalar, solvers.KSP_TSCSP
    # The targets against MUMPS and against no basis; whether a sweep with no basis factors each operator
    terms = {"eddy": (150, 4, False), "plate": (50, 8, False), "elasticity": (25, 8, True)}
    others = [(scalar, solvers.PC_TSCSP), *((other, ours) for other in bench.scalars[1:])]
    long_rows, short_rows, everything = [], [], []
    for problem in cases(bench):
        over_direct, over_plain, factors = terms[problem.name]
        long, short, sample = (at(problem, f"-real_sources -frequencies {count}") for count in (MANY, FEW, SAMPLE))
        entries = [Entry(long, with_basis(ours), scalar), Entry(short, with_basis(ours), scalar),
                   Entry(short, with_basis(ours, 0), scalar),
                   Entry(short if factors else long, with_basis(ours, 0), scalar),
                   *(Entry(long, with_basis(solver), build) for build, solver in others)]
        has_mumps = bench.has("complex", "MUMPS")
        if has_mumps:
            entries.append(Entry(sample, solvers.mumps(problem), "complex"))
        results = bench.race(entries, once_above=2 * LONG)
        basis, short_basis, short_plain, long_plain = results[:4]
        mumps = scaled(results[-1], SAMPLE, MANY) if has_mumps else math.nan
        plain = scaled(long_plain, FEW, MANY) if factors else long_plain["total"]
        long_rows.append([problem.title, report.number(basis.raw("n"), 0), report.seconds(mumps),
                          report.seconds(plain) + "‡" * factors, report.timing(basis),
                          judged(mumps / basis["total"], over_direct), judged(plain / basis["total"], over_plain),
                          *map(report.timing, results[4:4 + len(others)])])
        short_rows.append([problem.title, report.timing(short_plain), report.timing(short_basis),
                           judged(short_plain["total"] / short_basis["total"], 1.5),
                           *(report.number(result["added_mb"], 0) for result in (long_plain, basis))])
        everything += results
    report.paragraph("## Frequency sweeps")
    report.paragraph(f"`-ksp_type tscsp -pc_splitting_reuse` in {scalar} PETSc on one rank, with a real source. "
                     f"Times and iterations are sums over {MANY} frequencies, without the assembly. Complex MUMPS "
                     f"LDLᵀ is timed on {SAMPLE} of them and scaled up, with one analysis; ‡ is scaled up from {FEW}.")
    report.table(["sweep", "unknowns", "MUMPS", "no basis", "basis", "speed over MUMPS", "over no basis",
                  *(f"{solver.label}, {build}" for build, solver in others)], long_rows)
    report.table([f"{FEW} frequencies", "no basis", "basis", "speed", f"MB added at {MANY}: no basis", "basis"],
                 short_rows)
    report.errors(everything)


def basis(bench: Bench) -> None:
    """How large it should be, and what it loses where it cannot help."""
    scalar, ours = bench.scalar, solvers.KSP_TSCSP
    eddy = Problem("eddy", 10 if bench.quick else 24, 3, "-sweep 10,1e5")
    structure = Problem("elasticity", 6 if bench.quick else 12, 0, "-sweep 0.1,2 -linear")
    limits = 32, 64, 128, 256
    rows = []
    for title, problem in (("in order", at(eddy, "-real_sources")),
                           ("in no order", at(eddy, "-real_sources -shuffled")),
                           ("4 complex sources", at(eddy, "-rhs 4")), ("in order", at(structure, "-real_sources"))):
        entries = [Entry(at(problem, f"-frequencies {MANY}"), with_basis(ours, limit), scalar) for limit in limits]
        rows.append([f"{problem.title}, {title}", *map(report.timing, bench.race(entries, once_above=LONG))])
    report.paragraph("## The basis of a sweep")
    report.table([f"{MANY} frequencies, by the limit on the vectors", *map(str, limits)], rows)

    rows = []
    for problem in (eddy, Problem("eddy", 32 if bench.quick else 128, 2, eddy.extra)):
        for title, options in (("random sources", "-new_sources"), ("unrelated operators", "-unrelated")):
            futile = at(problem, f"{options} -frequencies {FEW}")
            plain, kept = bench.race([Entry(futile, with_basis(ours, limit), scalar) for limit in (0, -1)])
            speed = plain["total"] / kept["total"]
            rows.append([f"{problem.title}, {title}", report.timing(plain), report.timing(kept), report.number(speed),
                         report.verdict(speed >= 1 / 1.1)])
    report.table([f"{FEW} solves where it cannot help", "no basis", "basis", "speed", "target 0.91"], rows)


def rhs(bench: Bench) -> None:
    report.paragraph("## Sixteen right-hand sides")
    report.paragraph("Seconds for one `KSPMatSolve()` and for sixteen `KSPSolve()`, without the set-up that both "
                     "share. The target, with Cholesky subsystems, is twice as fast.")
    cg = solvers.accelerated("cg")
    contestants = [*((scalar, 1, using(cg, "Cholesky")) for scalar in bench.scalars),
                   (bench.scalar, 2, using(cg, "Cholesky")), (bench.scalar, 1, using(cg, "multigrid"))]
    rows = []
    for m, dim in ((12, 3),) if bench.quick else ((256, 2), (30, 3)):
        problem = Problem("example2", m, dim, "-rhs 16")
        for scalar, ranks, solver in contestants:
            singles, block = bench.race([Entry(problem, solver.plus(f"-at_once {at_once}"), scalar, ranks)
                                         for at_once in (0, 1)], once_above=LONG)
            speed = singles.least("solve") / block.least("solve")
            rows.append([problem.title, solver.label, scalar, ranks,
                         *(report.seconds(result.least("solve")) + report.dagger(result) if result.ok
                           else report.failure(result) for result in (singles, block)),
                         report.number(speed), report.verdict(speed >= 2) if "Cholesky" in solver.label else ""])
    report.table(["case", "solver", "PETSc", "ranks", "one by one", "at once", "speed", "target"], rows)
