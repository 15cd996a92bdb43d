"""Sections on many solves with one solver: frequency sweeps, and many right-hand sides."""
import math

import report
import solvers
from measure import Bench, Entry, Problem, Solver

LONG = 5.0  # seconds, above which a run is not repeated


def using(solver: Solver, subsystems: str) -> Solver:
    return Solver(f"{solver.label}, {subsystems}", f"{solver.options} {solvers.SUBSYSTEMS.get(subsystems, '')}")


def compare_reuse(bench: Bench, problem: Problem, contestants: list[tuple[str, Solver]]) -> list[float]:
    """Prints one table, and returns the speed-ups over MUMPS."""
    entries = [Entry(problem, solver.plus(f"-pc_splitting_reuse {reuse}"), scalar, 1, scalar + solver.label, patience)
               for scalar, solver in contestants if scalar in bench.builds
               for reuse, patience in ((1, math.inf), (0, 1.2))]
    direct = [Entry(problem, solvers.mumps(problem), "complex")] if bench.has("complex", "MUMPS") else []
    results = bench.race(entries + direct, once_above=LONG)
    mumps = results[-1]["total"] if direct else math.nan
    rows, gains = [], []
    for on, off in zip(results[:len(entries):2], results[1::2]):
        ratio = on["total"] / off.at_least
        gains.append(mumps / on["total"])
        rows.append([on.entry.solver.label, on.entry.scalar, report.timing(on), report.number(on["setups"], 0),
                     report.timing(off), ("< " if off.best.status == "stopped" else "") + report.number(ratio),
                     report.verdict(ratio <= 1.1), report.number(gains[-1])])
    report.table(["solver", "PETSc", "reuse on", "set-ups", "reuse off", "on / off", "at most 1.1", "MUMPS / on"], rows)
    if direct:
        report.paragraph(f"Complex MUMPS LDLᵀ at each frequency, with one analysis: {report.timing(results[-1])}.")
    report.errors(results)
    return gains


def sweep(bench: Bench) -> None:
    scsp, tscsp, presb = (solvers.splitting(name, "complex") for name in ("scsp", "tscsp", "presb"))
    cocg = solvers.accelerated("cocg")
    report.paragraph("## Frequency sweeps")
    report.paragraph("Twenty frequencies in geometric progression, on one rank. Times and iterations are sums; the "
                     f"assembly is not timed. A sweep of more than {LONG:.0f} s runs once.")

    eddy = Problem("eddy", 12 if bench.quick else 48, 3, "-sweep 100,10000")
    report.paragraph(f"### {eddy.title}, ω from 100 to 10,000")
    gains = compare_reuse(bench, eddy, [
        *(("complex", using(solver, "Cholesky")) for solver in (scsp, tscsp, presb)),
        ("real", using(cocg, "Cholesky")), ("complex", using(scsp, "multigrid")),
        ("complex", using(tscsp, "multigrid")), ("real", using(cocg, "multigrid"))])
    if "complex" in bench.builds:
        report.paragraph(f"`scsp` with Cholesky subsystems is {report.number(gains[0])} times as fast as MUMPS. "
                         f"Target 4: {report.verdict(gains[0] >= 4)}.")

    structure = Problem("elasticity", 6 if bench.quick else 12, 0, "-sweep 0.1,1.5")
    report.paragraph(f"### {structure.title}, ω from 0.1 to 1.5, through its resonances")
    compare_reuse(bench, structure, [("complex", using(scsp, "Cholesky")), ("complex", using(tscsp, "default")),
                                     ("real", using(solvers.accelerated("cg"), "default"))])

    wide = Problem("eddy", 32 if bench.quick else 200, 2, "-sweep 1,1e7")
    report.paragraph(f"### {wide.title}, ω from 1 to 1e7")
    compare_reuse(bench, wide, [("complex", using(tscsp, "default")), ("real", using(cocg, "default"))])


def rhs(bench: Bench) -> None:
    report.paragraph("## Sixteen right-hand sides")
    report.paragraph("Seconds for one `KSPMatSolve()` and for sixteen `KSPSolve()`, without the set-up that both "
                     "share. The target, with Cholesky subsystems, is half.")
    cg = solvers.accelerated("cg")
    contestants = [*((scalar, 1, using(cg, "Cholesky")) for scalar in bench.scalars),
                   (bench.scalar, 2, using(cg, "Cholesky")), (bench.scalar, 1, using(cg, "multigrid"))]
    rows = []
    for m, dim in ((12, 3),) if bench.quick else ((256, 2), (30, 3)):
        problem = Problem("example2", m, dim, "-rhs 16")
        for scalar, ranks, solver in contestants:
            singles, block = bench.race([Entry(problem, solver.plus(f"-at_once {at_once}"), scalar, ranks)
                                         for at_once in (0, 1)], once_above=LONG)
            ratio = block.least("solve") / singles.least("solve")
            rows.append([problem.title, solver.label, scalar, ranks,
                         *(report.seconds(result.least("solve")) + report.dagger(result) if result.ok
                           else report.failure(result) for result in (singles, block)),
                         report.number(ratio), report.verdict(ratio <= 0.5) if "Cholesky" in solver.label else ""])
    report.table(["case", "solver", "PETSc", "ranks", "one by one", "at once", "ratio", "target"], rows)
