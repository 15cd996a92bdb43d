#include "control/diagnosis.h"
#include "given.h"
#include <petsc/private/kspimpl.h>

#define DEFAULT_MAX_IT 10000 /* as KSPCreate() sets it */

static const char *Stagnation(const Supervisor *sup)
{
  for (const Goal *goal = sup->stopping.goals; goal < sup->stopping.goals + sup->stopping.count; goal++) {
    if (!goal->met && !(goal->found.residual <= goal->target.residual))
      return "the true residual stagnates, since the system is singular or too ill-conditioned for the tolerance. Attach its null space with MatSetNullSpace(), or raise -ksp_rtol";
  }
  return "the residual is small, but the estimate of the error stagnates above the tolerance. Use -ksp_type gmres -pc_type tscsp -splitting_pc_type cholesky, or raise -ksp_rtol";
}

PetscErrorCode SupervisorBlameSingularity(Supervisor *sup)
{
  Failure        *failure  = &sup->splitting->failure;
  const PetscBool slow     = (PetscBool)(sup->verdict == KSP_DIVERGED_ITS && sup->iterations > MANY_ITERATIONS && (sup->watch.stagnates || sup->rounds > 1));
  const PetscBool diverged = (PetscBool)(sup->verdict == KSP_DIVERGED_BREAKDOWN || (sup->verdict < 0 && sup->iterations && sup->verdict != KSP_DIVERGED_ITS));

  PetscFunctionBegin;
  if (!(slow || diverged) || !SplittingIsSingular(sup->splitting) || SupervisorWasStoppedByUser(sup) || Failed(failure)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FailureRecord(
      failure,
      "the system is singular, and the residual stagnates, as it does when the right-hand side is not in its range. Check the boundary conditions and that the sources balance, or attach the null space with MatSetNullSpace() and MatSetTransposeNullSpace()"));
  /* PETSc's own error would not name the cause */
  failure->deferred = failure->announced = (PetscBool)(sup->ksp->errorifnotconverged && !sup->way.isBlock);
  sup->verdict                           = KSP_DIVERGED_PC_FAILED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupervisorEndedAsAsked(const Supervisor *sup, PetscBool *asAsked)
{
  const KSP       ksp     = sup->ksp;
  const PetscBool atLimit = (PetscBool)(ksp->reason == KSP_DIVERGED_ITS), atDivtol = (PetscBool)(ksp->reason == KSP_DIVERGED_DTOL && ksp->divtol <= 1);

  PetscFunctionBegin;
  if (atLimit && ksp->max_it == DEFAULT_MAX_IT && ksp->its >= ksp->max_it) PetscCall(OptionIsGiven((PetscObject)ksp, "-ksp_max_it", asAsked));
  else *asAsked = (PetscBool)(atLimit || atDivtol || SupervisorWasStoppedByUser(sup));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupervisorExplain(const Supervisor *sup, PetscBool asAsked)
{
  const KSP                ksp    = sup->ksp;
  Splitting               *s      = sup->splitting;
  const KSPConvergedReason reason = ksp->reason;
  const PetscBool          slow   = (PetscBool)(reason == KSP_DIVERGED_ITS && ksp->its > MANY_ITERATIONS);
  PetscReal                nonlinearity;
  KSPType                  inner;

  PetscFunctionBegin;
  PetscCall(FailureAnnounce(&s->failure));
  if (reason > 0 || Failed(&s->failure)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SplittingGetNonlinearity(s, &nonlinearity, &inner));
  if (sup->way.ownsResult && nonlinearity > 0 && (slow || reason == KSP_DIVERGED_DTOL))
    PetscCall(
        TellUser(s->pc, "the inner iteration makes the preconditioner too nonlinear for -ksp_type tscsp. Lower -splitting_ksp_rtol, or use -ksp_type fgmres"));
  else if (sup->advice && (slow || !asAsked)) PetscCall(TellUser(s->pc, "%s", sup->advice));
  else if (asAsked) PetscFunctionReturn(PETSC_SUCCESS);
  else if (reason == KSP_DIVERGED_ITS)
    PetscCall(TellUser(
        s->pc, "the solve has not converged in %d iterations, PETSc's default limit. Use -ksp_type tscsp with no other solver option, or raise -ksp_max_it",
        DEFAULT_MAX_IT));
  else if (reason == KSP_DIVERGED_BREAKDOWN && sup->setbacks) PetscCall(TellUser(s->pc, "%s", Stagnation(sup)));
  else if (reason == KSP_DIVERGED_NANORINF && !ksp->its)
    PetscCall(TellUser(s->pc, "the first residual holds a NaN or an Inf. Check the right-hand side, the initial guess and the operator"));
  else if (OuterIsFragile(s->kind))
    PetscCall(TellUser(
        s->pc,
        "the iteration diverges: without a Krylov method it needs definite W and T, accurate subsystem solves and a fitting alpha. Use -ksp_type fgmres"));
  else
    PetscCall(TellUser(
        s->pc,
        "-ksp_type %s ended in %s: the system may be singular, or not as symmetric or definite as this iteration needs. Attach a null space with MatSetNullSpace(), or use -ksp_type fgmres",
        ((PetscObject)ksp)->type_name, KSPConvergedReasons[reason]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
