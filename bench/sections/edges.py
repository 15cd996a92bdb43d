"""The section on edge elements: AMS on pairs beside hypre's AMS on each block, and beside complex MUMPS."""
from dataclasses import replace
from itertools import product

from harness import plot, report, solvers
from harness.measure import BEATEN, Bench, Entry, Problem
from sections.comparison import RANKS, Contest, bars, print_contests, print_targets

TARGETS = 3.5, 2.5
ON_TETRAHEDRA = 4.5, 4.5
MOST_GROWTH = 4 / 3  # of the iterations, over ten times the edges


def cases(bench: Bench) -> list[Problem]:
    tetrahedra, grid = (12, 15) if bench.quick else (36, 46)
    return [Problem("plate", tetrahedra), Problem("iron", tetrahedra), Problem("csem", grid)]


def print_growth(bench: Bench, contests: list[Contest]) -> None:
    rows = []
    for contest in contests:
        for large in contest.ours:
            problem = large.entry.problem
            assert isinstance(problem, Problem)
            # Without that option the route may factor the small system
            entry = replace(large.entry, problem=replace(problem, m=round(problem.m / 10 ** (1 / 3))),
                            solver=large.entry.solver.plus("-splitting_pc_type pairams"))
            small, = bench.race([entry], once_above=0)
            rows.append([problem.name, entry.solver.label, *(report.number(run["n"], 0) for run in (small, large)),
                         *map(report.count, (small, large)),
                         report.verdict(large["iterations"] <= MOST_GROWTH * small["iterations"])])
    report.table(["case", "solver", "few edges", "many", "iterations with few", "with many", "at most a third more"],
                 rows)


def edges(bench: Bench) -> None:
    report.paragraph("## Edge elements")
    if not bench.has("real", "HYPRE"):
        report.paragraph("Skipped: the peer needs a real PETSc with hypre.")
        return
    report.paragraph("One rank, each system's own right-hand side. The peers are the same for both builds: AMS runs in "
                     "real PETSc, and MUMPS in complex PETSc.")
    contests: dict[str, list[Contest]] = {scalar: [] for scalar in bench.scalars}
    for problem in cases(bench):
        peers = [Entry(problem, solver, "real", 1, "peers", BEATEN) for solver in solvers.AMS_PEERS]
        if bench.has("complex", "MUMPS"):
            peers.append(Entry(problem, solvers.mumps(problem), "complex", 1, "peers", BEATEN))
        results = bench.race(peers + [Entry(problem, solver, scalar) for scalar in contests for solver in solvers.OURS])
        for scalar, group in contests.items():
            ours = [result for result in results[len(peers):] if result.entry.scalar == scalar]
            group.append(Contest(results[:len(peers)], ours))
    for scalar, group in contests.items():
        report.paragraph(f"### {scalar.capitalize()} PETSc")
        print_contests(group)
        print_targets(group, TARGETS)
    print_growth(bench, contests[bench.scalar])
    plot.draw(bench.output / "edges.svg", [problem.title for problem in cases(bench)],
              {f"The plugin in {scalar} PETSc": bars(group) for scalar, group in contests.items()})


def tetrahedra(bench: Bench) -> None:
    """The stretched grid of the section above is hard on the peer, and lifts the mean there."""
    report.paragraph("## Edge elements on tetrahedra")
    if not bench.has("real", "HYPRE"):
        report.paragraph("Skipped: the peer needs a real PETSc with hypre.")
        return
    problems = [Problem(name, m) for m in ((12,) if bench.quick else (25, 36)) for name in ("plate", "iron")]
    for scalar in bench.scalars:
        contests = []
        for ranks, problem in product(RANKS, problems):
            peers = [Entry(problem, solver, "real", ranks, "peers", BEATEN) for solver in solvers.AMS_PEERS]
            results = bench.race(peers + [Entry(problem, solver, scalar, ranks) for solver in solvers.OURS])
            contests.append(Contest(results[:len(peers)], results[len(peers):]))
        report.paragraph(f"### {scalar.capitalize()} PETSc, on one rank and then on two")
        print_contests(contests)
        print_targets(contests, ON_TETRAHEDRA)
