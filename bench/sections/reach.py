"""The section on other people's models: the defaults beside the best stock direct solver of the same PETSc."""
from dataclasses import dataclass

from harness import report, solvers
from harness.measure import Bench, Entry, Model, Result, Solver, fastest


@dataclass(frozen=True)
class Case:
    system: str  # a call of models/systems.py, with {} for its size
    sizes: tuple[int, int]  # in quick mode, and else
    kind: str = ""  # "unsymmetric", "singular" or nothing
    targets: tuple[float, float] = (0.5, 0.5)  # of the speed over the direct solver, in complex and in real PETSc
    solves: int = 1


WAVE, FAR_AHEAD = (1 / 1.3, 1.5), (5, 5)
CASES = [
    Case("penalty(m={})", (10, 30)),
    Case("identity_rows(m={})", (10, 30), "unsymmetric"),
    Case("capacitor(m={})", (30, 200)),
    Case("thin_box(m={})", (10, 30)),
    Case("slender_bar(m={})", (2, 7)),
    Case("slender_bar(m={}, blocks=1)", (2, 7)),
    Case("csem(m={})", (9, 21)),
    Case("csem(m={}, gradient=0)", (9, 21)),
    Case("nedelec_2(m={})", (3, 9)),
    Case("nedelec_2(m={}, gradient=0)", (3, 9)),
    Case("nedelec_2(m={}, degree=3)", (2, 6)),
    Case("nedelec_2(m={}, degree=3, interpolation=3)", (2, 6)),
    Case("eddy_tetrahedra(m={})", (8, 16)),
    Case("eddy_tetrahedra(m={}, gradient=0)", (8, 16)),
    Case("eddy_ungauged(m={})", (10, 20), "singular"),
    Case("eddy_ungauged(m={}, gradient=1)", (10, 20), "singular"),
    Case("a_v(m={})", (10, 20), "singular"),
    Case("a_v(m={}, gradient=1)", (10, 20), "singular"),
    *(Case(f"circuit(m={{}}, form={form})", (40, 200), "unsymmetric" if form == 1 else "") for form in range(4)),
    Case("circuit(m={}, form=1)", (60, 600), "unsymmetric", FAR_AHEAD),
    Case("neumann(m={})", (10, 30), "singular"),
    Case("neumann(m={}, multiplier=1)", (10, 30)),
    Case("finite_volume(m={})", (12, 50), "unsymmetric", FAR_AHEAD),
    Case("finite_volume(m={}, pmat=1)", (12, 30), "unsymmetric"),
    Case("cantilever(m={})", (3, 12)),
    Case("cantilever(m={}, blocks=0)", (3, 12)),
    Case("maxwell_impedance(m={})", (8, 20), targets=WAVE),
    Case("maxwell_impedance(m={}, gradient=1)", (8, 20), targets=WAVE),
    Case("pml(m={})", (60, 200), targets=WAVE),
    Case("pml(m={}, symmetric=0)", (60, 200), "unsymmetric", WAVE),
    Case("pml(m={})", (60, 200), solves=200),
    Case("cantilever(m={})", (3, 12), solves=200),
]
THIN = "capacitor", "slender_bar", "circuit", "pml"  # on the solids MUMPS is far ahead of the other packages
# Words of -ksp_view, and the stage that they stand for
ROUTES = {"direct solver": "direct", ": factored": "real factor", "AMS": "AMS", "multigrid": "multigrid"}


def direct_solvers(case: Case, scalar: str) -> list[Solver]:
    """The likely winners come first."""
    def direct(label: str, factor: str, package: str, more: str = "") -> Solver:
        return Solver(label, f"-ksp_type preonly -pc_type {factor} -pc_factor_mat_solver_type {package} {more}")

    symmetric = scalar == "complex" and case.kind != "unsymmetric"
    name, factor = ("LDLᵀ", "cholesky") if symmetric else ("LU", "lu")
    null = " -mat_mumps_icntl_24 1 -mat_mumps_cntl_3 1e-12" if case.kind == "singular" else ""
    mumps = [direct(f"MUMPS {name}, {ordering}", factor, "mumps",
                    f"-mat_mumps_icntl_7 {number} -mat_mumps_icntl_14 50{null}")
             for ordering, number in (("AMF", 2), ("its own ordering", 7))]
    others = [direct("UMFPACK", "lu", "umfpack"), direct("PETSc's LU", "lu", "petsc")]
    return mumps + others if case.system.startswith(THIN) else mumps


def cell(ours: Result, direct: Result) -> str:
    route = next((name for words, name in ROUTES.items() if words in ours.best.note), "")
    return f"{report.number(direct['total'] / ours['total'])} ({route})" if ours.ok else report.failure(ours)


def reach(bench: Bench) -> None:
    report.paragraph("## Against a direct solver")
    report.paragraph("One rank, each system's own right-hand side. A run counts if its error is at most 1e-6. "
                     "The last columns give our speed over the direct solver, and where the route has ended.")
    for scalar in bench.scalars:
        rows = []
        for case in CASES:
            model = Model(case.system.format(case.sizes[not bench.quick]), case.solves)
            results = bench.race([*(Entry(model, solver, scalar) for solver in solvers.OURS),
                                  *(Entry(model, solver, scalar, 1, "direct", 1.1)
                                    for solver in direct_solvers(case, scalar))], once_above=5)
            ours, direct = results[:len(solvers.OURS)], fastest(results[len(solvers.OURS):])
            target = case.targets[scalar == "real"]
            met = all(direct["total"] / result["total"] >= target for result in ours)
            rows.append([model.title, report.number(ours[0].raw("n"), 0), direct.entry.solver.label,
                         report.seconds(direct["total"]), *(cell(result, direct) for result in ours),
                         f"{target:.2g}: {report.verdict(met)}"])
        report.table([f"{scalar} PETSc", "unknowns", "fastest direct solver", "its time",
                      *(solver.label for solver in solvers.OURS), "target"], rows)
