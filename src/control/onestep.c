#include "control/onestep.h"

#define SOLVES_FOR_BOUND 4 /* measuring it takes a substitution and 11 products, and it saves a substitution in each solve */

PetscErrorCode OneStepApplies(const Solver *solver, const Request *request, PetscBool *applies)
{
  const PetscBool mayEndAtOnce = (PetscBool)(request->test == TEST_ACCEPTANCE && !request->wantsSpectrum && request->leastIterations <= 1);

  PetscFunctionBegin;
  PetscCall(SolverInverts(solver, request->op.A, applies));
  *applies = (PetscBool)(*applies && mayEndAtOnce && !solver->traits.isSingular && !solver->traits.isShifted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M^-1 of the source is x, or else the step */
PetscErrorCode OneStepTake(Splitting *s, Acceptance *acceptance, PetscBool fromZero)
{
  Solver     *solver = s->route.solver;
  ErrorBound *bound  = &s->bounds[acceptance->op.transpose ? 1 : 0];
  Vec        *steps;

  PetscFunctionBegin;
  if (!bound->rows && s->route.solves + acceptance->count >= SOLVES_FOR_BOUND)
    PetscCall(ErrorBoundMeasure(bound, acceptance->op, SolverEstimateErrors, solver, acceptance->columns->b));
  if (bound->rows) acceptance->estimator.bound = bound;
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
    if (column->source.estimate < 0) PetscCall(VecNorm(column->first ? steps[c] : column->x, NORM_2, &column->source.estimate));
  }
  PetscCall(VecDestroyVecs(acceptance->count, &steps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
