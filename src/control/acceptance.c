#include "control/acceptance.h"
#include "control/rounding.h"

/*
  A solution that grows along a null space makes any residual look like rounding. So rounding is accepted only after a norm has fallen
  by the first factor; and by the second where there is known to be a null space, or x is so many times as large as M^-1 b.
*/
#define CREDIBLE   1e-3
#define CONSISTENT 1e-10
#define OVERGROWN  1e6
/* Shifted factors of a singular matrix take b to its solution, but for weak modes. An x that is so many times as large is mostly a null vector. */
#define MOSTLY_NULL 100
#define ERROR_UNITS 100 /* of the rounding of x: the error that a well-conditioned solve may not get below */

#define SOURCE_BOUND 10 /* M^-1 b is near x, unless the scale of M is far from that of A in some rows. It counts for at most so many times x. */

/*
  An estimate lies in the null space if M^-1 A shrinks it by this factor. Under a diagonal shift a null vector shrinks by 1e-5 with factors and by
  1e-2 with AMS, and a weak mode by its ratio to the shift: that counts as null only once the iteration gets no further. With no shift, we expect none.
*/
#define SHIFTED_NULL    0.02
#define WEAK_MODE       0.1
#define UNEXPECTED_NULL 1e-6
#define MOST_PASSES     12 /* enough to take any estimate to any tolerance by the second factor */

#define STABLE (CLOSE_UNITS * PETSC_MACHINE_EPSILON) /* as a componentwise backward error */

#define NEAR_MISS     100 /* two digits take fewer products to gain than the rounding takes to measure */
#define MOST_SETBACKS 3   /* each is followed by a round that aims 100 times lower */

static const Norms none = {PETSC_MAX_REAL, PETSC_MAX_REAL};

