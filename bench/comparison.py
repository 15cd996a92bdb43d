"""Sections that set the plugin beside the stock solvers."""
from dataclasses import dataclass

import plot
import report
import solvers
from measure import Bench, Entry, Problem, Result, fastest

RANKS = (1, 2)


def cases(bench: Bench) -> list[Problem]:
    plane, cube, nodal, elasticity = (100, 24, 24, 14) if bench.quick else (1024, 100, 77, 43)
    return [Problem("example1", plane, 2), Problem("example2", plane, 2), Problem("example2", cube, 3),
            Problem("eddy", cube, 3), Problem("nodal", nodal), Problem("elasticity", elasticity)]


def cycle(bench: Bench) -> None:
    report.paragraph("## One cycle")
    if not bench.has("real", "HYPRE"):
        report.paragraph("Skipped: it needs a real PETSc with hypre.")
        return
    report.paragraph("Milliseconds for one `PCApply()` in real PETSc on one rank, the best of ten in each run: `scsp` "
                     "with `pairamg`, its copies to and from pairs included, and two BoomerAMG cycles in place. Both "
                     "have the same coarsening, interpolation and smoother. To show their strength, each also "
                     "serves as the subsystem solver of `scsp` under GMRES.")
    rows = []
    for m, dim in ((100, 2), (20, 3)) if bench.quick else ((700, 2), (64, 3)):
        problem = Problem("example2", m, dim, "-applications 10")
        paired, stock = bench.race([Entry(problem, solver, "real") for solver in solvers.CYCLES])
        control, = bench.race([Entry(problem, solvers.CYCLE_CONTROL, "real")], once_above=0)
        ratio = stock.least("apply") / paired.least("apply")
        as_strong = paired["iterations"] <= control["iterations"] + 1
        rows.append([problem.title, *(report.number(1000 * result.least("apply")) for result in (paired, stock)),
                     f"{report.count(paired)}, {report.count(control)}", report.number(ratio),
                     report.verdict(ratio >= 1.6 and as_strong)])
    report.table(["case", "paired", "two of BoomerAMG", "iterations with each", "ratio", "target 1.6"], rows)


@dataclass
class Contest:
    """One case, in one build, on one number of ranks."""
    peers: list[Result]
    ours: list[Result]

    @property
    def peer(self) -> Result:
        return fastest(self.peers)

    def gain(self, result: Result) -> float:
        return self.peer["total"] / result["total"]


def hold_contest(bench: Bench, problem: Problem, scalar: str, ranks: int) -> Contest:
    peers = [Entry(problem, solver, scalar, ranks, "peers", 4 if problem.dim == 2 else 1.5)
             for solver in solvers.peers(problem, scalar, bench.has(scalar, "MUMPS"))]
    # The first of ours has a target of its own, so no rival of it may end its rounds
    ours = [Entry(problem, solver, scalar, ranks, "ours" if k else "") for k, solver in enumerate(solvers.OURS)]
    results = bench.race(peers + ours)
    return Contest(results[:len(peers)], results[len(peers):])


def print_times(contests: list[Contest]) -> None:
    default, best = ([contest.gain(pick(contest.ours)) for contest in contests]
                     for pick in (lambda ours: ours[0], fastest))
    labels = [solver.label for solver in solvers.OURS]
    report.table(["case", "fastest peer", "its time", *labels, f"peer / {labels[0]}", "peer / our fastest",
                  "other peers"],
                 [[c.peer.entry.problem.title, c.peer.entry.solver.label, *map(report.timing, [c.peer, *c.ours]),
                   report.number(default[k]), report.number(best[k]),
                   "; ".join(f"{other.entry.solver.label}: {report.timing(other)}"
                             for other in c.peers if other is not c.peer)] for k, c in enumerate(contests)])
    report.table(["speed over the fastest peer", "measured", "target", ""],
                 [[name, report.number(value), goal, report.verdict(value >= goal)] for name, value, goal in (
                     (f"{labels[0]}, worst case", report.lowest(default), 1),
                     (f"{labels[0]}, geometric mean", report.geometric_mean(default), 1.4),
                     ("our fastest, geometric mean", report.geometric_mean(best), 2))])


