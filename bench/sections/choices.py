"""Sections on what to choose: factorisation or multigrid, and which method."""
from harness import report, solvers
from harness.measure import Bench, Entry, Problem, Result, fastest

TIE = 1.1  # two times within this ratio are equal


def switch(bench: Bench) -> None:
    report.paragraph("## Factorisation or multigrid")
    report.paragraph(f"`-pc_type tscsp`, one rank, {bench.scalar} PETSc. The default is right when it picks the "
                     f"faster, or one with at least {1 / TIE:.2f} of its speed.")
    problems = [Problem("example2", 48, 2), Problem("example2", 20, 3)] if bench.quick else [
        *(Problem("example2", m, 2) for m in (56, 100, 178, 316, 548)),
        *(Problem("example2", m, 3) for m in (15, 22, 32, 46, 67)),
        *(Problem("nodal", m) for m in (16, 24, 40)), *(Problem("elasticity", m) for m in (8, 14, 22))]
    rows = []
    for problem in problems:
        multigrid, factored, default = bench.race([
            *(Entry(problem, solvers.PC_TSCSP.plus(solvers.SUBSYSTEMS[kind]), bench.scalar, 1, "forced", 3)
              for kind in ("multigrid", "Cholesky")), Entry(problem, solvers.PC_TSCSP, bench.scalar)])
        best = fastest([multigrid, factored])
        chosen = factored if ": factored" in default.best.note else multigrid
        rows.append([problem.title, report.number(default["n"], 0), *map(report.timing, (factored, multigrid, default)),
                     "factorisation" if chosen is factored else "multigrid",
                     report.number(best["total"] / default["total"]),
                     report.verdict(default.ok and chosen["total"] <= TIE * best["total"])])
    report.table(["case", "unknowns", "factored", "multigrid", "default", "it chose", "speed over the faster",
                  "target"], rows)


def method_cell(result: Result, best: Result) -> str:
    return f"**{report.timing(result)}**" if result is best and result.ok else report.timing(result)


def methods(bench: Bench) -> None:
    report.paragraph("## The methods")
    report.paragraph("One rank, no parameter given, at most 200 iterations. The preconditioners run under GMRES, or "
                     "FGMRES where they are linear over the reals only. The fastest of a column is bold.")
    m = 32 if bench.quick else 160
    problems = [Problem(name, m, 2) for name in ("example2", "eddy", "helmholtz")]
    for scalar in bench.scalars:
        family = solvers.family(scalar)
        columns = {f"{problem.title}, {kind}": bench.race([
            Entry(problem, solver.plus(f"{options} -ksp_max_it 200"), scalar, 1, "family", 6) for solver in family])
            for problem in problems for kind, options in solvers.SUBSYSTEMS.items()}
        report.table([f"{scalar} PETSc", *columns],
                     [[solver.label, *(method_cell(column[k], fastest(column)) for column in columns.values())]
                      for k, solver in enumerate(family)])
        report.errors(result for column in columns.values() for result in column)
