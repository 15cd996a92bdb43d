#include "control/stepcheck.h"
#include "control/entries.h"

#define MOST_GAIN 1e-14 /* of one round: beyond, a recurrence has nothing to do with the true residual */

/*
  Krylov methods often stall and then converge quickly. So a norm counts as stalled only if it has fallen to STALL_BELOW and then
  does not halve in half as many steps again, and at least in STALL_STEPS. Only a round that has gained RESTART_BELOW then ends.
*/
#define STALL_BELOW   1e-2
#define STALL_STEPS   5
#define RESTART_BELOW 1e-3

/*
  Under a diagonal shift, COCG that aims below the rounding in the weakest modes goes after that, and diverges. Its norm has rebounded if
  it is so many times its least, and that was below this share of b. A weak mode that it resolves raises the norm by less.
*/
#define REBOUND       1e3
#define REBOUND_BELOW 1e-6

#define BEYOND       0.01 /* of the tolerance. The basis of a sweep magnifies the errors of its solutions by about the inverse. */
#define NEARLY_THERE 1e-5 /* a larger estimate is still falling from the right, where the round has only run out of digits */

/*
  The side is the one that minimises the norm that has missed. From the left a method would add to a null space, where that dominates M^-1 r.
  It is not trusted after the second estimate has missed either, unless there is air, whose errors no residual shows.
*/
void StepCheckPrepare(StepCheck *check, Round *round, PetscBool isProjected, PetscBool isSingular)
{
  const Column   *first     = check->acceptance->columns;
  const PetscBool isChecked = (PetscBool)(round->number ? round->isJudged : isProjected);
  const PetscBool nearlyThere =
      (PetscBool)(round->number && first->raw.estimate <= NEARLY_THERE * first->source.estimate && first->raw.estimate <= 2 * first->found.estimate);

  round->side = PC_SIDE_DEFAULT;
  const PetscBool shunsLeft =
      (PetscBool)((check->acceptance->estimator.isSecond && round->solver->traits.gradientShift == 0) || (isSingular && !round->number));

  if (isChecked && (first->found.residual > first->target.residual || shunsLeft)) round->side = PC_RIGHT;
  else if (isChecked && nearlyThere) round->side = PC_LEFT;
  for (PetscInt c = 0; c < round->count; c++) {
    const Column *column = &check->acceptance->columns[c];

    round->columns[c] = (RoundColumn){.b = column->accepted ? NULL : ColumnRightHandSide(column), .x = column->x, .estimate = -1, .ofSource = -1};
  }
  if (round->number) check->spareSteps = 0;
  check->hasBegun = check->hasRebounded = PETSC_FALSE;
}

static PetscBool NormIsEstimate(const Round *round)
{
  return (PetscBool)(round->normType == KSP_NORM_PRECONDITIONED && !round->solver->estimate);
}

/* Where the norm is neither of the test's two, it is taken to be in proportion to the residual */
static PetscReal Reference(const Round *round, const RoundColumn *own, const Column *column)
{
  if (round->normType == KSP_NORM_UNPRECONDITIONED) return column->source.residual;
  if (round->fromZero) return own->norm;
  if (NormIsEstimate(round) && column->source.estimate >= 0) return column->source.estimate;
  return column->found.residual > 0 ? own->norm * (column->source.residual / column->found.residual) : own->norm;
}

/* A later round is to gain twice what the last check missed, and far more after a setback */
static void SetAims(StepCheck *check, Round *round)
{
  const Request *request = check->request;

  for (PetscInt c = 0; c < round->count; c++) {
    Column         *column = &check->acceptance->columns[c];
    RoundColumn    *own    = &round->columns[c];
    const PetscReal gain   = PetscMin(ColumnShortfall(column), 1 / MOST_GAIN);

    own->start = own->peak = own->norm;
    own->reference         = Reference(round, own, column);
    if (round->fromZero && NormIsEstimate(round)) column->source.estimate = own->norm;
    if (!request->atolIsTrue && !round->number) AcceptanceSetTolerance(column, request->rtol, request->atol, own->reference);
    own->aim = round->number || column->entries.shortfall > 0 ? own->norm / (2 * gain * PetscPowRealInt(100, check->acceptance->setbacks))
                                                              : column->tolerance * own->reference;
  }
  check->halvedTo = check->least = round->columns->norm;
  check->halvedAt                = round->earlier;
  check->hasBegun                = PETSC_TRUE;
}

/* Dirichlet values in rows of a small scale, or a guess in rows of a large one, make the first residuals far larger than b */
static KSPConvergedReason Divergence(const StepCheck *check, Round *round, PetscInt steps)
{
  const PetscReal divtol = check->request->divtol;

  for (PetscInt c = 0; c < round->count; c++) {
    RoundColumn *own = &round->columns[c];

    if (own->ofSource > 0) check->acceptance->columns[c].source.estimate = own->ofSource;
    if (steps <= 1) own->peak = PetscMax(own->peak, own->norm);
    if (PetscIsInfOrNanReal(own->norm)) return KSP_DIVERGED_NANORINF;
    if (own->reference > 0 && own->norm >= divtol * PetscMax(own->reference, divtol > 1 ? own->peak : 0)) return KSP_DIVERGED_DTOL;
  }
  return KSP_CONVERGED_ITERATING;
}

static PetscBool IsExhausted(const RoundColumn *own)
{
  return (PetscBool)(own->norm <= MOST_GAIN * own->start);
}

