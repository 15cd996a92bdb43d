#include "iteration/recurrence.h"
#include "system/form.h"

PetscErrorCode RecurrenceStart(Recurrence *it, Block r, Block z)
{
  PetscFunctionBegin;
  if (r.columns != it->r.columns) {
    PetscCall(PetscFree3(it->squares, it->rho, it->dots));
    PetscCall(PetscCalloc3(2 * r.columns, &it->squares, r.columns, &it->rho, r.columns, &it->dots));
    it->estimates = it->squares + r.columns;
  }
  it->r         = r;
  it->z         = z;
  it->steps     = 0;
  it->brokeDown = it->nearlyBrokeDown = PETSC_FALSE;
  PetscCall(BlockZero(z));
  for (int k = 0; k < 2; k++) {
    PetscCall(PetscFree(it->weights[k]));
    PetscCall(SystemGetWeights(it->system, it->transpose, (PetscBool)!k, &it->weights[k]));
  }
  SystemLocalSquares(it->system, it->transpose, PETSC_TRUE, r, it->squares);
  PetscCall(ReduceSum(SystemComm(it->system), r.columns, it->squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecurrenceGetWork(Recurrence *it, int count)
{
  PetscFunctionBegin;
  for (int k = 0; k < count; k++) PetscCall(BlockReserve(&it->work[k], it->r.rows, it->r.columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecurrenceFree(Recurrence *it)
{
  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(it->work); k++) PetscCall(BlockFree(&it->work[k]));
  PetscCall(PetscFree3(it->squares, it->rho, it->dots));
  for (int k = 0; k < GCR_RESTART; k++) {
    PetscCall(BlockFree(&it->basis.directions[k]));
    PetscCall(BlockFree(&it->basis.images[k]));
  }
  for (int k = 0; k < 2; k++) PetscCall(PetscFree(it->weights[k]));
  PetscCall(PetscFree2(it->basis.weights, it->basis.gains));
  *it = (Recurrence){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecurrenceMult(Recurrence *it, PetscBool adjoint, Block x, Block y)
{
  System        *system = it->system;
  const Operator A      = {it->A, (PetscBool)(it->unsymmetric && adjoint != it->transpose)};
  const Pair     w = MakePair(1, 0), t = MakePair(0, adjoint ? -1 : 1);

  PetscFunctionBegin;
  PetscCall(it->A ? SystemMultMatrix(system, A, adjoint, x, y) : SystemMult(system, w, t, x, y));
  SystemAddDiagonal(system, it->shift * w, it->shift * t, x, y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecurrenceApply(Recurrence *it, Block r, Block z)
{
  return SolverApply(it->solver, (PetscBool)(it->transpose && it->unsymmetric), r, z);
}

PetscErrorCode RecurrenceApplyHalf(Recurrence *it, Block r, Block z)
{
  return (it->usesEstimator ? it->solver->estimate : SolverApplyHalf)(it->solver, it->transpose, r, z);
}

/* RecurrenceAdvance() sums them over the ranks, with the squares */
PetscErrorCode RecurrenceNote(Recurrence *it, Block preconditioned)
{
  const PetscReal *weights = it->weights[1];

  PetscFunctionBegin;
  for (PetscInt c = 0; c < preconditioned.columns; c++) {
    const Pair *column = BlockColumn(preconditioned, c);
    Pair        sum    = MakePair(0, 0);

    for (PetscInt i = 0; i < preconditioned.rows; i++) sum += (weights ? weights[i] * column[i] : column[i]) * column[i];
    it->estimates[c] = sum[0] + sum[1];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

KERNEL static PetscReal Advance(PetscInt n, Pair step, const Pair *restrict p, const Pair *restrict q, Pair *restrict z, Pair *restrict r)
{
  Pair square = MakePair(0, 0);

  for (PetscInt i = 0; i < n; i++) {
    z[i] += PairTimes(step, p[i]);
    r[i] -= PairTimes(step, q[i]);
    square += r[i] * r[i];
  }
  return square[0] + square[1];
}

PetscErrorCode RecurrenceAdvanceLocally(Recurrence *it, const Pair step[], Block p, Block q)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < p.columns; c++)
    it->squares[c] = Advance(p.rows, step ? step[c] : MakePair(1, 0), BlockColumn(p, c), BlockColumn(q, c), BlockColumn(it->z, c), BlockColumn(it->r, c));
  if (it->system->scaling.globalCount) SystemLocalSquares(it->system, it->transpose, PETSC_TRUE, it->r, it->squares);
  PetscCall(PetscLogFlops(20.0 * BlockLength(p)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecurrenceAdvance(Recurrence *it, const Pair step[], Block p, Block q)
{
  PetscFunctionBegin;
  PetscCall(RecurrenceAdvanceLocally(it, step, p, q));
  PetscCall(ReduceSum(SystemComm(it->system), 2 * p.columns, it->squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Zero for a column that has nothing left to do */
static Pair Ratio(Pair a, Pair b)
{
  return PairSize(b) > 1e-290 ? PairDivide(a, b) : MakePair(0, 0);
}

void RecurrenceNewDirection(Recurrence *it, Block u, Block p)
{
  for (PetscInt c = 0; c < p.columns; c++) {
    const Pair *uc = BlockColumn(u, c), beta = Ratio(it->dots[c], it->rho[c]);
    Pair       *pc = BlockColumn(p, c);

    if (it->steps) {
      for (PetscInt i = 0; i < p.rows; i++) pc[i] = uc[i] + PairTimes(beta, pc[i]);
    } else {
      for (PetscInt i = 0; i < p.rows; i++) pc[i] = uc[i];
    }
    it->rho[c] = it->dots[c];
  }
}

void RecurrenceNewSteps(Recurrence *it)
{
  it->brokeDown = PETSC_TRUE;
  for (PetscInt c = 0; c < it->r.columns; c++) {
    it->dots[c] = Ratio(it->rho[c], it->dots[c]);
    if (PairSize(it->dots[c]) != 0) it->brokeDown = PETSC_FALSE;
  }
}
