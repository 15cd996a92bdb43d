"""Sections on larger problems and on more ranks."""
import math
from dataclasses import replace

from harness import report, solvers
from harness.measure import Bench, Entry, Problem, Solver
from sections.comparison import cases


def growth(bench: Bench) -> None:
    report.paragraph("## Ten times the unknowns")
    report.paragraph(f"One rank, {bench.scalar} PETSc. The growth is scaled to exactly ten times the unknowns, and "
                     "memory is what the solver added. Targets: 12 times the time, 11 times the memory.")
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
                         report.verdict(time <= 12), report.number(memory, 1), report.verdict(memory <= 11)])
    report.table(["case", "solver", "small", "large", "growth of time", "target", "of memory", "target"], rows)


def per_iteration(bench: Bench, problem: Problem, solver: Solver, count: int) -> list[str]:
    """What -log_view counts in six iterations, less its count in two, over four."""
    few, more = bench.race([Entry(problem, solver.plus(f"-log_view -ksp_max_it {limit}"), bench.scalar, count)
                            for limit in (2, 6)], once_above=0)
    steps = more.raw("iterations") - few.raw("iterations") or float("nan")
    return [report.number((more.raw(name) - few.raw(name)) / steps, 1) for name in ("reductions", "messages")]


def ranks(bench: Bench) -> None:
    counts = (2, 4) if bench.quick else (2, 16, 64)
    problems = [Problem("example2", 100, 2), Problem("nodal", 24)] if bench.quick else [
        Problem("example2", 400, 2), Problem("example2", 48, 3), Problem("nodal", 40)]
    report.paragraph("## More ranks")
    report.paragraph(f"{bench.scalar.capitalize()} PETSc; nothing here is timed. Each cell has the iterations, and the "
                     "messages that the busiest rank sends in the whole run, by `-log_view`. That cannot see inside "
                     "hypre, so it misses those of BoomerAMG's set-up. The targets are iterations within a fifth of "
                     "one rank's, and no more messages than the peer sends.")
    rows = []
    for problem in problems:
        peer = solvers.complex_peers(problem)[:1] if bench.scalar == "complex" else []
        limits = [math.inf] * len(counts)
        for solver in peer + solvers.OURS:
            alone, *shared = bench.race([Entry(problem, solver.plus("-log_view"), bench.scalar, count)
                                         for count in (1, *counts)], once_above=0)
            flat = all(abs(result["iterations"] / alone["iterations"] - 1) <= 1 / 5 for result in shared)
            quiet = all(result["messages"] <= limit for result, limit in zip(shared, limits))
            if solver in peer:
                limits = [result["messages"] for result in shared]
            rows.append([problem.title, solver.label, report.count(alone),
                         *(f"{report.count(result)}; {report.number(result['messages'], 0)}" for result in shared),
                         "" if solver in peer else f"{report.verdict(flat)}, {report.verdict(quiet)}"])
    report.table(["case", "solver", "1", *map(str, counts), "targets"], rows)
    report.paragraph(f"One iteration on {problems[1].title}: its reductions, and the messages of the busiest rank.")
    ours = solvers.KSP_TSCSP
    report.table(["solver", *map(str, counts)],
                 [[ours.label, *("; ".join(per_iteration(bench, problems[1], ours, count)) for count in counts)]])