/* Whether every column has come to this multiple of its aim */
static PetscBool HasReached(const StepCheck *check, const Round *round, PetscReal multiple)
{
  const Estimator *estimator = &check->acceptance->estimator;

  for (PetscInt c = 0; c < round->count; c++) {
    const Column      *column = &check->acceptance->columns[c];
    const RoundColumn *own    = &round->columns[c];
    const PetscBool    heeded = (PetscBool)(own->estimate >= 0 && column->source.estimate > 0 && column->excess == 0 && !estimator->magnifiesNullSpace);
    const PetscBool estimated = (PetscBool)(!heeded || own->estimate <= multiple * EstimatorGetSlack(estimator) * column->tolerance * column->source.estimate);

    if (!column->accepted && !IsExhausted(own) && !(own->norm <= multiple * own->aim && estimated)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

static PetscBool HasStalled(StepCheck *check, const RoundColumn *own, PetscInt iterations)
{
  const PetscBool halved  = (PetscBool)(own->norm <= check->halvedTo / 2);
  const PetscBool overdue = (PetscBool)(iterations - check->halvedAt >= PetscMax(STALL_STEPS, check->halvedAt / 2));

  if (!halved && !overdue) return PETSC_FALSE;
  check->halvedTo = own->norm;
  check->halvedAt = iterations;
  return (PetscBool)(!halved && own->norm <= STALL_BELOW * PetscMax(own->reference, own->peak));
}

static PetscBool HasRebounded(StepCheck *check, const Round *round)
{
  const RoundColumn *own = round->columns;

  if (!check->iteration->isOurs || round->kind != STEP_COCG || !check->acceptance->estimator.magnifiesNullSpace) return PETSC_FALSE;
  check->least = PetscMin(check->least, own->norm);
  return (PetscBool)(own->norm > REBOUND * check->least && check->least <= REBOUND_BELOW * own->reference);
}

/*
  A recurrence for M^-1 r holds only if M is a fixed linear operator, and only down to the rounding of M^-1 on the vector that the round has
  started with. That may be large with factors that needed an iteration, with the Schur complement of a border, and after a wild guess.
*/
static PetscBool HoldsEstimate(const Round *round, const Column *column)
{
  const Traits   *traits       = &round->solver->traits;
  const PetscBool startedNear  = (PetscBool)(round->columns->start <= column->source.estimate);
  const PetscBool roundsLittle = (PetscBool)(!traits->isDirect && !round->solver->columns->system->border.size);

  return (PetscBool)(NormIsEstimate(round) && traits->isLinear && roundsLittle && startedNear && !IsExhausted(round->columns));
}

/* Ending the round would lose the Krylov space. It ends only if the check passes, or the round has no more to give. */
static PetscErrorCode CheckWithin(StepCheck *check, Round *round, PetscBool stalled, PetscBool *ends)
{
  Column      *column = check->acceptance->columns;
  RoundColumn *own    = round->columns;

  PetscFunctionBegin;
  if (!check->iterate) PetscCall(VecDuplicate(own->x, &check->iterate));
  PetscCall(check->iteration->peek(check->iteration->context, 0, check->iterate));
  if (!stalled && !check->acceptance->estimator.isSecond && HoldsEstimate(round, column)) column->known = own->norm;
  column->x = check->iterate;
  PetscCall(AcceptanceCheck(check->acceptance, stalled ? CHECK_LENIENT : CHECK_PLAIN));
  *ends     = column->accepted;
  column->x = own->x;
  if (stalled && own->norm <= RESTART_BELOW * own->start) *ends = PETSC_TRUE;
  if (stalled || *ends) PetscFunctionReturn(PETSC_SUCCESS);
  own->aim = own->norm / ColumnShortfall(column);
  *ends    = (PetscBool)(own->aim <= MOST_GAIN * own->start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The recurrences of our own iterations go on falling where the true residual does not, so they never stall. The exception is a round for the
  small entries under a diagonal shift, which may meet a null space.
*/
static PetscErrorCode IsDue(StepCheck *check, Round *round, PetscInt iterations, PetscBool *due)
{
  const PetscBool mayMeetNull = (PetscBool)(check->acceptance->estimator.magnifiesNullSpace && EntriesArePending(check->acceptance));
  const PetscBool stalled     = (PetscBool)((mayMeetNull || !check->iteration->isOurs) && HasStalled(check, round->columns, iterations));

  PetscFunctionBegin;
  *due = HasReached(check, round, 1);
  if (*due && check->extraSteps < check->spareSteps && !HasReached(check, round, BEYOND)) {
    check->extraSteps++;
    *due = PETSC_FALSE;
  } else if (*due) check->spareSteps = 0;
  if ((*due || stalled) && check->iteration->checksWithin) PetscCall(CheckWithin(check, round, (PetscBool) !*due, due));
  else if (stalled && (mayMeetNull || round->columns->norm <= RESTART_BELOW * round->columns->start)) *due = PETSC_TRUE;
  check->hasRebounded = (PetscBool)(!*due && HasRebounded(check, round));
  if (check->hasRebounded) *due = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StepCheckRun(StepCheck *check, Round *round, PetscInt steps, KSPConvergedReason *reason, PetscBool *due)
{
  const Request  *request    = check->request;
  const PetscInt  iterations = round->earlier + steps;
  const PetscBool mayBeDue   = (PetscBool)(round->isJudged && (iterations >= request->leastIterations || round->columns->norm == 0));

  PetscFunctionBegin;
  if (!check->hasBegun) SetAims(check, round);
  if (iterations >= request->limit) check->spareSteps = 0;
  if (request->test == TEST_KSP) PetscCall(request->converged(request->context, iterations, round->columns->norm, reason));
  if (round->isJudged) *reason = Divergence(check, round, steps);
  if (!*reason && mayBeDue) PetscCall(IsDue(check, round, iterations, due));
  if (!*reason && !*due && iterations >= request->limit) *reason = RequestReasonAtLimit(request);
  PetscFunctionReturn(PETSC_SUCCESS);
}
