#include "control/amplification.h"

/* Whether the solver was built for the operator itself, as it is now */
static PetscErrorCode IsBuiltForOperator(const Problem *problem, const Solver *solver, PetscBool *isBuiltFor)
{
  return solver->traits.isDirect ? SolverInverts(solver, problem->A, isBuiltFor) : SystemIsReadFrom(&problem->normal, problem->A, isBuiltFor);
}

PetscErrorCode AmplificationUpdate(Amplification *amplification, const Problem *problem, Solver *solver, Sweep *sweep, PetscBool isOld)
{
  PetscBool isCurrent, isProven = PETSC_FALSE, isNear = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatHasVersion(problem->A, amplification->of, &isCurrent));
  if (isCurrent && amplification->source != AMPLIFICATION_UNKNOWN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetVersion(problem->A, &amplification->of));
  if (!isOld && solver->traits.hidesNoMode) PetscCall(IsBuiltForOperator(problem, solver, &isProven));
  if (isOld && amplification->source != AMPLIFICATION_UNKNOWN) PetscCall(SweepIsNearBaseline(sweep, problem, solver, amplification->isSingular, &isNear));
  if (isNear) amplification->source = AMPLIFICATION_KEPT;
  else if (isProven)
    *amplification = (Amplification){.source = AMPLIFICATION_PROVEN, .factor = 1, .of = amplification->of, .isSingular = solver->traits.omitsNullSpace};
  else *amplification = (Amplification){.source = AMPLIFICATION_UNKNOWN, .probeSteps = amplification->probeSteps};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmplificationRecord(Amplification *amplification, const Problem *problem, Sweep *sweep, PetscReal factor, PetscInt steps, PetscBool isSingular)
{
  PetscFunctionBegin;
  *amplification = (Amplification){.source = AMPLIFICATION_PROBED, .factor = factor, .probeSteps = steps, .isSingular = isSingular};
  PetscCall(MatGetVersion(problem->A, &amplification->of));
  PetscCall(SweepMoveBaseline(sweep, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmplificationDescribe(const Amplification *amplification, const Solver *solver, PetscReal error, char text[], size_t size)
{
  PetscFunctionBegin;
  PetscCall(TextAppend(text, size, "estimated error: %.1e, from M^-1 r", (double)error));
  if (amplification->source == AMPLIFICATION_UNKNOWN) PetscCall(TextAppend(text, size, " alone"));
  else if (amplification->source == AMPLIFICATION_PROVEN)
    PetscCall(TextAppend(text, size, solver->traits.isDirect ? " or a bound on it, for this right-hand side" : "; M hides no mode of this matrix"));
  else if (!amplification->probeSteps) PetscCall(TextAppend(text, size, "; M hid no mode"));
  else PetscCall(TextAppend(text, size, " times %.2g, as a probe of %" PetscInt_FMT " steps found", (double)amplification->factor, amplification->probeSteps));
  PetscCall(TextAppend(text, size, "%s\n", amplification->source == AMPLIFICATION_KEPT ? " for an operator near this one" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}
