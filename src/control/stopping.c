#include "control/stopping.h"

/* Rounding is an excuse only after ten right digits where there is known to be a null space, or x is so many times as large as M^-1 b */
#define CONSISTENT 1e-10
#define OVERGROWN  1e6

/* M^-1 b is near x, unless the scale of M is far from that of A in some rows. It counts for no more than this many times x. */
#define SOURCE_BOUND 10

/* An estimate lies in the null space if M^-1 A shrinks it by this factor: where we expect a null space, and elsewhere */
#define EXPECTED_NULL   0.1
#define UNEXPECTED_NULL 1e-6
#define MOST_PASSES     12 /* enough to take any estimate to any tolerance by the first factor */

/* A first miss by less than this is an iteration that stopped early. Measuring the rounding would cost more than going on. */
#define NEAR_MISS 100

/* One column on its way through Estimate() */
typedef struct {
  PetscBool loaded, settled;
  PetscReal whole, inRange;
} Estimated;

PetscErrorCode StoppingCreate(Stopping *st, PetscInt count)
{
  PetscFunctionBegin;
  st->count = count;
  PetscCall(PetscMalloc1(count, &st->goals));
  for (PetscInt c = 0; c < count; c++) st->goals[c] = (Goal){.ofB.estimate = -1, .best = {PETSC_MAX_REAL, PETSC_MAX_REAL}};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoppingDestroy(Stopping *st)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < st->count; c++) {
    PetscCall(VecDestroy(&st->goals[c].forgiving));
    PetscCall(VecDestroy(&st->goals[c].initial));
  }
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&st->work[k]));
  PetscCall(PetscFree(st->goals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoppingGetWork(Stopping *st, int index, Vec *work)
{
  PetscFunctionBegin;
  if (!st->work[index]) PetscCall(VecDuplicate(st->goals[0].b, &st->work[index]));
  *work = st->work[index];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where any goal wants an estimate, all columns go through M^-1 together, and those that are not loaded as zeros */
static PetscErrorCode Load(Stopping *st, PetscInt c, Vec r, PetscBool *any)
{
  PetscFunctionBegin;
  if (!*any) PetscCall(ColumnsReserve(st->columns, st->op.transpose, st->count));
  if (!*any && st->count > 1) PetscCall(BlockZero(st->columns->r));
  *any = PETSC_TRUE;
  PetscCall(ColumnsLoad(st->columns, c, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves that column of M^-1 r in the first work vector */
static PetscErrorCode Fetch(Stopping *st, PetscInt c, PetscReal *norm)
{
  MatNullSpace nullSpace;
  Vec          z;

  PetscFunctionBegin;
  PetscCall(StoppingGetWork(st, 0, &z));
  PetscCall(ColumnsStore(st->columns, c, z));
  PetscCall((st->op.transpose ? MatGetTransposeNullSpace : MatGetNullSpace)(st->op.A, &nullSpace));
  if (nullSpace) PetscCall(MatNullSpaceRemove(nullSpace, z));
  PetscCall(VecNorm(z, NORM_2, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Precondition(Stopping *st)
{
  return st->precondition(st->context, st->columns->r, st->columns->z);
}

PetscErrorCode StoppingMeasureFromHere(const Stopping *st, Goal *goal)
{
  PetscFunctionBegin;
  PetscCall(VecDuplicate(goal->b, &goal->initial));
  PetscCall(OperatorResidual(st->op, goal->b, goal->x, goal->initial));
  PetscCall(VecNorm(goal->initial, NORM_2, &goal->ofB.residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoppingMeasureSources(Stopping *st)
{
  PetscBool any = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < st->count; c++) {
    const Goal *goal = &st->goals[c];

    if (goal->ofB.estimate < 0) PetscCall(Load(st, c, goal->initial ? goal->initial : goal->b, &any));
  }
  if (any) PetscCall(Precondition(st));
  for (PetscInt c = 0; c < st->count; c++) {
    if (st->goals[c].ofB.estimate < 0) PetscCall(Fetch(st, c, &st->goals[c].ofB.estimate));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tolerance for the estimate, where x has this size. With nothing to be relative to, the residual decides alone. A smaller x has less rounding. */
static PetscReal Allowed(const Stopping *st, const Goal *goal, PetscReal size, PetscReal estimate)
{
  const PetscReal source = goal->initial ? goal->ofB.estimate : PetscMin(goal->ofB.estimate, SOURCE_BOUND * (size + estimate));

  if (goal->ofB.residual == 0 || goal->tolerance >= 1) return PETSC_MAX_REAL;
  return PetscMax(st->slack * goal->tolerance * source, size < goal->noiseSize ? goal->noise * (size / goal->noiseSize) : goal->noise);
}

/*
  The norms of M^-1 times the columns that are loaded, as they come and without their null space. What M^-1 magnifies in the null
  space of A is no error, and M^-1 A removes it. So with shrink > 0 we apply that for as long as it shrinks a norm that is too large.
*/
static PetscErrorCode Estimate(Stopping *st, PetscReal shrink, Estimated columns[])
{
  PetscBool any = PETSC_TRUE;
  PetscReal norm, size;
  Vec       image;

  PetscFunctionBegin;
  for (int pass = 0; any && pass < MOST_PASSES; pass++) {
    PetscCall(Precondition(st));
    any = PETSC_FALSE;
    for (PetscInt c = 0; c < st->count; c++) {
      Estimated  *column = &columns[c];
      const Goal *goal   = &st->goals[c];

      if (!column->loaded || column->settled) continue;
      PetscCall(Fetch(st, c, &norm));
      PetscCall(VecNorm(goal->x, NORM_2, &size));
      if (!pass) column->whole = norm;
      /* M^-1 A takes x to M^-1 b, which shows how much it shrinks a vector that is not in the null space */
      else column->settled = (PetscBool) !(norm * PetscMax(1, size / goal->ofB.estimate) <= shrink * column->inRange);
      if (!column->settled) column->inRange = norm;
      if (!column->settled && pass) st->sawNullSpace = PETSC_TRUE;
      if (shrink == 0 || norm <= Allowed(st, goal, size, column->whole)) column->settled = PETSC_TRUE;
      if (column->settled) continue;
      PetscCall(StoppingGetWork(st, 1, &image));
      PetscCall(OperatorMult(st->op, st->work[0], image));
      PetscCall(Load(st, c, image, &any));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsCredible(const Stopping *st, const Goal *goal, PetscBool *credible)
{
  const PetscBool solved = (PetscBool)(goal->raw.residual <= PetscMax(goal->target.residual, CONSISTENT * goal->ofB.residual));
  PetscReal       size;

  PetscFunctionBegin;
  PetscCall(VecNorm(goal->x, NORM_2, &size));
  *credible = (PetscBool)(goal->raw.residual <= CREDIBLE * goal->ofB.residual || goal->raw.estimate <= CREDIBLE * goal->ofB.estimate);
  if (st->isSingular || (!goal->initial && size > OVERGROWN * goal->ofB.estimate)) *credible = solved;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the residual in r: the true one, or with units > 0 that without the rows that are down to so much rounding */
static PetscErrorCode FindResidual(Stopping *st, Goal *goal, PetscReal units, Vec r)
{
  Vec unit;

  PetscFunctionBegin;
  goal->excess = 0;
  PetscCall(OperatorMult(st->op, goal->x, r));
  if (units > 0) {
    if (!goal->forgiving) PetscCall(VecDuplicate(goal->b, &goal->forgiving));
    PetscCall(StoppingGetWork(st, 1, &unit));
    PetscCall(RoundingMeasure(st->op, goal->b, goal->x, unit));
    PetscCall(RoundingForgive(unit, units, goal->b, r, goal->forgiving, &goal->excess));
  }
  PetscCall(VecAYPX(r, -1, GoalRightHandSide(goal)));
  PetscCall(VecNorm(r, NORM_2, &goal->found.residual));
  if (units == 0) goal->raw.residual = goal->found.residual;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Shrink(const Stopping *st, Look look)
{
  return st->magnifiesNullSpace ? EXPECTED_NULL : look == LOOK_LENIENT ? UNEXPECTED_NULL : 0;
}

static PetscErrorCode Judge(const Stopping *st, Goal *goal)
{
  PetscReal size;

  PetscFunctionBegin;
  if (goal->found.estimate >= 0) {
    PetscCall(VecNorm(goal->x, NORM_2, &size));
    goal->target.estimate = Allowed(st, goal, size, goal->raw.estimate);
  }
  goal->met = (PetscBool)(goal->found.residual <= goal->target.residual && goal->found.estimate <= goal->target.estimate);
  PetscCall(PetscInfo(st->columns->system->failure->pc, "Residual %.2e of %.2e allowed, estimate %.2e of %.2e%s\n", (double)goal->found.residual,
                      (double)goal->target.residual, (double)goal->found.estimate, (double)goal->target.estimate,
                      goal->excess > 0 ? ", without rounding" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(Stopping *st, Look look, PetscReal units, PetscReal known)
{
  PetscBool  any = PETSC_FALSE;
  Estimated *columns;
  Vec        r;

  PetscFunctionBegin;
  PetscCall(StoppingGetWork(st, 0, &r));
  PetscCall(PetscCalloc1(st->count, &columns));
  for (PetscInt c = 0; c < st->count; c++) {
    Goal     *goal     = &st->goals[c];
    PetscBool credible = PETSC_TRUE;

    if (!goal->met && units > 0) PetscCall(IsCredible(st, goal, &credible));
    if (goal->met || !credible) continue;
    PetscCall(FindResidual(st, goal, units, r));
    goal->raw.estimate   = units > 0 ? goal->raw.estimate : known;
    goal->found.estimate = known;
    columns[c].loaded    = (PetscBool)(known < 0 && (look != LOOK_PLAIN || goal->found.residual <= goal->target.residual));
    if (columns[c].loaded) PetscCall(Load(st, c, r, &any));
  }
  if (any) PetscCall(Estimate(st, Shrink(st, look), columns));
  for (PetscInt c = 0; c < st->count; c++) {
    Goal *goal = &st->goals[c];

    if (columns[c].loaded && units == 0) goal->raw.estimate = columns[c].whole;
    if (columns[c].loaded) goal->found.estimate = columns[c].inRange;
    if (!goal->met) PetscCall(Judge(st, goal));
  }
  PetscCall(PetscFree(columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  M^-1 magnifies the rounding in r, on an ill-conditioned system to more than the tolerance. That much error a direct solver leaves
  too. We measure it once, for a goal that fails on its estimate alone: at once where we expect it, and else at the second failure.
*/
static PetscErrorCode MeasureNoise(Stopping *st, Look look)
{
  PetscBool  any = PETSC_FALSE;
  Estimated *columns;
  Vec        rounding;

  PetscFunctionBegin;
  PetscCall(StoppingGetWork(st, 0, &rounding));
  PetscCall(PetscCalloc1(st->count, &columns));
  for (PetscInt c = 0; c < st->count; c++) {
    Goal           *goal     = &st->goals[c];
    const PetscBool narrowly = (PetscBool)(goal->found.residual <= goal->target.residual && goal->found.estimate <= CREDIBLE * goal->ofB.estimate);

    if (goal->met || goal->noise > 0 || !narrowly) continue;
    columns[c].loaded      = (PetscBool)(goal->failedOnEstimate || st->magnifiesNullSpace);
    goal->failedOnEstimate = PETSC_TRUE;
    if (!columns[c].loaded) continue;
    PetscCall(RoundingMeasure(st->op, goal->b, goal->x, rounding));
    PetscCall(RoundingSample(CLOSE_UNITS, rounding));
    PetscCall(Load(st, c, rounding, &any));
  }
  if (any) PetscCall(Estimate(st, Shrink(st, look), columns));
  for (PetscInt c = 0; c < st->count; c++) {
    if (!columns[c].loaded) continue;
    st->goals[c].noise = columns[c].inRange;
    PetscCall(VecNorm(st->goals[c].x, NORM_2, &st->goals[c].noiseSize));
    PetscCall(Judge(st, &st->goals[c]));
  }
  PetscCall(PetscFree(columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool AllMet(const Stopping *st)
{
  for (PetscInt c = 0; c < st->count; c++) {
    if (!st->goals[c].met) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

PetscErrorCode StoppingLook(Stopping *st, Look look, PetscReal known, PetscBool *allMet)
{
  PetscFunctionBegin;
  PetscCall(StoppingMeasureSources(st));
  PetscCall(Measure(st, look, 0, known));
  if (!AllMet(st)) PetscCall(MeasureNoise(st, look));
  if (look != LOOK_PLAIN && !AllMet(st)) PetscCall(Measure(st, look, look == LOOK_CLOSE ? CLOSE_UNITS : LENIENT_UNITS, -1));
  *allMet = AllMet(st);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Halves(PetscReal norm, PetscReal *best)
{
  if (!(norm >= 0 && norm < *best / 2)) return PETSC_FALSE;
  *best = norm;
  return PETSC_TRUE;
}

PetscBool NormsProgress(Norms norms, Norms *best)
{
  const PetscBool residual = Halves(norms.residual, &best->residual), estimate = Halves(norms.estimate, &best->estimate);

  return (PetscBool)(residual || estimate);
}

static PetscReal Ratio(PetscReal norm, PetscReal target)
{
  return norm <= target ? 1 : norm / PetscMax(target, norm / PETSC_MAX_REAL);
}

PetscReal GoalShortfall(const Goal *goal)
{
  return PetscMax(Ratio(goal->found.residual, goal->target.residual), Ratio(goal->found.estimate, goal->target.estimate));
}

PetscBool StoppingMissedNarrowly(const Stopping *stopping)
{
  for (const Goal *goal = stopping->goals; goal < stopping->goals + stopping->count; goal++) {
    if (!goal->met && !(GoalShortfall(goal) <= NEAR_MISS)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}
