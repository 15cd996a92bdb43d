#include "iteration/recurrence.h"
#include "system/form.h"

PetscErrorCode RecurrenceStart(Recurrence *it, Block r, Block z)
{
  PetscFunctionBegin;
  if (r.columns != it->r.columns) {
    PetscCall(PetscFree5(it->squares, it->rho, it->dots, it->conjugate.lag, it->conjugate.marks));
    PetscCall(PetscCalloc5(2 * r.columns, &it->squares, r.columns, &it->rho, r.columns, &it->dots, r.columns + PANEL_PAIRS, &it->conjugate.lag, r.columns,
                           &it->conjugate.marks));
    it->estimates = it->squares + r.columns;
  }
  PetscCall(PetscArrayzero(it->conjugate.lag, r.columns));
  it->conjugate.usesPanels = it->conjugate.resumes = PETSC_FALSE;
  it->r                                            = r;
  it->z                                            = z;
  it->steps                                        = 0;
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

PetscErrorCode RecurrenceResume(Recurrence *it, Block r, Block z)
{
  PetscFunctionBegin;
  PetscCall(RecurrenceStart(it, r, z));
  it->conjugate.resumes = PETSC_TRUE;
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
  PetscCall(PetscFree5(it->squares, it->rho, it->dots, it->conjugate.lag, it->conjugate.marks));
  PetscCall(PanelsFree(&it->conjugate.correction));
  PetscCall(PanelsFree(&it->conjugate.direction));
  for (int k = 0; k < 2; k++) PetscCall(PanelsFree(&it->conjugate.ghosts[k]));
  for (int k = 0; k < GCR_RESTART; k++) {
    PetscCall(BlockFree(&it->basis.directions[k]));
    PetscCall(BlockFree(&it->basis.images[k]));
  }
  for (int k = 0; k < 2; k++) PetscCall(PetscFree(it->weights[k]));
  PetscCall(PetscFree2(it->basis.weights, it->basis.gains));
  *it = (Recurrence){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

Panels RecurrenceGetVectors(const Recurrence *it, Role role)
{
  const Block blocks[] = {[RESIDUAL] = it->r, [CORRECTION] = it->z, [DIRECTION] = it->work[0], [IMAGE] = it->work[1]};

  if (!it->conjugate.usesPanels) return PanelsOfBlock(blocks[role]);
  const Panels *borrowed = it->solver->columns->storage;
  const Panels  panels[] = {[RESIDUAL] = borrowed[1], [CORRECTION] = it->conjugate.correction, [DIRECTION] = it->conjugate.direction, [IMAGE] = borrowed[0]};

  return panels[role];
}

void RecurrenceGetCorrection(const Recurrence *it, PetscInt column, Pair z[])
{
  const Panels kept = RecurrenceGetVectors(it, CORRECTION);
  const Pair  *from = PanelsGetColumn(kept, column), lag = it->conjugate.lag[column];

  if (PairSize(lag) == 0) {
    for (size_t i = 0; i < (size_t)kept.rows; i++) z[i] = from[i * kept.width];
    return;
  }
  const Pair *p = PanelsGetColumn(RecurrenceGetVectors(it, DIRECTION), column);

  for (size_t i = 0; i < (size_t)kept.rows; i++) z[i] = from[i * kept.width] + PairTimes(lag, p[i * kept.width]);
}

void RecurrenceUpdate(Recurrence *it)
{
  const Panels z = RecurrenceGetVectors(it, CORRECTION), p = RecurrenceGetVectors(it, DIRECTION);

  for (PetscInt k = 0; k < z.count; k++) {
    Pair     *lag = it->conjugate.lag + k * z.width, *own = PanelsGet(z, k);
    PetscBool lags = PETSC_FALSE;

    for (PetscInt c = 0; c < z.width; c++) lags = (PetscBool)(lags || PairSize(lag[c]) != 0);
    if (!lags) continue;
    const Pair *direction = PanelsGet(p, k);

    for (PetscInt i = 0; i < z.rows; i++) {
      for (PetscInt c = 0; c < z.width; c++) *own++ += PairTimes(lag[c], *direction++);
    }
    for (PetscInt c = 0; c < z.width; c++) lag[c] = MakePair(0, 0);
  }
  if (it->conjugate.usesPanels) PanelsStore(z, it->z);
}

PetscErrorCode RecurrenceMult(Recurrence *it, PetscBool adjoint, Block x, Block y)
{
  System        *system = it->system;
  const Operator A      = {it->A, (PetscBool)(it->unsymmetric && adjoint != it->transpose)};
  const Pair     w = MakePair(1, 0), t = MakePair(0, adjoint ? -1 : 1);

  PetscFunctionBegin;
  PetscCall(it->A ? SystemMultMatrix(system, A, adjoint, x, y) : SystemMult(system, w, t, x, y));
  SystemAddDiagonal(system, it->shift, w, t, x, y);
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

PetscErrorCode RecurrenceAdvance(Recurrence *it, const Pair step[], Block p, Block q)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < p.columns; c++)
    it->squares[c] = Advance(p.rows, step ? step[c] : MakePair(1, 0), BlockColumn(p, c), BlockColumn(q, c), BlockColumn(it->z, c), BlockColumn(it->r, c));
  if (it->system->scaling.globalCount) SystemLocalSquares(it->system, it->transpose, PETSC_TRUE, it->r, it->squares);
  PetscCall(PetscLogFlops(20.0 * BlockLength(p)));
  PetscCall(ReduceSum(SystemComm(it->system), 2 * p.columns, it->squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Zero for a column that has nothing left to do */
static Pair Ratio(Pair a, Pair b)
{
  return PairSize(b) > 1e-290 ? PairDivide(a, b) : MakePair(0, 0);
}

/* Where r^T M^-1 r has grown since the last round, that may be rounding which M^-1 has magnified */
Pair RecurrenceNewMemory(Recurrence *it, PetscInt column)
{
  const Pair      ratio  = Ratio(it->dots[column], it->rho[column]);
  const PetscBool goesOn = (PetscBool)(it->steps || (it->conjugate.resumes && PairSquare(ratio) < 1));

  it->rho[column] = it->dots[column];
  return goesOn ? ratio : MakePair(0, 0);
}

void RecurrenceNewDirection(Recurrence *it, Block u, Block p)
{
  for (PetscInt c = 0; c < p.columns; c++) {
    const Pair *uc = BlockColumn(u, c), beta = RecurrenceNewMemory(it, c);
    Pair       *pc = BlockColumn(p, c);

    if (it->steps) {
      for (PetscInt i = 0; i < p.rows; i++) pc[i] = uc[i] + PairTimes(beta, pc[i]);
    } else {
      for (PetscInt i = 0; i < p.rows; i++) pc[i] = uc[i];
    }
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
