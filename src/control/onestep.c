#include "control/onestep.h"

PetscErrorCode OneStepApplies(const Solver *solver, const Request *request, PetscBool *applies)
{
  const PetscBool mayEndAtOnce = (PetscBool)(request->test == TEST_ACCEPTANCE && !request->wantsSpectrum && request->leastIterations <= 1);

  PetscFunctionBegin;
  PetscCall(SolverInverts(solver, request->op.A, applies));
  *applies = (PetscBool)(*applies && mayEndAtOnce);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first substitution takes one more column, for the bound, which a singular matrix does not have. M^-1 of the source is x, or else the step. */
PetscErrorCode OneStepTake(Splitting *s, Acceptance *acceptance, PetscBool fromZero)
{
  Solver         *solver  = s->route.solver;
  ErrorBound     *bound   = &s->bounds[acceptance->op.transpose ? 1 : 0];
  const PetscBool isFirst = (PetscBool)(!bound->rows && !solver->traits.isShifted);
  const PetscInt  count   = acceptance->count + (isFirst ? 1 : 0);
  Vec            *steps;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(acceptance->columns->b, count, &steps));
  if (isFirst) PetscCall(ErrorBoundBegin(bound, acceptance->op, steps[count - 1]));
  for (PetscInt c = 0; c < acceptance->count; c++) {
    const Column *column = &acceptance->columns[c];

    PetscCall(fromZero ? VecCopy(column->b, steps[c]) : OperatorResidual(acceptance->op, column->b, column->x, steps[c]));
  }
  PetscCall(SolverEstimateErrors(solver, acceptance->op.transpose, count, steps));
  if (isFirst) PetscCall(ErrorBoundEnd(bound, steps[count - 1]));
  if (bound->rows) acceptance->estimator.bound = bound;
  for (PetscInt c = 0; c < acceptance->count; c++) {
    Column *column = &acceptance->columns[c];

    if (column->accepted) continue;
    PetscCall(VecAXPY(column->x, 1, steps[c]));
    if (column->source.estimate < 0) PetscCall(VecNorm(column->first ? steps[c] : column->x, NORM_2, &column->source.estimate));
  }
  PetscCall(VecDestroyVecs(count, &steps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
