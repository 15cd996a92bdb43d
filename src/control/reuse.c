#include "control/reuse.h"
#include "method/recipe.h"
#include "subsolve/apply.h"
#include "subsolve/traits.h"

PetscErrorCode ReuseFree(Reuse *reuse)
{
  PetscFunctionBegin;
  for (int k = 0; k < MOST_SUBSYSTEMS; k++) PetscCall(BlockFree(&reuse->smooth[k]));
  *reuse = (Reuse){.enabled = reuse->enabled};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReuseStart(Reuse *reuse, const Scheme *s, PetscBool halfStep)
{
  const PetscInt pause = reuse->pause, paused = reuse->paused;
  PetscReal      solves = 0;

  PetscFunctionBegin;
  PetscCall(ReuseFree(reuse));
  reuse->pause  = pause;
  reuse->paused = paused;
  for (int k = 0; k < s->count; k++) {
    PetscCall(SubsolveGetSetUpCost(&s->sub[k], &solves));
    reuse->setUpCost += solves / SchemeSolvesPerStep(s, halfStep);
  }
  reuse->total = reuse->setUpCost;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A block of columns costs less than as many single solves */
static PetscReal Weight(PetscInt columns)
{
  return PetscMax(1.0, columns / 3.0);
}

void ReuseRecord(Reuse *reuse, PetscBool stale, PetscInt columns, PetscInt iterations)
{
  reuse->current += Weight(columns) * iterations;
  if (stale) reuse->excess += Weight(columns) * (iterations - reuse->freshSolve);
  else reuse->freshSolve = PetscMax(reuse->freshSolve, iterations);
}

PetscInt ReuseBudget(const Reuse *reuse, PetscInt columns)
{
  const PetscReal spare = PetscMax(1.5 * reuse->setUpCost - reuse->excess, 0) / Weight(columns);

  return (PetscInt)(reuse->freshSolve + spare + 2);
}

static void Widen(PetscReal range[2], PetscReal now, PetscReal before)
{
  const PetscReal ratio = now == before ? 1 : now * before > 0 ? now / before : PETSC_MAX_REAL;

  range[0] = PetscMax(range[0], ratio);
  range[1] = PetscMax(range[1], 1 / ratio);
}

/* Compares the new subsystem matrix with the one that was built, on each unit vector and on one smooth vector */
static PetscErrorCode MeasureDrift(Reuse *reuse, Scheme *s, int index, PetscReal *drift)
{
  Subsolve *sub    = &s->sub[index];
  Block    *smooth = &reuse->smooth[index], y = {0};
  PetscReal range[2] = {1, 1}, forms[2];
  PetscBool same;
  SymMatrix H;

  PetscFunctionBegin;
  *drift = PETSC_MAX_REAL;
  PetscCall(SchemeComposeMatrix(s, index, s->recipes[index], &H));
  PetscCall(PatternEqual(H.pattern, sub->H.pattern, &same));
  if (same) {
    PetscCall(BlockReserve(&y, H.pattern->rows->n, 1));
    if (!smooth->values) {
      PetscCall(BlockReserve(smooth, y.rows, 1));
      SymMatrixSetSmoothSource(H, y);
      PetscCall(SubsolveApply(sub, y, *smooth));
    }
    for (int k = 0; k < 2; k++) {
      PetscCall(SymMatrixMult(k ? sub->H : H, *smooth, y));
      PetscCall(BlockDot(SystemComm(s->system), *smooth, y, &forms[k]));
    }
    Widen(range, forms[0], forms[1]);
    for (PetscInt i = 0; i < y.rows; i++) Widen(range, H.diagonal[i], sub->H.diagonal[i]);
    PetscCall(ReduceMax(SystemComm(s->system), 2, range));
    *drift = PetscMin(range[0], 1e100) * PetscMin(range[1], 1e100);
    PetscCall(BlockFree(&y));
  }
  PetscCall(SymMatrixDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Closes the account of the last operator. Old solvers pay while the next operator should cost no more than the mean so far, set-up included. */
static PetscBool CountsFavourKeeping(Reuse *reuse, PetscBool stale)
{
  const PetscReal expected = stale ? PetscMax(reuse->current, 2 * reuse->current - reuse->previous) : reuse->current;

  reuse->total += reuse->current;
  reuse->operators++;
  if (reuse->operators == 2) { /* a loss at the first try is likely to recur, so try less and less often */
    reuse->pause  = reuse->excess > reuse->setUpCost ? 2 * reuse->pause + 2 : 0;
    reuse->paused = reuse->pause;
  }
  reuse->previous = reuse->current;
  reuse->current = reuse->excess = 0;
  if (!reuse->paused) return (PetscBool)(expected * reuse->operators <= reuse->total);
  reuse->paused--;
  return PETSC_FALSE;
}

PetscErrorCode ReuseDecide(Reuse *reuse, Scheme *s, PetscBool *keep)
{
  PetscReal drift = 0;

  PetscFunctionBegin;
  *keep = (PetscBool)(reuse->enabled && reuse->setUpCost > 0);
  if (!*keep) PetscFunctionReturn(PETSC_SUCCESS);
  *keep = (PetscBool)(s->sub[0].H.pattern->rows->n == s->system->pairing->rows->n && (SystemHasEntries(s->system) || s->standIn));
  PetscCall(ReduceAll(SystemComm(s->system), keep));
  if (*keep) *keep = CountsFavourKeeping(reuse, s->stale);
  for (int k = 0; k < s->count && *keep; k++) {
    PetscCall(MeasureDrift(reuse, s, k, &drift));
    *keep = (PetscBool)(drift <= (reuse->freshSolve > 0 ? DRIFT_WATCHED : DRIFT_UNWATCHED) && !Failed(s->sub[k].failure));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ReuseRecordLoss(Reuse *reuse)
{
  if (reuse->operators == 1) reuse->paused = reuse->pause = 2 * reuse->pause + 2;
}
