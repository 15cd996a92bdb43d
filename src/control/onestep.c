#include "control/onestep.h"

#define ERROR_MARGIN 10 /* of the error on the b in hand, over the one that was measured on a random solution */

PetscErrorCode OneStepSuffices(const Solver *solver, const Request *request, PetscBool *suffices)
{
  const PetscBool mayEndAtOnce = (PetscBool)(request->test == TEST_ACCEPTANCE && !request->wantsSpectrum && request->leastIterations <= 1);

  PetscFunctionBegin;
  PetscCall(SolverInverts(solver, request->op.A, suffices));
  *suffices = (PetscBool)(*suffices && mayEndAtOnce && ERROR_MARGIN * solver->traits.error <= request->rtol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error is in proportion to the step, which a wild guess makes long. M^-1 of the source is x, or else that step. */
PetscErrorCode OneStepTake(Solver *solver, Acceptance *acceptance, PetscBool fromZero)
{
  Vec *steps;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(acceptance->columns->b, acceptance->count, &steps));
  for (PetscInt c = 0; c < acceptance->count; c++) {
    const Column *column = &acceptance->columns[c];

    PetscCall(fromZero ? VecCopy(column->b, steps[c]) : OperatorResidual(acceptance->op, column->b, column->x, steps[c]));
  }
  PetscCall(SolverEstimateErrors(solver, acceptance->op.transpose, acceptance->count, steps));
  for (PetscInt c = 0; c < acceptance->count; c++) {
    Column *column = &acceptance->columns[c];

    if (column->accepted) continue;
    PetscCall(VecAXPY(column->x, 1, steps[c]));
    PetscCall(VecNorm(steps[c], NORM_2, &column->known));
    column->known *= ERROR_MARGIN * solver->traits.error;
    if (column->source.estimate < 0) PetscCall(VecNorm(column->first ? steps[c] : column->x, NORM_2, &column->source.estimate));
  }
  PetscCall(VecDestroyVecs(acceptance->count, &steps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
