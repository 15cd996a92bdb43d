#include "control/onestep.h"

#define SOLVES_FOR_BOUND 3 /* the bound costs as much as so many steps of refinement, unless a package takes its column along for little */

PetscErrorCode OneStepApplies(const Solver *solver, const Request *request, PetscBool *applies)
{
  const PetscBool mayEndAtOnce = (PetscBool)(request->test == TEST_ACCEPTANCE && !request->wantsSpectrum && request->leastIterations <= 1);

  PetscFunctionBegin;
  PetscCall(SolverInverts(solver, request->op.A, applies));
  *applies = (PetscBool)(*applies && mayEndAtOnce);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the solution in column c. M^-1 of the source is x, or else the step. */
static PetscErrorCode AddStep(Columns *columns, PetscInt c, PetscBool fromZero, Column *column)
{
  PetscReal size, step;

  PetscFunctionBegin;
  PetscCall(ColumnsStore(columns, c, fromZero ? column->x : column->work));
  if (!fromZero) PetscCall(VecAXPY(column->x, 1, column->work));
  PetscCall(VecNorm(column->x, NORM_2, &size));
  step = size;
  if (!fromZero) PetscCall(VecNorm(column->work, NORM_2, &step));
  column->lastStep = step == 0 ? 0 : step / size;
  if (column->source.estimate < 0) column->source.estimate = column->first ? step : size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the open columns. One substitution takes one more, for the bound, which a singular matrix does not have */
PetscErrorCode OneStepTake(Splitting *s, Acceptance *acceptance, PetscBool fromZero)
{
  Solver         *solver  = s->route.solver;
  Columns        *columns = solver->columns;
  const Operator  op      = acceptance->op;
  ErrorBound     *bound   = &s->bounds[op.transpose ? 1 : 0];
  const PetscBool pays    = (PetscBool)(solver->traits.stepCost.block > 0 || s->route.solves + acceptance->count > SOLVES_FOR_BOUND);
  Vec             noise   = NULL;
  PetscInt        count = 0, c = 0;

  PetscFunctionBegin;
  FOR_EACH_COLUMN (column, acceptance) count += !column->accepted;
  if (!bound->rows && !solver->traits.isShifted && pays) {
    PetscCall(VecDuplicate(acceptance->columns->b, &noise));
    PetscCall(ErrorBoundBegin(bound, op, noise));
  }
  PetscCall(ColumnsReserve(columns, op.transpose, noise ? count + 1 : count));
  FOR_EACH_COLUMN (column, acceptance) {
    if (column->accepted) continue;
    if (!fromZero && !column->work) PetscCall(VecDuplicate(column->b, &column->work));
    if (!fromZero) PetscCall(OperatorResidual(op, column->b, column->x, column->work));
    PetscCall(ColumnsLoad(columns, c++, fromZero ? column->b : column->work));
  }
  if (noise) PetscCall(ColumnsLoad(columns, count, noise));
  PetscCall(SolverApply(solver, op.transpose, columns->r, columns->z));
  c = 0;
  FOR_EACH_COLUMN (column, acceptance) {
    if (!column->accepted) PetscCall(AddStep(columns, c++, fromZero, column));
  }
  if (noise) {
    PetscCall(ColumnsStore(columns, count, noise));
    PetscCall(ErrorBoundEnd(bound, noise));
  }
  PetscCall(VecDestroy(&noise));
  if (bound->rows) acceptance->estimator.bound = bound;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool OneStepHasGivenDigits(const Acceptance *acceptance)
{
  FOR_EACH_COLUMN (column, acceptance) {
    if (!column->accepted && !(column->lastStep <= SOME_DIGITS)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}