def print_memory(contests: list[Contest]) -> None:
    lean = solvers.OURS.index(solvers.LEAN)
    report.paragraph("Peak megabytes in all, and in brackets what the solver added:")
    report.table(["case", "fastest peer", *(solver.label for solver in solvers.OURS),
                  f"{solvers.LEAN.label} below the peer"],
                 [[c.peer.entry.problem.title, *map(report.memory, [c.peer, *c.ours]),
                   report.verdict(c.ours[lean]["peak_mb"] < c.peer["peak_mb"])] for c in contests])


def print_speed_ups(contests: dict[tuple[str, int], list[Contest]], scalars: list[str]) -> None:
    rows = []
    for scalar in scalars:
        for one, two in zip(contests[scalar, 1], contests[scalar, 2]):
            peer = one.peer["total"] / two.peer["total"]
            ours = [alone["total"] / shared["total"] for alone, shared in zip(one.ours, two.ours)]
            rows.append([one.peer.entry.problem.title, scalar, report.number(peer),
                         *(f"{report.number(value)} {report.verdict(value >= peer)}" for value in ours)])
    report.paragraph("### Speed-up on two ranks\n\nThe target is the peer's.")
    report.table(["case", "PETSc", "fastest peer", *(solver.label for solver in solvers.OURS)], rows)


def bars(contests: list[Contest]) -> dict[str, list[float]]:
    ours = {solver.label.replace("`", ""): [c.ours[k]["total"] for c in contests]
            for k, solver in enumerate(solvers.OURS)}
    return {"fastest stock solver": [c.peer["total"] for c in contests], **ours}


def main(bench: Bench) -> None:
    problems = cases(bench)
    contests = {(scalar, ranks): [hold_contest(bench, problem, scalar, ranks) for problem in problems]
                for scalar in bench.scalars for ranks in RANKS}
    titles = {key: f"{key[0].capitalize()} PETSc, {key[1]} rank{'s' if key[1] > 1 else ''}" for key in contests}
    report.paragraph("## The plugin and its peers")
    report.paragraph("Complex unknowns: " + "; ".join(
        f"{c.peer.entry.problem.title}: {report.number(c.peer['n'], 0)}" for c in contests[bench.scalar, 1]) + ".")
    for key, group in contests.items():
        report.paragraph(f"### {titles[key]}")
        print_times(group)
        print_memory(group)
        report.errors(result for contest in group for result in contest.peers + contest.ours)
    print_speed_ups(contests, bench.scalars)
    plot.draw(bench.output / "main.svg", [problem.title for problem in problems],
              {titles[key]: bars(group) for key, group in contests.items()})


def cholesky(bench: Bench) -> None:
    problem = Problem("example2", 16 if bench.quick else 48, 3)
    report.paragraph("## Cholesky subsystems and complex LDLᵀ")
    if not bench.has("complex", "MUMPS"):
        report.paragraph("Skipped: it needs a complex PETSc with MUMPS.")
        return
    report.paragraph(f"{problem.title}, in complex PETSc. Targets: 1.8 times as fast as MUMPS, in 60% of its peak "
                     "memory in all. What the solver added is in brackets.")
    rows = []
    for ranks in RANKS:
        mumps, *ours = bench.race([Entry(problem, solvers.mumps(problem), "complex", ranks), *(
            Entry(problem, solver.plus(solvers.SUBSYSTEMS["Cholesky"]), "complex", ranks, "ours")
            for solver in (solvers.DEFAULT, solvers.accelerated("cocg")))])
        rows.append([ranks, mumps.entry.solver.label, report.timing(mumps), "", "", report.memory(mumps), "", ""])
        for result in ours:
            gain, share = mumps["total"] / result["total"], 100 * result["peak_mb"] / mumps["peak_mb"]
            rows.append([ranks, result.entry.solver.label, report.timing(result), report.number(gain),
                         report.verdict(gain >= 1.8), report.memory(result), report.number(share, 0) + "%",
                         report.verdict(share <= 60)])
    report.table(["ranks", "solver", "time", "speed-up", "target", "megabytes", "share", "target"], rows)
