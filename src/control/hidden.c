#include "control/hidden.h"

/* Rounding in the modes that the solver sees covers the estimate of those that it hides. Beyond this amplification it covers too large an error. */
#define MOST_EXCUSED 1e3

static PetscErrorCode WantsProbe(const Acceptance *acceptance, PetscBool *wants)
{
  const Estimator *estimator = &acceptance->estimator;
  PetscReal        size;

  PetscFunctionBegin;
  *wants = PETSC_FALSE;
  if (!estimator->mayProbe || estimator->amplification > 0) PetscFunctionReturn(PETSC_SUCCESS);
  FOR_EACH_COLUMN (column, acceptance) {
    if (!AcceptanceNeedsEstimate(acceptance, column) || PROMISE * column->tolerance >= 1 || column->raw.residual == 0) continue;
    PetscCall(VecNorm(column->x, NORM_2, &size));
    const PetscBool isBounded = (PetscBool)(estimator->mostAmplification > 0 && column->excess == 0);

    if (!isBounded || column->found.estimate > MOST_ERROR * column->tolerance * size / estimator->mostAmplification) *wants = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the estimate can show that the error is small: it must be above rounding, or else the solver must hide little */
static PetscErrorCode CanShowError(const Acceptance *acceptance, const Column *column, PetscBool *canShow)
{
  PetscReal size;

  PetscFunctionBegin;
  PetscCall(VecNorm(column->x, NORM_2, &size));
  const PetscReal wanted      = AcceptanceGetWanted(acceptance, column, size, column->raw.estimate);
  const PetscReal estimate    = column->excess > 0 ? column->raw.estimate : column->found.estimate;
  const PetscBool isExcused   = (PetscBool)(column->accepted && estimate > wanted);
  const PetscBool isReachable = (PetscBool)(wanted >= PETSC_MACHINE_EPSILON * size);

  *canShow = (PetscBool)(acceptance->estimator.amplification <= MOST_EXCUSED || (isReachable && !isExcused));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Verdict HiddenRejectSolver(Acceptance *acceptance)
{
  AcceptanceReopen(acceptance);
  return VERDICT_UNFIT;
}

PetscErrorCode HiddenJudgeModes(Acceptance *acceptance, Verdict *verdict)
{
  PetscBool isFit = PETSC_TRUE, wantsProbe;

  PetscFunctionBegin;
  *verdict = VERDICT_WANTS_PROBE;
  PetscCall(WantsProbe(acceptance, &wantsProbe));
  if (wantsProbe) PetscFunctionReturn(PETSC_SUCCESS);
  FOR_EACH_COLUMN (column, acceptance) {
    if (column->found.estimate > 0 && acceptance->estimator.amplification > 1) PetscCall(AcceptanceCompare(acceptance, column));
    if (isFit && column->raw.residual > 0) PetscCall(CanShowError(acceptance, column, &isFit));
  }
  *verdict = !isFit ? HiddenRejectSolver(acceptance) : AcceptanceGetReason(acceptance) ? VERDICT_CONVERGED : VERDICT_NOT_YET;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A residual that is down to rounding has nothing more to show */
PetscErrorCode HiddenJudgeAgain(Acceptance *acceptance, Estimator second, Verdict *verdict)
{
  PetscFunctionBegin;
  second.isSecond       = PETSC_TRUE;
  acceptance->estimator = second;
  FOR_EACH_COLUMN (column, acceptance) column->accepted = (PetscBool)(column->excess > 0);
  PetscCall(AcceptanceCheck(acceptance, CHECK_PLAIN));
  *verdict = AcceptanceGetReason(acceptance) ? VERDICT_CONVERGED : VERDICT_NOT_YET;
  FOR_EACH_COLUMN (column, acceptance) column->best = column->found;
  PetscFunctionReturn(PETSC_SUCCESS);
}
