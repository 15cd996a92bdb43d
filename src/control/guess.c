#include "control/guess.h"

/* Solves with a subsystem beyond the tolerance. More make fewer misses in the benchmark, but no faster sweep. A diagonal shift ends the gain sooner. */
#define SPARE_SOLVES         6
#define SPARE_SHIFTED_SOLVES 2

#define LEAST_PATIENCE 10 /* iterations; what a solve from zero takes with exact subsystems */
#define LIMIT_SHARE    3  /* what the sweep has brought gets one in so many of -ksp_max_it, which leaves enough to start again */

/* With the operator's own factors, the answer costs no more than the check of a guess */
PetscErrorCode GuessMeetSweep(Guess *guess, Splitting *s, const Request *request, const Acceptance *acceptance)
{
  Sweep    *sweep = &s->sweep;
  PetscBool uses  = (PetscBool)(request->mayUseBasis && sweep->enabled && sweep->basis.most && isfinite(AcceptanceGetResidual(acceptance))), inverts;

  PetscFunctionBegin;
  /* What is known of the solver holds only if the operator has its constraints */
  if (s->problem.normal.multipliers) PetscCall(ProblemFollowOperator(&s->problem, PETSC_TRUE));
  FOR_EACH_COLUMN (column, acceptance) uses = (PetscBool)(uses && !column->first);
  if (uses) PetscCall(PetscCalloc2(request->count, &guess->sources, request->count, &guess->hasIterated));
  for (PetscInt c = 0; c < request->count && uses; c++) {
    const PetscReal norm = acceptance->columns[c].source.residual;

    if (isnormal(norm)) PetscCall(SweepMeetSource(sweep, request->op.transpose, request->b[c], norm, &guess->sources[c]));
    guess->closest = PetscMax(guess->closest, guess->sources[c].kinship);
  }
  PetscCall(SolverInverts(s->route.solver, s->problem.A, &inverts));
  guess->record = (Record){.columns = request->count, .projected = (PetscBool)(uses && !inverts)};
  PetscCall(SweepMeet(sweep, &s->problem, SplittingIsOld(s), guess->closest, &guess->record.projected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A guess that misses is searched for a null space only if one is known, since that takes one more M^-1 */
static PetscErrorCode CheckGuess(const Sweep *sweep, Acceptance *acceptance)
{
  Estimator      *estimator = &acceptance->estimator;
  const PetscBool magnifies = estimator->magnifiesNullSpace;

  PetscFunctionBegin;
  estimator->magnifiesNullSpace = (PetscBool)(magnifies && (estimator->isSingular || sweep->isSingular));
  PetscCall(AcceptanceCheck(acceptance, CHECK_PLAIN));
  estimator->magnifiesNullSpace = magnifies;
  FOR_EACH_COLUMN (column, acceptance) column->failedOnEstimate = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the digits that the tolerance asks for, that the last check has found */
static PetscReal Share(const Column *column)
{
  const PetscReal share = 1 + PetscLogReal(ColumnShortfall(column)) / PetscLogReal(column->tolerance);

  return column->accepted ? 1 : isfinite(share) ? PetscClipInterval(share, 0, 1) : 0;
}

/* The user's guess comes back where the projection is no better. Any projection is better than a guess that is not finite. */
static PetscErrorCode Project(Guess *guess, Splitting *s, Acceptance *acceptance, PetscBool wasZero)
{
  PetscReal tolerance = 1;
  PetscInt  count     = 0;
  Column   *before;
  Vec      *b, *x;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(acceptance->count, &before, acceptance->count, &b, acceptance->count, &x));
  for (PetscInt c = 0; c < acceptance->count; c++) {
    const Column *column = &acceptance->columns[c];

    before[c] = *column;
    if (column->accepted) continue;
    if (!wasZero) PetscCall(VecDuplicate(column->x, &before[c].x));
    if (!wasZero) PetscCall(VecCopy(column->x, before[c].x));
    if (!wasZero) PetscCall(VecZeroEntries(column->x));
    tolerance  = PetscMin(tolerance, column->tolerance);
    b[count]   = column->b;
    x[count++] = column->x;
  }
  PetscCall(SweepProject(&s->sweep, &s->problem, acceptance->op, tolerance, count, b, x));
  PetscCall(CheckGuess(&s->sweep, acceptance));
  guess->record.share = 1;
  for (PetscInt c = 0; c < acceptance->count; c++) {
    Column         *column = &acceptance->columns[c];
    const PetscBool finite = (PetscBool)(isfinite(column->found.residual) && isfinite(column->found.estimate));
    const PetscBool better = (PetscBool)(column->accepted || (finite && !(ColumnShortfall(&before[c]) <= ColumnShortfall(column))));

    if (before[c].accepted) continue;
    guess->record.share = PetscMin(guess->record.share, better ? Share(column) : 0);
    if (better) guess->isProjected = PETSC_TRUE;
    else {
      PetscCall(wasZero ? VecZeroEntries(column->x) : VecCopy(before[c].x, column->x));
      column->raw = column->found = before[c].found;
    }
    if (!wasZero) PetscCall(VecDestroy(&before[c].x));
  }
  PetscCall(PetscFree3(before, b, x));
  PetscCall(
      PetscInfo(s->pc, "The basis of %" PetscInt_FMT " vectors gives %.0f%% of the digits\n", ReducedSize(&s->sweep.basis), 100 * (double)guess->record.share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GuessChoose(Guess *guess, Splitting *s, const Request *request, Acceptance *acceptance, KSPConvergedReason *reason)
{
  const PetscReal residual    = AcceptanceGetResidual(acceptance);
  const PetscBool mayBeRight  = (PetscBool)(residual == 0 || (request->hasGuess && isfinite(residual)));
  const PetscBool mustIterate = (PetscBool)(residual > 0 && (request->leastIterations > 0 || request->wantsSpectrum));

  PetscFunctionBegin;
  for (PetscInt c = 0; c < request->count && guess->sources; c++) {
    Column       *column = &acceptance->columns[c];
    const Source *source = &guess->sources[c];

    if (source->estimate > 0) column->source.estimate = source->estimate * column->source.residual;
    if (SweepGetTrust(&s->sweep) < 1) continue; /* the rounding has shrunk with the operator */
    column->noise     = source->noise * column->source.residual;
    column->noiseSize = source->noiseSize * column->source.residual;
  }
  if (mayBeRight && (request->test == TEST_ACCEPTANCE || guess->record.projected)) {
    PetscCall(ProblemFollowOperator(&s->problem, PETSC_TRUE));
    PetscCall(CheckGuess(&s->sweep, acceptance));
  }
  if (AcceptanceGetReason(acceptance)) guess->record.projected = PETSC_FALSE;
  if (guess->record.projected) PetscCall(Project(guess, s, acceptance, (PetscBool)!request->hasGuess));
  *reason = AcceptanceGetReason(acceptance);
  if (*reason) PetscCall(SolverAgree(s->route.solver));
  if (*reason && (mustIterate || Failed(&s->failure))) {
    AcceptanceReopen(acceptance);
    *reason = KSP_CONVERGED_ITERATING;
  }
  /* An iteration that is not a Krylov method could diverge with an old solver */
  if (SplittingIsOld(s) && OuterIsKrylov(s->choices.kind))
    guess->budget = PetscMin(SweepGetBudget(&s->sweep, &s->route.task.size, &s->route.solver->traits, &guess->record), request->limit / LIMIT_SHARE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Near the solution of a singular system, an iteration sees mostly the rounding that M^-1 magnifies, and adds to the null space */
PetscInt GuessPlanRounds(Guess *guess, const Splitting *s, const Request *request, const Acceptance *acceptance)
{
  const Traits  *traits   = &s->route.solver->traits;
  const PetscInt patience = PetscMin((PetscInt)PetscMax(s->sweep.account.freshSteps, LEAST_PATIENCE), request->limit / LIMIT_SHARE) + 1;

  if (!SplittingIsOld(s) || request->keepsSolver) guess->budget = 0;
  guess->isSingular = (PetscBool)(guess->isProjected && (acceptance->estimator.isSingular || s->sweep.isSingular));
  if (guess->isSingular) guess->budget = guess->budget ? PetscMin(guess->budget, patience) : patience;
  if (guess->isSingular || guess->record.share < NARROW_SHARE) return 0;
  return (PetscInt)((traits->isShifted ? SPARE_SHIFTED_SOLVES : SPARE_SOLVES) / traits->solvesPerStep);
}

void GuessNoteRound(Guess *guess, const Acceptance *acceptance)
{
  for (PetscInt c = 0; c < acceptance->count && guess->sources; c++) {
    if (!acceptance->columns[c].accepted) guess->hasIterated[c] = PETSC_TRUE;
  }
}

/* A solve that will end within half as much again is cheaper to finish than to restart */
PetscBool GuessIsOverBudget(const Guess *guess, PetscInt iterations, PetscReal stepsLeft)
{
  return (PetscBool)(guess->budget && iterations >= guess->budget && iterations + stepsLeft > 1.5 * guess->budget);
}

/* The null space of one solution passes to the next through the basis, and grows. So a singular sweep begins again too. */
PetscErrorCode GuessDrop(Guess *guess, Sweep *sweep)
{
  PetscFunctionBegin;
  if (guess->isSingular) PetscCall(ReducedEmpty(&sweep->basis));
  guess->isProjected  = PETSC_FALSE;
  guess->record.share = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GuessLearn(Guess *guess, Splitting *s, const Acceptance *acceptance, PetscInt iterations, PetscInt extraSteps)
{
  Sweep      *sweep = &s->sweep;
  const Size *size  = &s->route.task.size;

  PetscFunctionBegin;
  if (!sweep->enabled) PetscFunctionReturn(PETSC_SUCCESS);
  guess->record.iterations = iterations;
  guess->record.extraSteps = extraSteps;
  if (SplittingIsOld(s)) guess->record.oldSteps = iterations;
  if (acceptance->sawNullSpace) sweep->isSingular = PETSC_TRUE;
  guess->record.kept   = SplittingIsOld(s);
  guess->record.unread = (PetscBool)(s->state == SETUP_DEFERRED);
  PetscCall(SweepRecordSolve(sweep, size, &s->route.solver->traits, (PetscBool)(guess->closest == SOURCE_LEARNT), guess->record));
  PetscCall(PetscInfo(s->pc, "Reuse: the old solver has wasted %.2g; the basis has a balance of %.2g, and a credit of %.2g\n", (double)sweep->account.excess,
                      (double)sweep->account.balance, (double)sweep->account.credit));
  for (PetscInt c = 0; c < acceptance->count && guess->sources; c++) {
    const Column   *column = &acceptance->columns[c];
    const PetscReal norm   = column->source.residual;
    Source          source = guess->sources[c];

    if (!isnormal(norm)) continue;
    source.estimate  = PetscMax(column->source.estimate, 0) / norm;
    source.noise     = column->noise / norm;
    source.noiseSize = column->noiseSize / norm;
    PetscCall(SweepLearn(sweep, &s->problem, size, acceptance->op.transpose, source, iterations && guess->hasIterated[c] ? column->x : NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
