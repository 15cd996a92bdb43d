#include "control/diagnosis.h"

static const char singular[] =
    "the system is singular, and the residual stagnates, as it does when the right-hand side is not in its range. Check the boundary conditions and that the sources balance, or attach the null space with MatSetNullSpace() and MatSetTransposeNullSpace()";

/* The stationary TSCSP has an eigenvalue of -1 there */
PetscErrorCode DiagnoseStationaryStall(Failure *failure)
{
  return FailureRecord(
      failure, "the stationary iteration stalls, as it does when T or W is singular. Use -ksp_type gmres, or -ksp_type tscsp with -ksp_tscsp_acceleration cg");
}

static const char *Stagnation(const Acceptance *acceptance)
{
  FOR_EACH_COLUMN (column, acceptance) {
    if (!column->accepted && !(column->found.residual <= column->target.residual))
      return "the true residual stagnates, since the system is singular or too ill-conditioned for the tolerance. Attach its null space with MatSetNullSpace(), or raise -ksp_rtol";
  }
  return "the residual is small, but the estimate of the error stagnates above the tolerance. Use -ksp_type gmres -pc_type tscsp -splitting_pc_type cholesky, or raise -ksp_rtol";
}

PetscErrorCode Diagnose(Splitting *s, const Evidence *evidence)
{
  const KSPConvergedReason reason     = evidence->reason;
  const PetscBool          slow       = (PetscBool)(reason == KSP_DIVERGED_ITS && evidence->iterations > MANY_ITERATIONS);
  const PetscBool          isSingular = evidence->acceptance->estimator.isSingular;
  const char              *cause      = NULL;
  PetscReal                innerTolerance;
  KSPType                  type;

  PetscFunctionBegin;
  PetscCall(SolverGetInnerTolerance(s->route.solver, &innerTolerance, &type));
  PetscCall(KSPGetType(evidence->ksp, &type));
  if (evidence->hidesModes && reason == KSP_DIVERGED_BREAKDOWN)
    cause =
        "the residual is small, but the preconditioner does not see some modes of the matrix, so the error may be large. Use -ksp_type tscsp with no other solver option, or -splitting_pc_type cholesky";
  else if (isSingular && !evidence->asAsked && (evidence->iterations || reason == KSP_DIVERGED_BREAKDOWN))
    PetscCall(FailureRecord(&s->failure, "%s", singular));
  else if (isSingular && slow && evidence->hasStagnated) cause = singular;
  else if (evidence->isOurs && innerTolerance > 0 && (slow || reason == KSP_DIVERGED_DTOL))
    cause = "the inner iteration makes the preconditioner too nonlinear for -ksp_type tscsp. Lower -splitting_ksp_rtol, or use -ksp_type fgmres";
  else if (evidence->isUnsymmetric && s->choices.kind == OUTER_HALF_STEP && (slow || !evidence->asAsked))
    cause = "the operator is not complex symmetric, and COCG needs that. Leave out -ksp_tscsp_acceleration, or use -ksp_type gmres";
  else if (evidence->asAsked) PetscFunctionReturn(PETSC_SUCCESS);
  else if (reason == KSP_DIVERGED_ITS)
    PetscCall(TellUser(s->pc,
                       "the solve has not converged in %" PetscInt_FMT
                       " iterations, PETSc's default limit. Use -ksp_type tscsp with no other solver option, or raise -ksp_max_it",
                       evidence->iterations));
  else if (reason == KSP_DIVERGED_BREAKDOWN && evidence->acceptance->setbacks) cause = Stagnation(evidence->acceptance);
  else if (reason == KSP_DIVERGED_NANORINF && !evidence->iterations)
    cause = "the first residual holds a NaN or an Inf. Check the right-hand side, the initial guess and the operator";
  else if (!OuterIsKrylov(s->choices.kind))
    cause = "the iteration diverges: without a Krylov method it needs definite W and T, accurate subsystem solves and a fitting alpha. Use -ksp_type fgmres";
  else
    PetscCall(TellUser(
        s->pc,
        "-ksp_type %s ended in %s: the system may be singular, or not as symmetric or definite as this iteration needs. Attach a null space with MatSetNullSpace(), or use -ksp_type fgmres",
        type, KSPConvergedReasons[reason]));
  if (cause) PetscCall(TellUser(s->pc, "%s", cause));
  PetscFunctionReturn(PETSC_SUCCESS);
}
