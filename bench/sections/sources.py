"""The section on many sources in one `KSPMatSolve()`."""
from dataclasses import replace

from harness import report, solvers
from harness.measure import BEATEN, Bench, Entry, Model, fastest
from sections import comparison, edges, reach

COLUMNS = 16
MOST_SHARE = 0.35  # of a column alone, that one in a block may take


def print_blocks(bench: Bench) -> None:
    report.paragraph(f"Seconds for each of {COLUMNS} columns, one by one and in a block, without the set-up. One rank, "
                     f"{bench.scalar} PETSc, with the cycle named and no probe.")
    cases = [(problem, "pairamg") for problem in comparison.cases(bench)[3:]]
    cases += [(problem, "pairams") for problem in edges.cases(bench)[::2]]
    rows = []
    for problem, cycle in cases:
        solver = solvers.KSP_TSCSP.plus(f"-splitting_pc_type {cycle} -pc_splitting_error_probe false")
        singles, block = bench.race([Entry(replace(problem, extra=extra), solver, bench.scalar)
                                     for extra in ("-rhs 4", f"-rhs {COLUMNS} -at_once")], once_above=15)
        alone, in_block = singles["solve"] / 4, block["solve"] / COLUMNS
        rows.append([problem.title, f"`{cycle}`", report.seconds(alone), report.seconds(in_block),
                     report.number(in_block / alone), report.verdict(in_block <= MOST_SHARE * alone),
                     ", ".join(report.number(result["added_mb"], 0) for result in (singles, block))])
    report.table(["case", "cycle", "alone", "in a block", "share", f"target {MOST_SHARE}", "added MB"], rows)


def print_survey(bench: Bench) -> None:
    report.paragraph("The 64 sources of a survey, with the set-up, against the same call with MUMPS.")
    peers = [reach.direct(f"MUMPS LDLᵀ, {name}", "cholesky", "mumps", f"-mat_mumps_icntl_7 {number}")
             for name, number in (("its own ordering", 7), ("AMF", 2))]
    rows = []
    for m in (10,) if bench.quick else (14, 22, 32):
        model, bare = (Model(f"four_fields(m={m}{hint})", block=True) for hint in (", gradient=1", ""))
        *others, hinted, recovered = bench.race(
            [*(Entry(model, peer, "complex", 1, "peers", BEATEN) for peer in peers),
             *(Entry(problem, solvers.KSP_TSCSP, "complex") for problem in (model, bare))], once_above=5)
        peer = fastest(others)
        rows.append([bare.title, report.number(peer["n"], 0), *map(report.timing, (peer, hinted, recovered)),
                     ", ".join(report.number(peer["total"] / result["total"]) for result in (hinted, recovered)),
                     report.verdict(hinted["total"] <= peer["total"]), hinted.best.note.split(",")[0]])
    report.table(["system", "unknowns", "MUMPS", "with its gradient", "without", "speed", "target 1", "ends at"], rows)


def sources(bench: Bench) -> None:
    report.paragraph("## Many sources")
    print_blocks(bench)
    if bench.has("complex", "MUMPS"):
        print_survey(bench)
