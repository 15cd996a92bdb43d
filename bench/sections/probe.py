"""The section on what the probe for hidden errors costs: the same solves with it and without."""
from harness import report, solvers
from harness.measure import Bench, Entry, Problem, Solver
from sections import comparison, edges, repeated

# Of the time without the probe, in the geometric mean
MOST_FOR_SOLVES, MOST_FOR_SWEEPS = 1.10, 1.15


def compare(bench: Bench, title: str, problems: list[Problem], ours: list[Solver], target: float) -> None:
    columns = [(scalar, solver) for scalar in bench.scalars for solver in ours]
    rows: list[list[str]] = [[problem.title] for problem in problems]
    means = []
    for scalar, solver in columns:
        ratios = []
        for problem, row in zip(problems, rows):
            plain, probed = bench.race([Entry(problem, solver.plus(options), scalar)
                                        for options in ("-pc_splitting_error_probe false", "")])
            ratios.append(probed["total"] / plain["total"])
            row.append(f"{report.number(ratios[-1])} = {report.timing(probed)} / {report.timing(plain)}")
        mean = report.geometric_mean(ratios)
        means.append(f"{report.number(mean)}: {report.verdict(mean <= target)}")
    report.table([title, *(f"{solver.label}, {scalar}" for scalar, solver in columns)],
                 [*rows, [f"geometric mean; at most {target:.2f}", *means]])


def probe(bench: Bench) -> None:
    report.paragraph("## The probe")
    report.paragraph("The time with the probe over that with `-pc_splitting_error_probe false`, on one rank. "
                     "Lower is better here.")
    compare(bench, "one solve", comparison.cases(bench) + edges.cases(bench), solvers.OURS, MOST_FOR_SOLVES)
    sweeps = [repeated.at(problem, f"-real_sources -frequencies {repeated.MANY}") for problem in repeated.cases(bench)]
    compare(bench, f"{repeated.MANY} frequencies", sweeps, [repeated.with_basis(solvers.KSP_TSCSP)], MOST_FOR_SWEEPS)
