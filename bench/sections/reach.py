"""The section on other people's models: the defaults beside the best stock direct solver of the same PETSc."""
import os
from dataclasses import dataclass
from pathlib import Path

from harness import report, solvers
from harness.measure import ROOT, Bench, Entry, Model, Program, Result, Solver, fastest


@dataclass(frozen=True)
class Case:
    system: str  # a call of a model, with {} for its size
    sizes: tuple[int, int]  # in quick mode, and else
    kind: str = ""  # "unsymmetric", "singular" or nothing
    targets: tuple[float, float] = (0.5, 0.5)  # of the speed over the direct solver, in complex and in real PETSc
    solves: int = 1
    block: bool = False


WAVE, LEVEL, FAR_AHEAD = (1 / 1.3, 1.5), (1 / 1.3, 1 / 1.3), (5, 5)
NEWTON_SPEED = 4
CASES = [
    Case("penalty(m={})", (10, 30)),
    Case("identity_rows(m={})", (10, 30), "unsymmetric"),
    Case("capacitor(m={})", (30, 200)),
    Case("thin_box(m={})", (10, 30)),
    Case("slender_bar(m={})", (2, 7), targets=LEVEL),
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
    Case("cantilever(m={}, blocks=0)", (3, 12), targets=LEVEL),
    Case("maxwell_impedance(m={})", (8, 20), targets=WAVE),
    Case("maxwell_impedance(m={}, gradient=1)", (8, 20), targets=WAVE),
    Case("pml(m={})", (60, 200), targets=WAVE),
    Case("pml(m={}, symmetric=0)", (60, 200), "unsymmetric", WAVE),
    Case("pml(m={})", (60, 200), solves=200),
    Case("cantilever(m={})", (3, 12), solves=200),
    Case("feeders(m={})", (4000, 40000), targets=LEVEL),
    Case("feeders(m={})", (4000, 40000), targets=LEVEL, block=True),
    Case("feeders(m={}, shift=30)", (4000, 40000), "unsymmetric", LEVEL),
    Case("ring(m={})", (5000, 8000), targets=LEVEL),
    Case("wall_and_room(m={})", (6, 24), "unsymmetric", LEVEL),
    *(Case(f"power_plane(m={{}}, hertz={hertz})", (40, 120), targets=LEVEL) for hertz in ("1e3", "1e6", "1e8", "1e10")),
    Case("helmholtz(m={})", (70, 316), targets=LEVEL),
]
PUBLIC = [Case(f"public(name={arguments})", (0, 0), kind, LEVEL) for arguments, kind in (
    ("'ybus_1354pegase'", ""), ("'getdp_circuit_A'", "unsymmetric"), ("'getdp_inductor_A'", "unsymmetric"),
    ("'bcsstk11', mass='bcsstm12', square=1e5", ""), ("'bcsstk26', mass='bcsstm26', square=2e3", ""),
    ("'young1c'", ""), ("'getdp_waveguide_A'", ""), ("'pyamg_helmholtz_2D_A'", ""))]
DATA = Path(os.environ.get("TSCSP_DATA", ROOT.parent / "shared/data"))
# The program, and the prefix of its linear solver
PROGRAMS = [(Program("snes/ex15", "-da_grid_x 120 -da_grid_y 120 -p 1.3 -lambda 1 -jtype NEWTON"), ""),
            (Program("ts/ex17", "-da_grid_x 10000 -ts_type arkimex"), ""),
            (Program("pep/nlevp/sleeper", "-n 5000 -st_type sinvert -pep_target -10"), "st_")]
# On the solids MUMPS is far ahead of the other packages
THIN = "capacitor", "slender_bar", "circuit", "pml", "feeders", "ring", "power_plane", "helmholtz", "public"
# Words of -ksp_view, and the stage that they stand for
ROUTES = {"low-rank": "low-rank", "single precision": "single precision", "direct solver": "direct",
          ": factored": "real factor", "the diagonal of": "diagonal", "definite phase": "phase", "stand-in": "stand-in",
          "AMS": "AMS", "multigrid": "multigrid"}


def direct(label: str, factor: str, package: str, more: str = "") -> Solver:
    return Solver(label, f"-ksp_type preonly -pc_type {factor} -pc_factor_mat_solver_type {package} {more}")


def for_thin_factors(scalar: str, symmetric: bool) -> list[Solver]:
    """In a complex PETSc 3.18, KLU solves the conjugate system."""
    own = [direct(f"PETSc's {name}, {ordering}", factor, "petsc", f"-pc_factor_mat_ordering_type {ordering}")
           for name, factor in [("LU", "lu")] + [("LDLᵀ", "cholesky")] * symmetric for ordering in ("amd", "nd")]
    return [*own, direct("UMFPACK", "lu", "umfpack"), direct("SuperLU", "lu", "superlu"),
            *[direct("KLU", "lu", "klu")] * (scalar == "real")]


