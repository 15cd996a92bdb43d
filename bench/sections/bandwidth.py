"""The section on how near a cycle comes to the bandwidth of the memory."""
from harness import report, solvers
from harness.measure import Bench, Entry
from sections import comparison, edges


def bandwidth(bench: Bench) -> None:
    report.paragraph("## The cycle and the memory")
    report.paragraph(f"`-ksp_type tscsp` in {bench.scalar} PETSc. The megabytes are those of `-ksp_view`: what the "
                     "loops of a cycle read and write, each item once in each loop. The time is the mean over the "
                     "solve, by `-log_view`. The bandwidth is that of a triad on as many ranks, in the same run.")
    solver = solvers.KSP_TSCSP.plus("-bandwidth -ksp_view -log_view")
    rows = []
    for problem in comparison.cases(bench) + edges.cases(bench):
        row = [problem.title]
        for ranks in comparison.RANKS:
            result, = bench.race([Entry(problem, solver, bench.scalar, ranks)], once_above=0)
            rate = result["cycle_mb"] / result["cycle"] / 1000
            row += [report.number(result["cycle_mb"], 0), report.number(1000 * result["cycle"], 1),
                    f"{report.number(rate, 0)} of {report.number(result['bandwidth'], 0)}",
                    report.number(100 * rate / result["bandwidth"], 0) + "%"]
        rows.append(row)
    report.table(["case", *(title for ranks in comparison.RANKS
                            for title in (f"MB on {ranks}", "ms", "GB/s", "share"))], rows)
