"""Sections on larger problems and on more ranks."""
from dataclasses import replace

import report
import solvers
from comparison import cases
from measure import Bench, Entry, Problem


def growth(bench: Bench) -> None:
    report.paragraph("## Ten times the unknowns")
    report.paragraph(f"One rank, {bench.scalar} PETSc. The ratios are scaled to exactly ten times the unknowns, and "
                     "memory is what the solver added. Targets: 13 times the time, 11 times the memory.")
    rows = []
    for large in cases(bench)[1:]:
        shrink = 10 ** (1 / large.dim) if large.dim else 2.22  # a coarse mesh has more of its nodes on the surface
        small = replace(large, m=round(large.m / shrink))
        results = bench.race([Entry(problem, solver, bench.scalar) for solver in solvers.OURS
                              for problem in (small, large)], once_above=8)
        for before, after in zip(results[::2], results[1::2]):
            time, memory = (10 * after[name] / before[name] * before["n"] / after["n"]
                            for name in ("total", "added_mb"))
            rows.append([f"{small.title} to {large.title.split(', ')[1]}", before.entry.solver.label,
                         report.timing(before), report.timing(after), report.number(time, 1),
                         report.verdict(time <= 13), report.number(memory, 1), report.verdict(memory <= 11)])
    report.table(["case", "solver", "small", "large", "time ratio", "target", "memory ratio", "target"], rows)


def iterations(bench: Bench) -> None:
    counts = (1, 2, 4) if bench.quick else (1, 2, 4, 16)
    problems = [Problem("example2", 100, 2), Problem("nodal", 24)] if bench.quick else [
        Problem("example2", 400, 2), Problem("example2", 48, 3), Problem("eddy", 48, 3), Problem("nodal", 40),
        Problem("elasticity", 22)]
    rows = []
    for problem in problems:
        for solver in solvers.OURS:
            results = bench.race([Entry(problem, solver, bench.scalar, count) for count in counts], once_above=0)
            flat = all(abs(result["iterations"] - results[0]["iterations"]) <= 2 for result in results)
            rows.append([problem.title, solver.label, *map(report.count, results), report.verdict(flat)])
    report.paragraph(f"Iterations in {bench.scalar} PETSc, by the number of ranks. Nothing here is timed.")
    report.table(["case", "solver", *map(str, counts), "within 2 of one rank's"], rows)


def communication(bench: Bench) -> None:
    problem = Problem("example2", 20 if bench.quick else 48, 3)
    ours = [*solvers.OURS, solvers.accelerated("chebyshev")]
    contestants = [solver.plus(solvers.SUBSYSTEMS["multigrid"]) for solver in ours]
    rows = []
    for solver in contestants + ([solvers.gamg("GMRES")] if bench.scalar == "complex" else []):
        few, more = bench.race([Entry(problem, solver.plus(f"-log_view -ksp_max_it {limit}"), bench.scalar, 2)
                                for limit in (2, 6)], once_above=0)
        steps = more.raw("iterations") - few.raw("iterations") or float("nan")
        rows.append([solver.label, *(report.number((more.raw(name) - few.raw(name)) / steps, 1)
                                     for name in ("reductions", "messages"))])
    report.paragraph(f"Communication in one iteration with multigrid, on {problem.title} and two ranks: what "
                     "`-log_view` counts in six iterations, less its count in two, over four. It counts a gather as a "
                     "reduction, and cannot see inside hypre, so the BoomerAMG peer is left out.")
    report.table(["solver", "reductions", "neighbour exchanges"], rows)


def ranks(bench: Bench) -> None:
    report.paragraph("## More ranks")
    iterations(bench)
    communication(bench)
