#include "report.h"
#include "unused.h"

PetscErrorCode ReportMethod(MPI_Comm comm, KSP ksp)
{
  KSPType     ksp_type;
  PCType      pc_type;
  PC          pc;
  PetscBool   is_splitting;
  char        acceleration[64] = "";
  const char *line             = "";

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPGetType(ksp, &ksp_type));
  PetscCall(PCGetType(pc, &pc_type));
  if (!strcmp(ksp_type, KSPTSCSP)) {
    KSPTSCSPAcceleration kind;

    PetscCall(KSPTSCSPGetAcceleration(ksp, &kind));
    PetscCall(PetscSNPrintf(acceleration, sizeof(acceleration), " -ksp_tscsp_acceleration %s", KSPTSCSPAccelerations[kind]));
  }
  PetscCall(PetscPrintf(comm, "%-15s-ksp_type %s -pc_type %s%s, on %d rank%s of %s PETSc\n", "method", ksp_type, pc_type, acceleration, PetscGlobalSize,
                        PetscGlobalSize == 1 ? "" : "s", PetscDefined(USE_COMPLEX) ? "complex" : "real"));
  PetscCall(PCIsSplitting(pc, &is_splitting));
  if (is_splitting) PetscCall(PCSplittingGetDescription(pc, &line));
  while (*line) {
    const int length = (int)strcspn(line, "\n");

    PetscCall(PetscPrintf(comm, "%-15s%.*s\n", "", length, line));
    line += length + (line[length] == '\n');
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *Cure(KSPConvergedReason reason)
{
  if (reason == KSP_CONVERGED_ITS) return "Use an outer iteration, such as -ksp_type gmres";
  if (reason > 0) return "The system is singular or too ill-conditioned for that tolerance: raise -ksp_rtol";
  if (reason == KSP_DIVERGED_ITS) return "Raise -ksp_max_it, or let -compare look for a better method";
  return "Check that the matrix is not singular, or let -compare look for a better method";
}

/* A solver may mark its solution as failed, which leaves no residual to speak of */
PetscErrorCode ReportFailure(MPI_Comm comm, const CommandSolver *solver, const char where[])
{
  char residual[128] = "", which[64] = "the right-hand sides";

  PetscFunctionBeginUser;
  if (!solver->block_failed) snprintf(which, sizeof(which), "right-hand side %" PetscInt_FMT, solver->column + 1);
  if (isfinite(solver->residual))
    snprintf(residual, sizeof(residual), " at a true residual of %.2e, %s %.2e", (double)solver->residual,
             solver->residual <= solver->tolerance ? "before its estimate of the error met" : "above", (double)solver->tolerance);
  PetscCall(PetscFPrintf(comm, PETSC_STDERR, "tscsp: %s did not converge%s: the solver stopped (%s)%s. %s\n", which, where, KSPConvergedReasons[solver->reason],
                         residual, Cure(solver->reason)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveAndReport(const LinearSystem *system, Mat *Z)
{
  const MPI_Comm comm   = system->comm;
  const char    *worst  = system->columns > 1 ? " (the worst column)" : "";
  CommandSolver  solver = {.name = "solver"};

  PetscFunctionBeginUser;
  PetscCall(CommandSolverCreate(system, &solver));
  PetscCall(CommandSolverSetUp(system, &solver));
  PetscCall(RefuseUnusedOptions(comm, AFTER_SET_UP));
  PetscCall(CommandSolverRun(system, &solver));
  PetscCall(ReportMethod(comm, solver.ksp));
  PetscCall(PetscPrintf(comm, "%-15s%" PetscInt_FMT "%s\n", "iterations", solver.iterations, worst));
  PetscCall(PetscPrintf(comm, "%-15s%.2e%s%s\n", "true residual", (double)solver.residual, worst, solver.at_rounding ? ", which is down to rounding" : ""));
  PetscCall(PetscPrintf(comm, "%-15s%.3f s (set-up %.3f, solve %.3f)\n", "time", solver.setup_seconds + solver.solve_seconds, solver.setup_seconds,
                        solver.solve_seconds));
  PetscCall(PetscPrintf(comm, "%-15s%s\n", "result", solver.converged ? "converged" : "failed"));
  *Z = NULL;
  if (solver.converged) PetscCall(CommandSolverDestroyKeepingSolution(&solver, Z));
  else {
    PetscCall(ReportFailure(comm, &solver, ""));
    PetscCall(CommandSolverDestroy(&solver));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
