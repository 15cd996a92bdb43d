"""The solvers that are compared, as PETSc options. bench/README.md tells how the peers' settings were found."""
from harness.measure import Problem, Solver


def accelerated(name: str) -> Solver:
    return Solver(f"`-ksp_type tscsp` {name}", f"-ksp_type tscsp -ksp_tscsp_acceleration {name}")


PC_TSCSP = Solver("`-pc_type tscsp`", "-pc_type tscsp")
KSP_TSCSP = Solver("`-ksp_type tscsp`", "-ksp_type tscsp")
OURS = [KSP_TSCSP, PC_TSCSP]

SUBSYSTEMS = {"Cholesky": "-splitting_pc_type cholesky", "multigrid": "-splitting_pc_type pairamg"}


def splitting(name: str, scalar: str) -> Solver:
    flexible = scalar == "complex" and name in ("gsor", "pgsor", "presb")
    return Solver(f"`{name}`", f"-pc_type {name}" + (" -ksp_type fgmres" if flexible else ""))


def family(scalar: str) -> list[Solver]:
    """The likely winners come first, since a run is stopped once it is far slower than an earlier one."""
    return [*(accelerated(name) for name in ("cocg", "cg", "chebyshev", "none")),
            *(splitting(name, scalar) for name in ("tscsp", "scsp", "presb", "pmhss", "pgsor", "gsor", "mhss", "hss"))]


# Each stops at the true residual: bench-solve sees to that for MINRES
KRYLOV = {
    "GMRES": "-ksp_type gmres -ksp_pc_side right",
    "BiCGStab": "-ksp_type bcgs -ksp_pc_side right",
    "MINRES": "-ksp_type minres -symmetric_form",
}


def hypre_options(prefix: str, **changes: object) -> str:
    settings = {"coarsen_type": "HMIS", "interp_type": "ext+i", "P_max": 4, "strong_threshold": 0.25, "no_CF": 1,
                "relax_type_down": "l1-Gauss-Seidel", "relax_type_up": "backward-l1-Gauss-Seidel", **changes}
    return f"-{prefix}pc_type hypre " + " ".join(f"-{prefix}pc_hypre_boomeramg_{name} {value}"
                                                 for name, value in settings.items())


def boomeramg(krylov: str, variant: str = "", **changes: object) -> Solver:
    return Solver(f"{krylov}, BoomerAMG{variant}", f"{KRYLOV[krylov]} {hypre_options('block_', **changes)}")


def gamg(krylov: str, variant: str = "", options: str = "") -> Solver:
    return Solver(f"{krylov}, GAMG{variant}",
                  f"{KRYLOV[krylov]} -pc_type gamg -pc_gamg_esteig_ksp_max_it 4 -mg_levels_ksp_type richardson "
                  f"-mg_levels_pc_type sor -mg_levels_ksp_max_it 1 {options}")


def gamg_for_elasticity(prefix: str) -> Solver:
    """SOR fails on its coarse levels, so the smoother stays Chebyshev."""
    return Solver("GMRES, GAMG" + (" on W+T" if prefix else ""),
                  f"{KRYLOV['GMRES']} -{prefix}pc_type gamg -{prefix}pc_gamg_esteig_ksp_max_it 5")


def mumps(problem: Problem) -> Solver:
    ordering = 2 if problem.dim == 2 else 3  # AMF, Scotch
    return Solver("MUMPS LDLᵀ", "-ksp_type preonly -pc_type cholesky -pc_factor_mat_solver_type mumps "
                                f"-mat_mumps_icntl_7 {ordering}")


def real_peers(problem: Problem) -> list[Solver]:
    if problem.name == "elasticity":
        return [gamg_for_elasticity("block_"), boomeramg("GMRES").plus("-ksp_gmres_restart 100")]
    if problem.name == "nodal":
        return [boomeramg("MINRES", interp_type="ext+i-mm"),
                boomeramg("MINRES", " aggressive", interp_type="ext+i-mm", agg_nl=1, agg_num_paths=4)]
    aggressive = {"agg_nl": 1, "agg_num_paths": 2}
    if problem.name == "example2":
        second = boomeramg("GMRES", " aggressive", **aggressive)
    else:
        second = boomeramg("MINRES", " aggressive, classical", interp_type="classical", **aggressive)
    return [boomeramg("MINRES", " aggressive", **aggressive), second]


def complex_peers(problem: Problem) -> list[Solver]:
    if problem.name == "elasticity":
        return [gamg_for_elasticity("")]
    unsmoothed = gamg("BiCGStab", " unsmoothed", "-pc_gamg_agg_nsmooths 0")
    if problem.dim == 3:
        return [gamg("BiCGStab", " aggressive", "-pc_gamg_aggressive_coarsening 2"), unsmoothed]
    return [gamg("BiCGStab"), unsmoothed if problem.name == "example1" else gamg("GMRES")]


def peers(problem: Problem, scalar: str, with_mumps: bool) -> list[Solver]:
    """The best one or two settings that this PETSc offers, the likely winner first."""
    if scalar == "real":
        return real_peers(problem)
    fits = problem.dim < 3 or problem.m <= 70
    return complex_peers(problem) + ([mumps(problem)] if with_mumps and fits else [])


def ams(variant: str = "", options: str = "") -> Solver:
    return Solver(f"MINRES, AMS{variant}", f"{KRYLOV['MINRES']} -block_pc_type hypre -block_pc_hypre_type ams "
                                           f"-block_pc_hypre_ams_print_level 0 {options}")


GENTLE = "10,0,8,6,4"  # HMIS with no aggressive level, symmetric l1 Gauss-Seidel, ext+i with 4 entries
AMS_PEERS = [ams(), ams(", not aggressive", f"-block_pc_hypre_ams_amg_alpha_options {GENTLE} "
                                            f"-block_pc_hypre_ams_amg_beta_options {GENTLE}")]

# One paired cycle and two of BoomerAMG, with the same settings; and the latter in the place of the former
HALF_STEP = "-pc_type scsp -pc_scsp_alpha 1"
CYCLES = [Solver("paired cycle", f"{HALF_STEP} {SUBSYSTEMS['multigrid']} -splitting_pc_pairamg_agg_nl 0 "
                 "-splitting_pc_pairamg_sweeps 1 -splitting_pc_pairamg_threshold 0.25 -splitting_pc_pairamg_P_max 4"),
          boomeramg("MINRES")]
CYCLE_CONTROL = Solver("`scsp`, BoomerAMG", f"{HALF_STEP} {hypre_options('splitting_')}")