PetscErrorCode AcceptanceCreate(PetscObject owner, Operator op, PetscInt count, const Vec b[], const Vec x[], PetscBool hasGuess, Relative relative,
                                Acceptance *acceptance)
{
  PetscReal norm;

  PetscFunctionBegin;
  *acceptance = (Acceptance){.owner = owner, .op = op, .count = count};
  PetscCall(PetscCalloc2(count, &acceptance->columns, count, &acceptance->batch));
  for (PetscInt c = 0; c < count; c++) {
    Column *column = &acceptance->columns[c];

    *column = (Column){.b = b[c], .x = x[c], .known = -1};
    PetscCall(VecNorm(b[c], NORM_2, &column->source.residual));
    if (hasGuess && (relative != RELATIVE_TO_B || column->source.residual == 0)) {
      PetscCall(VecDuplicate(b[c], &column->first));
      PetscCall(OperatorResidual(op, b[c], x[c], column->first));
      PetscCall(VecNorm(column->first, NORM_2, &norm));
      if (relative == RELATIVE_TO_SMALLER && column->source.residual > 0 && column->source.residual < norm) PetscCall(VecDestroy(&column->first));
      else column->source.residual = norm;
    }
    column->raw = column->found = (Norms){column->source.residual, -1};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AcceptanceDestroy(Acceptance *acceptance)
{
  PetscFunctionBegin;
  FOR_EACH_COLUMN (column, acceptance) {
    PetscCall(VecDestroy(&column->first));
    PetscCall(VecDestroy(&column->reachable));
    PetscCall(VecDestroy(&column->work));
    PetscCall(VecDestroy(&column->entries.saved));
  }
  PetscCall(PetscFree2(acceptance->columns, acceptance->batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void AcceptanceSetTolerance(Column *column, PetscReal rtol, PetscReal atol, PetscReal size)
{
  column->isAbsolute      = (PetscBool)(atol > rtol * size || column->source.residual == 0);
  column->tolerance       = size > 0 ? PetscMax(rtol, atol / size) : 1;
  column->target.residual = column->source.residual > 0 ? column->tolerance * column->source.residual : atol;
}

void AcceptanceSetEstimator(Acceptance *acceptance, Estimator estimator)
{
  acceptance->estimator = estimator;
  acceptance->verdicts = acceptance->setbacks = 0;
  FOR_EACH_COLUMN (column, acceptance) {
    column->source.estimate = -1;
    column->noise = column->noiseSize = column->lastStep = 0;
    column->best                                         = none;
    column->entries.gained                               = 1;
  }
}

void AcceptanceReopen(Acceptance *acceptance)
{
  FOR_EACH_COLUMN (column, acceptance) column->accepted = PETSC_FALSE;
}

/* Applies M^-1 to these vectors together, and takes an attached null space out */
static PetscErrorCode Precondition(Acceptance *acceptance, PetscInt count)
{
  PetscFunctionBegin;
  if (count) PetscCall(acceptance->estimator.apply(acceptance->estimator.context, acceptance->op.transpose, count, acceptance->batch));
  PetscCall(OperatorRemoveNullSpace(acceptance->op, count, acceptance->batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AcceptanceMeasureSources(Acceptance *acceptance)
{
  PetscInt count = 0;

  PetscFunctionBegin;
  FOR_EACH_COLUMN (column, acceptance) {
    if (column->source.estimate >= 0) continue;
    PetscCall(VecDuplicate(column->b, &acceptance->batch[count]));
    PetscCall(VecCopy(column->first ? column->first : column->b, acceptance->batch[count++]));
  }
  PetscCall(Precondition(acceptance, count));
  count = 0;
  FOR_EACH_COLUMN (column, acceptance) {
    if (column->source.estimate >= 0) continue;
    PetscCall(VecNorm(acceptance->batch[count], NORM_2, &column->source.estimate));
    PetscCall(VecDestroy(&acceptance->batch[count++]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With nothing for it to be relative to, the residual decides alone */
PetscBool AcceptanceNeedsEstimate(const Acceptance *acceptance, const Column *column)
{
  return (PetscBool)(column->source.residual != 0 && column->tolerance < 1 && !acceptance->estimator.isUnknown);
}

PetscReal EstimatorGetSlack(const Estimator *estimator)
{
  return estimator->amplification > 0 ? PetscMin(estimator->slack, MOST_ERROR / estimator->amplification) : estimator->slack;
}

PetscReal AcceptanceGetWanted(const Acceptance *acceptance, const Column *column, PetscReal size, PetscReal estimate)
{
  const Estimator *estimator = &acceptance->estimator;
  const PetscReal  solution  = column->first ? column->source.estimate : size + estimate;
  const PetscReal  bySource  = estimator->slack * PetscMin(column->source.estimate, SOURCE_BOUND * solution);

  if (!AcceptanceNeedsEstimate(acceptance, column)) return PETSC_MAX_REAL;
  return column->tolerance * (estimator->amplification > 0 ? PetscMin(bySource, MOST_ERROR * solution / estimator->amplification) : bySource);
}

/* The same, or what rounding alone gives. A smaller x has less of that. */
static PetscReal Allowed(const Acceptance *acceptance, const Column *column, PetscReal size, PetscReal estimate)
{
  return PetscMax(AcceptanceGetWanted(acceptance, column, size, estimate),
                  size < column->noiseSize ? column->noise * (size / column->noiseSize) : column->noise);
}

/*
  The norms of M^-1 times the pending vectors, as they come and without their null space. What M^-1 magnifies in the null space of A
  is no error, and M^-1 A removes it. So we apply that for as long as it shrinks a norm that is too large.
*/
static PetscErrorCode Estimate(Acceptance *acceptance, Check check)
{
  const PetscBool isShifted = acceptance->estimator.magnifiesNullSpace;
  const PetscReal shrink    = check == CHECK_LENIENT ? (isShifted ? WEAK_MODE : UNEXPECTED_NULL) : (isShifted ? SHIFTED_NULL : 0);
  PetscReal       norm, size;
  Vec             image;

  PetscFunctionBegin;
  for (int pass = 0;; pass++) {
    PetscInt count = 0;

    FOR_EACH_COLUMN (column, acceptance) {
      if (column->pending) acceptance->batch[count++] = column->work;
    }
    if (!count) break;
    PetscCall(Precondition(acceptance, count));
    PetscCall(AcceptanceMeasureSources(acceptance));
    FOR_EACH_COLUMN (column, acceptance) {
      if (!column->pending) continue;
      PetscCall(VecNorm(column->work, NORM_2, &norm));
      PetscCall(VecNorm(column->x, NORM_2, &size));
      /* M^-1 A takes x to M^-1 b, which shows how much it shrinks a vector that is not in the null space */
      const PetscBool shrank = (PetscBool)(pass && norm * PetscMax(1, size / column->source.estimate) <= shrink * column->inRange);

      if (!pass) column->withNullSpace = norm;
      if (!pass || shrank) column->inRange = norm;
      if (shrank) acceptance->sawNullSpace = PETSC_TRUE;
      column->pending =
          (PetscBool)((!pass || shrank) && shrink > 0 && pass + 1 < MOST_PASSES && !(norm <= Allowed(acceptance, column, size, column->withNullSpace)));
      if (!column->pending) continue;
      PetscCall(VecDuplicate(column->work, &image));
      PetscCall(OperatorMult(acceptance->op, column->work, image));
      PetscCall(VecDestroy(&column->work));
      column->work = image;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AcceptanceCompare(const Acceptance *acceptance, Column *column)
{
  PetscReal size;

  PetscFunctionBegin;
  if (column->found.estimate >= 0) {
    PetscCall(VecNorm(column->x, NORM_2, &size));
    column->target.estimate = Allowed(acceptance, column, size, column->raw.estimate);
  }
  column->accepted =
      (PetscBool)(isfinite(column->found.residual) && column->found.residual <= column->target.residual && column->found.estimate <= column->target.estimate);
  PetscCall(PetscInfo(acceptance->owner, "Residual %.2e of %.2e allowed, estimate %.2e of %.2e%s\n", (double)column->found.residual,
                      (double)column->target.residual, (double)column->found.estimate, (double)column->target.estimate,
                      column->excess > 0 ? ", without rounding" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rounding of such an x is no excuse, since a solve from zero would not have it */
static PetscBool IsMostlyNull(const Acceptance *acceptance, const Column *column, PetscReal size)
{
  const Estimator *estimator = &acceptance->estimator;

  return (PetscBool)(estimator->isSingular && estimator->magnifiesNullSpace && !column->first && size > MOSTLY_NULL * column->source.estimate);
}

PetscErrorCode AcceptanceIsCoveredByNullSpace(Acceptance *acceptance, PetscBool *isCovered)
{
  PetscReal size;

  PetscFunctionBegin;
  *isCovered = PETSC_FALSE;
  if (!acceptance->estimator.isSingular && !acceptance->estimator.magnifiesNullSpace) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AcceptanceMeasureSources(acceptance));
  FOR_EACH_COLUMN (column, acceptance) {
    if (column->accepted || column->first) continue;
    PetscCall(VecNorm(column->x, NORM_2, &size));
    if (size > column->source.estimate * PetscMax(MOSTLY_NULL, column->tolerance / (ERROR_UNITS * PETSC_MACHINE_EPSILON))) *isCovered = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsRoundingCredible(const Acceptance *acceptance, const Column *column, PetscBool *credible)
{
  const Norms raw = column->raw, source = column->source;
  PetscReal   size;

  PetscFunctionBegin;
  PetscCall(VecNorm(column->x, NORM_2, &size));
  /* Under a diagonal shift, x would have to grow 100,000 times beyond M^-1 b for its rounding to cover what is not in the range */
  const PetscBool isRestrained = (PetscBool)(acceptance->estimator.magnifiesNullSpace && size <= SOURCE_BOUND * source.estimate);
  const PetscBool isOvergrown  = (PetscBool)(!column->first && size > OVERGROWN * source.estimate);
  const PetscBool hasNullSpace = (PetscBool)((acceptance->estimator.isSingular && !isRestrained) || isOvergrown);
  const PetscBool byResidual   = (PetscBool)(raw.residual <= CREDIBLE * source.residual && !acceptance->estimator.isUnknown);

  if (IsMostlyNull(acceptance, column, size)) *credible = PETSC_FALSE;
  else if (hasNullSpace) *credible = (PetscBool)(raw.residual <= PetscMax(column->target.residual, CONSISTENT * source.residual));
  else *credible = (PetscBool)(byResidual || raw.estimate <= CREDIBLE * source.estimate);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The bound stands for the estimate if it meets the tolerance, or is within the excused share of x. The residual is in the work vector. */
static PetscErrorCode TryBound(const Acceptance *acceptance, Column *column, PetscReal excused)
{
  PetscReal bound, size;

  PetscFunctionBegin;
  if (!acceptance->estimator.bound || column->source.estimate < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ErrorBoundApply(acceptance->estimator.bound, column->work, &bound));
  PetscCall(VecNorm(column->x, NORM_2, &size));
  if (bound <= PetscMax(excused * size, AcceptanceGetWanted(acceptance, column, size, 0))) column->known = bound;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With units > 0, the rows that are down to so much rounding count as zero */
static PetscErrorCode Measure(Acceptance *acceptance, Check check, PetscReal units)
{
  PetscFunctionBegin;
  FOR_EACH_COLUMN (column, acceptance) {
    PetscBool measures = (PetscBool)!column->accepted;
    PetscReal rounding = 0;

    if (measures && units > 0) PetscCall(IsRoundingCredible(acceptance, column, &measures));
    column->inRange = -1;
    if (!measures) continue;
    if (!column->work) PetscCall(VecDuplicate(column->b, &column->work));
    if (units > 0 && !column->reachable) PetscCall(VecDuplicate(column->b, &column->reachable));
    column->excess = 0;
    PetscCall(OperatorMult(acceptance->op, column->x, column->work));
    if (units > 0) PetscCall(RoundingForgive(acceptance->op, units, column->b, column->x, column->work, column->reachable, &column->excess, &rounding));
    PetscCall(VecAYPX(column->work, -1, ColumnRightHandSide(column)));
    PetscCall(VecNorm(column->work, NORM_2, &column->found.residual));
    /* What the rounding of large rows adds outside the range cannot be taken out, and ends up in all rows */
    if (check == CHECK_LENIENT && acceptance->estimator.isSingular && column->found.residual <= CLOSE_UNITS * rounding) column->found.residual = 0;
    if (units == 0) PetscCall(TryBound(acceptance, column, 0));
    column->found.estimate = column->known;
    if (units == 0) column->raw = column->found;
    column->pending = (PetscBool)(column->known < 0 &&
                                  (check != CHECK_PLAIN || (column->found.residual <= column->target.residual && AcceptanceNeedsEstimate(acceptance, column))));
    column->known   = -1;
  }
  PetscCall(Estimate(acceptance, check));
  FOR_EACH_COLUMN (column, acceptance) {
    if (column->inRange != -1) column->found.estimate = column->inRange;
    if (column->inRange != -1 && units == 0) column->raw.estimate = column->withNullSpace;
    if (!column->accepted) PetscCall(AcceptanceCompare(acceptance, column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  M^-1 magnifies the rounding in r, on an ill-conditioned system to more than the tolerance. That much error a direct solver leaves
  too. We measure it once, for a column that fails on its estimate alone: at once where we expect it, and else at the second failure.
*/
static PetscErrorCode MeasureNoise(Acceptance *acceptance, Check check)
{
  PetscFunctionBegin;
  FOR_EACH_COLUMN (column, acceptance) {
    const PetscBool onEstimate = (PetscBool)(column->found.residual <= column->target.residual && column->found.estimate <= CREDIBLE * column->source.estimate);

    column->inRange = -1;
    if (column->accepted || column->noise > 0 || !onEstimate) continue;
    PetscCall(VecNorm(column->x, NORM_2, &column->noiseSize));
    if (IsMostlyNull(acceptance, column, column->noiseSize)) continue;
    column->pending          = (PetscBool)(column->failedOnEstimate || acceptance->estimator.magnifiesNullSpace);
    column->failedOnEstimate = PETSC_TRUE;
    if (column->pending) PetscCall(RoundingMakeNoise(acceptance->op, CLOSE_UNITS, column->b, column->x, column->work));
  }
  PetscCall(Estimate(acceptance, check));
  FOR_EACH_COLUMN (column, acceptance) {
    if (!(column->inRange >= 0)) continue;
    column->noise = column->inRange;
    PetscCall(AcceptanceCompare(acceptance, column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

KSPConvergedReason AcceptanceGetReason(const Acceptance *acceptance)
{
  KSPConvergedReason reason = KSP_CONVERGED_ATOL;

  FOR_EACH_COLUMN (column, acceptance) {
    if (!column->accepted) return KSP_CONVERGED_ITERATING;
    if (!column->isAbsolute) reason = KSP_CONVERGED_RTOL;
  }
  return reason;
}

PetscReal AcceptanceGetResidual(const Acceptance *acceptance)
{
  PetscReal worst = 0;

  FOR_EACH_COLUMN (column, acceptance) {
    if (!(column->raw.residual <= worst) && !isnan(worst)) worst = column->raw.residual;
  }
  return worst;
}

PetscErrorCode AcceptanceCheck(Acceptance *acceptance, Check check)
{
  PetscFunctionBegin;
  PetscCall(Measure(acceptance, check, 0));
  PetscCall(MeasureNoise(acceptance, check));
  if (check != CHECK_PLAIN) PetscCall(Measure(acceptance, check, check == CHECK_CLOSE ? CLOSE_UNITS : LENIENT_UNITS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the open columns, in their work vectors */
static PetscErrorCode FindResiduals(Acceptance *acceptance)
{
  Residual *residuals;
  PetscInt  count = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(acceptance->count, &residuals));
  FOR_EACH_COLUMN (column, acceptance) {
    if (column->accepted) continue;
    if (!column->work) PetscCall(VecDuplicate(column->b, &column->work));
    residuals[count++] = (Residual){column->b, column->x, column->work, &column->backwardError};
  }
  PetscCall(OperatorResiduals(acceptance->op, count, residuals));
  PetscCall(PetscFree(residuals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsStable(const Column *column)
{
  return (PetscBool)(column->backwardError >= 0 && column->backwardError <= STABLE);
}

/*
  Refinement cannot improve on a residual that is rounding in every row. It would only replace the solution of one nearby matrix, the same for
  every b, by noise of the same size, and an eigensolver's results can be far more sensitive to that.
*/
PetscErrorCode AcceptanceCheckSubstitution(Acceptance *acceptance)
{
  PetscReal size;

  PetscFunctionBegin;
  PetscCall(FindResiduals(acceptance));
  FOR_EACH_COLUMN (column, acceptance) {
    column->inRange = -1;
    if (column->accepted) continue;
    PetscCall(VecNorm(column->work, NORM_2, &column->found.residual));
    const PetscBool isStable = IsStable(column), meets = (PetscBool)(column->found.residual <= column->target.residual);

    PetscCall(TryBound(acceptance, column, isStable ? SOME_DIGITS : 0));
    column->excess         = 0;
    column->found.estimate = column->known;
    column->pending        = (PetscBool)(column->known < 0 && (meets ? AcceptanceNeedsEstimate(acceptance, column) : isStable || column->backwardError < 0));
    column->known          = -1;
  }
  PetscCall(Estimate(acceptance, CHECK_PLAIN));
  FOR_EACH_COLUMN (column, acceptance) {
    if (column->accepted) continue;
    if (column->inRange != -1) column->found.estimate = column->inRange;
    column->raw = column->found;
    PetscCall(AcceptanceCompare(acceptance, column));
    PetscCall(VecNorm(column->x, NORM_2, &size));
    if (column->accepted || !(column->found.estimate >= 0 && column->found.estimate <= SOME_DIGITS * size)) continue;
    if (column->backwardError < 0) PetscCall(RoundingGetBackwardError(acceptance->op, column->b, column->x, STABLE, &column->backwardError));
    column->accepted = IsStable(column);
    PetscCall(PetscInfo(acceptance->owner, "Componentwise backward error %.2e, where %.2e is rounding\n", (double)column->backwardError, STABLE));
    column->failedOnEstimate = PETSC_TRUE; /* nor can refinement lower an error that such rounding explains */
  }
  PetscCall(MeasureNoise(acceptance, CHECK_PLAIN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the norm is below half of the best, which it then becomes */
static PetscBool Halves(PetscReal norm, PetscReal *best)
{
  if (!(norm >= 0 && norm < *best / 2)) return PETSC_FALSE;
  *best = norm;
  return PETSC_TRUE;
}

static PetscBool MissedNarrowly(const Acceptance *acceptance)
{
  FOR_EACH_COLUMN (column, acceptance) {
    if (!column->accepted && !(ColumnShortfall(column) <= NEAR_MISS)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

PetscErrorCode AcceptanceJudge(Acceptance *acceptance, Verdict *verdict)
{
  const PetscBool isFirst  = (PetscBool)(acceptance->verdicts++ == 0);
  PetscBool       progress = PETSC_FALSE;

  PetscFunctionBegin;
  /* Noise that was measured far from the solution may have been that of the error, where the solution itself is zero */
  FOR_EACH_COLUMN (column, acceptance) {
    if (!column->accepted && acceptance->estimator.magnifiesNullSpace && column->found.estimate > NEAR_MISS * column->noise) column->noise = 0;
  }
  if (isFirst) PetscCall(AcceptanceCheck(acceptance, CHECK_PLAIN));
  if (!isFirst || !MissedNarrowly(acceptance)) PetscCall(AcceptanceCheck(acceptance, CHECK_CLOSE));
  FOR_EACH_COLUMN (column, acceptance) {
    if (column->accepted) continue;
    if (Halves(column->found.residual, &column->best.residual)) progress = PETSC_TRUE;
    if (Halves(column->found.estimate, &column->best.estimate)) progress = PETSC_TRUE;
  }
  if (!AcceptanceGetReason(acceptance) && !progress) {
    acceptance->setbacks++;
    PetscCall(AcceptanceCheck(acceptance, CHECK_LENIENT));
  }
  *verdict = AcceptanceGetReason(acceptance) ? VERDICT_CONVERGED : acceptance->setbacks < MOST_SETBACKS ? VERDICT_NOT_YET : VERDICT_UNFIT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding in the residual is part of the error, though the test has excused it */
PetscErrorCode AcceptanceGetError(const Acceptance *acceptance, PetscReal *error)
{
  PetscReal size;

  PetscFunctionBegin;
  *error = 0;
  FOR_EACH_COLUMN (column, acceptance) {
    const PetscBool hasNullSpace = (PetscBool)(acceptance->sawNullSpace || acceptance->estimator.magnifiesNullSpace);
    const PetscReal estimate =
        column->excess > 0 ? PetscMax(column->found.estimate, hasNullSpace ? column->noise : column->raw.estimate) : column->found.estimate;

    if (column->raw.residual == 0) continue;
    PetscCall(VecNorm(column->x, NORM_2, &size));
    if (!column->accepted || estimate < 0 || size == 0) {
      *error = -1;
      break;
    }
    *error = PetscMax(*error, PetscMax(acceptance->estimator.mostAmplification, 1) * estimate / size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Ratio(PetscReal norm, PetscReal target)
{
  return norm <= target ? 1 : norm / PetscMax(target, norm / PETSC_MAX_REAL);
}

PetscReal ColumnShortfall(const Column *column)
{
  if (column->entries.shortfall > 0) return column->entries.shortfall;
  return PetscMax(Ratio(column->found.residual, column->target.residual), Ratio(column->found.estimate, column->target.estimate));
}
