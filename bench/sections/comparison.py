"""Sections that set the plugin beside the stock solvers."""
from dataclasses import dataclass

from harness import plot, report, solvers
from harness.measure import BEATEN, Bench, Entry, Problem, Result, fastest

RANKS = (1, 2)
# Of the speed over the fastest peer
TARGETS = {"complex": (4.5, 3.2), "real": (4.5, 3.0)}
WORST_CASE = 1.8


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
        speed = stock.least("apply") / paired.least("apply")
        as_strong = paired["iterations"] <= control["iterations"] + 1
        rows.append([problem.title, *(report.number(1000 * result.least("apply")) for result in (paired, stock)),
                     f"{report.count(paired)}, {report.count(control)}", report.number(speed),
                     report.verdict(speed >= 1.6 and as_strong)])
    report.table(["case", "paired", "two of BoomerAMG", "iterations with each", "speed", "target 1.6"], rows)


@dataclass
class Contest:
    """One case, in one build, on one number of ranks."""
    peers: list[Result]
    ours: list[Result]

    @property
    def peer(self) -> Result:
        return fastest(self.peers)

    def speed(self, result: Result) -> float:
        return self.peer["total"] / result["total"]


def hold_contest(bench: Bench, problem: Problem, scalar: str, ranks: int) -> Contest:
    peers = [Entry(problem, solver, scalar, ranks, "peers", BEATEN)
             for solver in solvers.peers(problem, scalar, bench.has(scalar, "MUMPS"))]
    results = bench.race(peers + [Entry(problem, solver, scalar, ranks) for solver in solvers.OURS])
    return Contest(results[:len(peers)], results[len(peers):])


def print_contests(contests: list[Contest]) -> None:
    report.table(["case", "fastest peer", "its time", *(solver.label for solver in solvers.OURS), "speed over the peer",
                  "peak MB of the three", "other peers"],
                 [[c.peer.entry.problem.title, c.peer.entry.solver.label, *map(report.timing, [c.peer, *c.ours]),
                   ", ".join(report.number(c.speed(result)) for result in c.ours),
                   ", ".join(report.number(result["peak_mb"], 0) for result in [c.peer, *c.ours]),
                   "; ".join(f"{other.entry.solver.label}: {report.timing(other)}"
                             for other in c.peers if other is not c.peer)] for c in contests])
    report.errors(result for contest in contests for result in contest.peers + contest.ours)


def print_targets(contests: list[Contest], means: tuple[float, float]) -> None:
    """The targets for the geometric means are in the order of solvers.OURS."""
    rows = []
    for k, (solver, target) in enumerate(zip(solvers.OURS, means)):
        speeds = [contest.speed(contest.ours[k]) for contest in contests]
        mean, worst = report.geometric_mean(speeds), report.lowest(speeds)
        memory = max(contest.ours[k]["peak_mb"] / contest.peer["peak_mb"] for contest in contests)
        rows.append([solver.label, f"{report.number(mean)}; {target}: {report.verdict(mean >= target)}",
                     f"{report.number(worst)}; {WORST_CASE}: {report.verdict(worst >= WORST_CASE)}",
                     report.number(memory) + (f"; 1: {report.verdict(memory < 1)}" if not k else "")])
    report.table(["speed over the fastest peer", "geometric mean; target", "worst case; target",
                  "most memory over the peer's; target"], rows)


def bars(contests: list[Contest]) -> dict[str, list[float]]:
    ours = {solver.label.replace("`", ""): [c.ours[k]["total"] for c in contests]
            for k, solver in enumerate(solvers.OURS)}
    return {"the peer: the fastest stock solver": [c.peer["total"] for c in contests], **ours}


def main(bench: Bench) -> None:
    problems = cases(bench)
    contests = {(scalar, ranks): [hold_contest(bench, problem, scalar, ranks) for problem in problems]
                for scalar in bench.scalars for ranks in RANKS}
    titles = {key: f"{key[0].capitalize()} PETSc, {key[1]} rank{'s' if key[1] > 1 else ''}" for key in contests}
    report.paragraph("## The plugin and its peers")
    report.paragraph("Complex unknowns: " + "; ".join(
        f"{c.peer.entry.problem.title}: {report.number(c.ours[0]['n'], 0)}" for c in contests[bench.scalar, 1]) + ".")
    for key, group in contests.items():
        report.paragraph(f"### {titles[key]}")
        print_contests(group)
        print_targets(group, TARGETS[key[0]])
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
            for solver in (solvers.PC_TSCSP, solvers.accelerated("cocg")))])
        rows.append([ranks, mumps.entry.solver.label, report.timing(mumps), "", "", report.memory(mumps), "", ""])
        for result in ours:
            speed, share = mumps["total"] / result["total"], 100 * result["peak_mb"] / mumps["peak_mb"]
            rows.append([ranks, result.entry.solver.label, report.timing(result), report.number(speed),
                         report.verdict(speed >= 1.8), report.memory(result), report.number(share, 0) + "%",
                         report.verdict(share <= 60)])
    report.table(["ranks", "solver", "time", "speed", "target", "megabytes", "share", "target"], rows)