def direct_solvers(case: Case, scalar: str) -> list[Solver]:
    """The likely winners come first."""
    symmetric = scalar == "complex" and case.kind != "unsymmetric"
    name, factor = ("LDLᵀ", "cholesky") if symmetric else ("LU", "lu")
    null = " -mat_mumps_icntl_24 1 -mat_mumps_cntl_3 1e-12" if case.kind == "singular" else ""
    mumps = [direct(f"MUMPS {name}, {ordering}", factor, "mumps",
                    f"-mat_mumps_icntl_7 {number} -mat_mumps_icntl_14 50{null}")
             for ordering, number in (("AMF", 2), ("its own ordering", 7))]
    banded = [direct(f"PETSc's {name}, natural", factor, "petsc", "-pc_factor_mat_ordering_type natural")]
    thin = for_thin_factors(scalar, symmetric) if case.system.startswith(THIN) else []
    return mumps + thin + banded * case.system.startswith("ring")


def route(ours: Result) -> str:
    return next((name for words, name in ROUTES.items() if words in ours.best.note), "")


def cell(ours: Result, peer: Result) -> str:
    return f"{report.number(peer['total'] / ours['total'])} ({route(ours)})" if ours.ok else report.failure(ours)


def with_prefix(solver: Solver, prefix: str) -> Solver:
    return Solver(solver.label, " ".join(f"-{prefix}{word[1:]}" if word.startswith("-") else word
                                         for word in solver.options.split()))


def programs(bench: Bench) -> None:
    report.paragraph("Unchanged programs in a real PETSc, timed as a whole.")
    peers = [*for_thin_factors("real", False), direct("MUMPS LU", "lu", "mumps"),
             direct("PETSc's LU, natural", "lu", "petsc", "-pc_factor_mat_ordering_type natural")]
    rows = []
    for program, prefix in PROGRAMS:
        if not (bench.builds["real"].folder / "stock" / program.name).exists():
            continue
        ours, *others = bench.race([Entry(program, with_prefix(solvers.KSP_TSCSP, prefix), "real"),
                                    *(Entry(program, with_prefix(peer, prefix), "real", 1, "direct", 10)
                                      for peer in peers)])
        peer = fastest(others)
        speed = peer["total"] / ours["total"]
        rows.append([program.title, peer.entry.solver.label, report.seconds(peer["total"]), report.number(speed),
                     f"{LEVEL[1]:.2g}: {report.verdict(speed >= LEVEL[1])}"])
    report.table(["program", "fastest direct solver", "its time", solvers.KSP_TSCSP.label, "target"], rows)


def reach(bench: Bench) -> None:
    report.paragraph("## Against a direct solver")
    report.paragraph("One rank, each system's own right-hand side. A run counts if its error is at most 1e-6. "
                     "The last columns give our speed over the direct solver, and where the route has ended. "
                     "The public matrices are small, so `-pc_type tscsp` splits them, and has no target there.")
    for scalar in bench.scalars:
        rows = []
        for case in CASES + PUBLIC * DATA.is_dir():
            model = Model(case.system.format(case.sizes[not bench.quick]), case.solves, case.block)
            if not bench.wants(model.title):
                continue
            results = bench.race([*(Entry(model, solver, scalar) for solver in solvers.OURS),
                                  *(Entry(model, solver, scalar, 1, "direct", 1.1)
                                    for solver in direct_solvers(case, scalar))], once_above=5)
            ours, peer = results[:len(solvers.OURS)], fastest(results[len(solvers.OURS):])
            target = case.targets[scalar == "real"]
            judged = [result for result in ours if case not in PUBLIC or result.entry.solver == solvers.KSP_TSCSP]
            met = all(peer["total"] / result["total"] >= target for result in judged)
            rows.append([model.title, report.number(ours[0].raw("n"), 0), peer.entry.solver.label,
                         report.seconds(peer["total"]), *(cell(result, peer) for result in ours),
                         f"{target:.2g}: {report.verdict(met)}"])
        report.table([f"{scalar} PETSc", "unknowns", "fastest direct solver", "its time",
                      *(solver.label for solver in solvers.OURS), "target"], rows)
    if "real" in bench.builds and bench.wants("programs"):
        programs(bench)


def newton(bench: Bench) -> None:
    """With its default threshold MUMPS delays most pivots of this matrix, and runs out of workspace."""
    if "real" not in bench.builds:
        return
    report.paragraph("## Newton's matrices")
    report.paragraph(f"Real PETSc, one rank. The target is a speed of {NEWTON_SPEED} over MUMPS's LU at its best.")
    peers = [direct(f"MUMPS LU, {label}", "lu", "mumps", options) for label, options in (
        ("AMF, threshold 1e-4", "-mat_mumps_icntl_7 2 -mat_mumps_cntl_1 1e-4"),
        ("AMF, weighted matching", "-mat_mumps_icntl_7 2 -mat_mumps_icntl_6 5"),
        ("more workspace", "-mat_mumps_icntl_14 200"))]
    rows = []
    for strength in 1, 100:
        model = Model(f"condensate(m={80 if bench.quick else 260}, strength={strength})")
        results = bench.race([Entry(model, solver, "real") for solver in [*solvers.OURS, *peers]])
        ours, others = results[:len(solvers.OURS)], results[len(solvers.OURS):]
        speeds = [fastest(others)["total"] / result["total"] for result in ours]
        rows.append([model.title, *map(report.timing, results), ", ".join(map(report.number, speeds)),
                     report.verdict(report.lowest(speeds) >= NEWTON_SPEED)])
    report.table(["case", *(solver.label for solver in [*solvers.OURS, *peers]), "speed", "target"], rows)
