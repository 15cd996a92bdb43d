"""Sections on many solves with one matrix: on more and more ranks, and in the plane, where a factor may pay."""
from harness import report, solvers
from harness.measure import Bench, Entry, Problem, Solver

SOLVES = 32
ROWS_A_RANK = 16000
# Of the memory with multigrid named; of the iterations and the memory on two ranks; of the time with multigrid named
MOST_OVER_NAMED, MOST_MORE_ITERATIONS, MOST_MORE_MEMORY, MOST_TIME = 1.25, 1 / 5, 1 / 4, 1.2


def with_multigrid_named(solver: Solver) -> list[Solver]:
    return [solver, solver.plus(solvers.SUBSYSTEMS["multigrid"])]


def weak(bench: Bench) -> None:
    counts = (1, 2, 4) if bench.quick else (1, 2, 4, 8, 16, 32)
    report.paragraph("## Weak scaling")
    report.paragraph(f"{SOLVES} solves of the 3D eddy problem by `-ksp_type tscsp`, with a box of about {ROWS_A_RANK} "
                     "unknowns on each rank; nothing here is timed. The megabytes are those that the fullest rank has "
                     "added, and then the same with `-splitting_pc_type pairamg`. Where messages go through shared "
                     "memory, each rank counts the others' buffers too. The targets are iterations within a fifth and "
                     f"memory within a quarter of those on two ranks, and at most {MOST_OVER_NAMED} times the memory "
                     "with `pairamg`.")
    for scalar in bench.scalars:
        results = {}
        for count in counts:
            problem = Problem("eddy", round((count * ROWS_A_RANK) ** (1 / 3)), 3, f"-boxes -rhs {SOLVES}")
            results[count] = bench.race([Entry(problem, solver, scalar, count, by_tcp=tcp) for tcp in (True, False)
                                         for solver in with_multigrid_named(solvers.KSP_TSCSP)], once_above=0)
        rows, on_two = [], results[2][0]
        for count, (default, *others) in results.items():
            memory = [result["rank_mb"] for result in (default, *others)]
            met = (default["iterations"] <= (1 + MOST_MORE_ITERATIONS) * on_two["iterations"],
                   memory[0] <= (1 + MOST_MORE_MEMORY) * on_two["rank_mb"],
                   memory[0] <= MOST_OVER_NAMED * memory[1] and memory[2] <= MOST_OVER_NAMED * memory[3])
            rows.append([count, default.entry.problem.title, report.number(default["iterations"] / SOLVES, 1),
                         *(", ".join(report.number(value, 1) for value in pair) for pair in (memory[:2], memory[2:])),
                         ", ".join(map(report.verdict, met))])
        report.table([f"ranks, {scalar} PETSc", "case", "iterations a solve", "MB, by TCP", "by shared memory",
                      "targets"], rows)


def plane(bench: Bench) -> None:
    report.paragraph("## Many sources in the plane")
    report.paragraph("One solve after the other. Each cell has the time of the default, that with "
                     "`-splitting_pc_type pairamg`, and the default's memory over the latter's. The target is at most "
                     f"{MOST_TIME} times the time.")
    columns = [(solves, ranks) for ranks in (1, 2) for solves in (SOLVES, 4 * SOLVES)]
    rows = []
    for scalar in bench.scalars:
        for solver in solvers.OURS:
            cells = []
            for solves, ranks in columns:
                problem = Problem("eddy", 100 if bench.quick else 400, 2, f"-rhs {solves}")
                default, named = bench.race([Entry(problem, each, scalar, ranks)
                                             for each in with_multigrid_named(solver)], once_above=5)
                cells.append(f"{report.seconds(default['total'])}, {report.seconds(named['total'])}, "
                             f"{report.number(default['added_mb'] / named['added_mb'], 1)}: "
                             f"{report.verdict(default['total'] <= MOST_TIME * named['total'])}")
            rows.append([f"{solver.label}, {scalar}", *cells])
    report.table([problem.title, *(f"{solves} solves on {ranks}" for solves, ranks in columns)], rows)
