#include "control/probe.h"

/* A mode starts with a random share of about one entry's size. That is below this part of it for one mode in 400. */
#define LEAST_SHARE      0.05
#define LEAST_REAL_SHARE 0.002 /* as seldom, where i times a mode is none, so that the share is one real number */

#define HOPELESS    1e12  /* no tolerance could make up for such a ratio */
#define STEP_SHARE  0.3   /* of the error, that the longest step removes */
#define NEARLY_NULL 1e-11 /* below this quotient, the rounding in the recurrence for A y could decide */

/*
  With a gradient attached the probe starts on the shifted matrix, which spares it the null space that the solver knows. What is left
  near the shift may be another null space, as in an A-V system, and only the matrix itself can tell. Both are multiples of the shift.
*/
#define NEAR_SHIFT  10
#define BELOW_SHIFT 0.01
#define LEAST_NULL  1e-13 /* above the gradients that pairams leaves out, which its small shift would not cover */

/* Sums over the rows */
typedef struct {
  Pair      energy; /* y^T A y, which falls as the square of what is not a null vector */
  PetscReal size, step;
} Sums;

/*
  If H = W + T is definite, A hides nothing that H does not. CG on H takes half the steps of COCG on A, and its two parts are two probes.
  It breaks down where H is not.
*/
static PetscErrorCode StepOnSubsystem(Recurrence *it)
{
  PetscReal product;

  PetscFunctionBegin;
  PetscCall(RecurrenceGetWork(it, 2));
  const Block p = it->work[0], q = it->work[1];

  PetscCall(RecurrenceApplyHalf(it, it->r, q));
  PetscCall(RecurrenceNote(it, q));
  PetscCall(BlockDot(SystemComm(it->system), it->r, q, &product));
  it->dots[0] = MakePair(product, 0);
  RecurrenceNewDirection(it, q, p);
  PetscCall(SymMatrixMult(*it->solver->sum, p, q));
  PetscCall(BlockDot(SystemComm(it->system), p, q, &product));
  it->brokeDown = (PetscBool) !(product > 0 && it->rho[0][0] > 0);
  it->dots[0]   = MakePair(it->brokeDown ? 0 : it->rho[0][0] / product, 0);
  PetscCall(RecurrenceAdvance(it, it->dots, p, q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* residual = -A y, or -H y */
static PetscErrorCode ComputeResidual(Probe *probe, Block y, Block residual)
{
  Recurrence *it = &probe->recurrence;

  PetscFunctionBegin;
  PetscCall(probe->step == StepOnSubsystem ? SymMatrixMult(*it->solver->sum, y, residual) : RecurrenceMult(it, PETSC_FALSE, y, residual));
  PetscCall(BlockAXPBY(-1, residual, 0, residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares y with what it was, and notes it for the next time. The quotient is that of Rayleigh. */
static PetscErrorCode Measure(Probe *probe, Block residual, PetscReal *step, PetscReal *quotient)
{
  const Recurrence *it      = &probe->recurrence;
  const PetscReal  *weights = it->weights[1];
  Sums              sums    = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < it->z.rows; i++) {
    const Pair y = it->z.values[i];

    sums.energy += PairTimes(y, residual.values[i]);
    sums.size += weights[i] * PairSquare(y);
    sums.step += weights[i] * PairSquare(y - probe->before.values[i]);
    probe->before.values[i] = y;
  }
  PetscCall(ReduceSum(SystemComm(it->system), sizeof(sums) / sizeof(PetscReal), (PetscReal *)&sums));
  probe->size = PetscSqrtReal(sums.size);
  *step       = PetscSqrtReal(sums.step);
  *quotient   = sums.size > 0 ? PairSize(sums.energy) / sums.size : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  From the y that was noted last. The unknowns of a border have no known scale, and count only where a term in conj(x) may hide a mode among them.
  On the right GCR would leave the smooth modes in y for as long as a hidden one, and their M^-1 A y would cover it. Only a linear M can go on the left.
*/
static PetscErrorCode Start(Probe *probe, RecurrenceStep step)
{
  Recurrence    *it      = &probe->recurrence;
  const Columns *columns = it->solver->columns;
  const System  *system  = it->system;

  PetscFunctionBegin;
  probe->step = step;
  it->onLeft  = (PetscBool)(step == StepGCR && it->solver->traits.isLinear);
  PetscCall(ComputeResidual(probe, probe->before, it->onLeft ? columns->z : columns->r));
  if (it->onLeft) PetscCall(RecurrenceApplyHalf(it, columns->z, columns->r));
  PetscCall(RecurrenceStart(it, columns->r, columns->z));
  PetscCall(BlockCopy(probe->before, it->z));
  if (!it->weights[1]) PetscCall(MallocLarge(it->z.rows, &it->weights[1]));
  for (PetscInt i = 0; i < it->z.rows; i++) it->weights[1][i] = PencilRowScale(&system->pencil, i);
  for (PetscInt k = 0; k < system->border.count && !it->realLinear; k++) it->weights[1][system->border.rows[k]] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeBegin(const Round *round, Probe *probe)
{
  Solver         *solver       = round->solver;
  System         *system       = solver->columns->system;
  const PetscBool hasImaginary = (PetscBool)(solver->scheme || system->pairing->layout != PC_SPLITTING_LAYOUT_REAL);
  PetscBool       byDifferences;
  PetscReal       step, quotient;

  PetscFunctionBegin;
  *probe = (Probe){.recurrence = {.shift = solver->traits.gradientShift, .usesEstimator = (PetscBool)(solver->estimate != NULL)}};
  RoundSetUpRecurrence(round, round->formIsOperator, &probe->recurrence);
  PetscCall(PetscObjectTypeCompare((PetscObject)round->op.A, MATMFFD, &byDifferences));
  probe->nullQuotient = byDifferences ? PETSC_SQRT_MACHINE_EPSILON : NULL_QUOTIENT;
  PetscCall(ColumnsReserve(solver->columns, round->op.transpose, 1));
  PetscCall(BlockReserve(&probe->before, system->pairing->rows->n, 1));
  PetscCall(SystemSetNoise(system, probe->before, 0));
  for (PetscInt k = 0; k < system->border.count && round->symmetry.realLinear; k++)
    probe->before.values[system->border.rows[k]] = PairNoise(system->border.first + k, 0);
  for (PetscInt i = 0; i < probe->before.rows; i++) probe->before.values[i] *= MakePair(1, hasImaginary) / PetscSqrtReal(PencilRowScale(&system->pencil, i));
  if (!solver->traits.isSymmetric || round->symmetry.unsymmetric) PetscCall(Start(probe, StepGCR));
  else PetscCall(Start(probe, solver->sum && round->formIsOperator ? StepOnSubsystem : StepCOCG));
  PetscCall(Measure(probe, probe->recurrence.r, &step, &quotient));
  probe->goal   = (round->symmetry.realLinear ? LEAST_REAL_SHARE : LEAST_SHARE) * probe->size / PetscSqrtReal(PetscMax(system->pairing->rows->N, 1));
  probe->isDone = (PetscBool)(probe->size == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeStep(Probe *probe)
{
  Recurrence     *it    = &probe->recurrence;
  const PetscReal error = probe->size;
  const Pair      rho   = it->steps ? it->rho[0] : MakePair(0, 0);
  PetscReal       step, quotient;

  PetscFunctionBegin;
  PetscCall(probe->step(it));
  if (probe->step != StepGCR) RitzAddStep(&probe->ritz, it->dots[0], PairSize(rho) > 0 ? PairDivide(it->rho[0], rho) : MakePair(0, 0));
  RecurrenceUpdate(it);
  it->steps++;
  probe->steps++;
  PetscCall(Measure(probe, it->r, &step, &quotient));
  const PetscReal estimate = PetscSqrtReal(it->estimates[0]);

  if (estimate > 0) probe->byError = PetscMax(probe->byError, error / estimate);
  if (estimate > 0) probe->bySteps = PetscMax(probe->bySteps, step / estimate);
  if (it->onLeft || quotient <= PetscMax(NEARLY_NULL, probe->nullQuotient)) {
    PetscCall(RecurrenceGetWork(it, 2));
    PetscCall(ComputeResidual(probe, it->z, it->work[1])); /* no step keeps anything there */
    PetscCall(Measure(probe, it->work[1], &step, &quotient));
  }
  const PetscBool isGone    = (PetscBool)(probe->size <= probe->goal);
  const PetscBool brokeDown = (PetscBool)(it->brokeDown || it->nearlyBrokeDown);
  const PetscBool hasFailed = (PetscBool)(!isfinite(probe->size) || probe->byError > HOPELESS || (brokeDown && probe->step == StepGCR));

  probe->foundNullSpace = (PetscBool)(!isGone && quotient <= probe->nullQuotient);
  probe->isDone         = (PetscBool)(isGone || probe->foundNullSpace || hasFailed);
  if (probe->isDone) PetscFunctionReturn(PETSC_SUCCESS);
  if (brokeDown) PetscCall(Start(probe, probe->step == StepOnSubsystem ? StepCOCG : StepGCR));
  else if (quotient < NEAR_SHIFT * it->shift) {
    probe->nullQuotient = PetscMax(probe->nullQuotient, PetscMax(BELOW_SHIFT * it->shift, LEAST_NULL));
    it->shift           = 0;
    PetscCall(Start(probe, probe->step == StepOnSubsystem ? StepCOCG : probe->step));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A null vector is no error. It stays in y, but is no part of the steps. Where the energies of the modes differ by far, those that the solver sees
  well stay in y as long as a hidden one, and cover it in M^-1 A y. The Ritz values still show it.
*/
PetscReal ProbeGetAmplification(const Probe *probe)
{
  const PetscReal bySizes    = probe->foundNullSpace ? probe->bySteps / STEP_SHARE : probe->byError;
  const PetscReal ofHalfStep = PetscMax(1, PetscMax(bySizes, RitzGetLargestInverse(&probe->ritz)));

  if (!probe->foundNullSpace && !(probe->size <= probe->goal)) return PETSC_MAX_REAL;
  return probe->recurrence.solver->traits.squaresErrors ? PetscSqr(ofHalfStep) : ofHalfStep;
}

PetscErrorCode ProbeDestroy(Probe *probe)
{
  PetscFunctionBegin;
  PetscCall(RecurrenceFree(&probe->recurrence));
  PetscCall(BlockFree(&probe->before));
  PetscFunctionReturn(PETSC_SUCCESS);
}
