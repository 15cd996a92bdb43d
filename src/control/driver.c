#include "control/driver.h"
#include "control/diagnosis.h"
#include "control/driverimpl.h"
#include "control/entries.h"
#include "control/inverse.h"
#include "control/onestep.h"

/* Shares of the iterations that a solver has had left, after which it is replaced at any price: if the rest will not do at its rate, and in any case */
#define HALF_TIME   0.5
#define LAST_CHANCE 0.9

/* A later round has lost the Krylov space, and starts slowly. Its rate counts once it has this share of the solver's steps. */
#define RESTART_SHARE 0.2

/* Whether another solver should take over, or a round that makes no progress should be checked */
static PetscErrorCode WeighProgress(Driver *d, PetscInt steps)
{
  const Request  *request   = d->request;
  const PetscInt  taken     = d->iterations - d->since;
  const PetscBool savesBest = (PetscBool)(request->limitIsUsers && d->iteration->peek && !d->iteration->isMonotone && (steps || !d->round.fromZero));
  const PetscBool isExact   = (PetscBool)(d->round.solver->traits.isDirect && !SplittingIsOld(d->s) && !request->keepsSolver);
  const Progress *progress  = &d->progress;

  PetscFunctionBegin;
  ProgressRecord(&d->progress, &d->round, &d->acceptance, steps);
  const PetscBool missesLimit = (PetscBool)(progress->stepsLeft > request->limit - d->iterations);
  const PetscBool outOfTime   = (PetscBool)(request->limit > MANY_ITERATIONS && taken >= (missesLimit ? HALF_TIME : LAST_CHANCE) * (request->limit - d->since));
  const PetscBool stagnates   = (PetscBool)(progress->stagnates && request->test == TEST_ACCEPTANCE);

  for (PetscInt c = 0; c < request->count && savesBest; c++) PetscCall(BestSave(&d->best[c], d->iteration, &d->round, c, missesLimit));
  d->next = NO_STAGE;
  if (progress->isSettled) d->stepsOfSolve = d->s->route.steps ? PetscMax(d->s->route.steps, taken) : taken + ProgressGetStepsLeft(progress, taken);
  if (progress->isSettled && (steps >= RESTART_SHARE * taken || outOfTime))
    PetscCall(DriverAskRoute(d, ProgressGetStepsAtStake(progress, &d->round.solver->traits, taken), outOfTime));
  if (GuessIsOverBudget(&d->guess, d->iterations - d->check.extraSteps, progress->stepsLeft)) d->ending = ENDED_TO_RENEW;
  else if (d->next != NO_STAGE) d->ending = ENDED_TO_MOVE;
  else if (stagnates && (d->acceptance.estimator.isSingular || isExact || EntriesArePending(&d->acceptance))) d->ending = ENDED_TO_CHECK;
  else if (stagnates && d->s->choices.kind == OUTER_STATIONARY && d->s->choices.method->squared) PetscCall(DiagnoseStationaryStall(&d->s->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal LargestRelativeNorm(const Round *round)
{
  PetscReal largest = 0;

  for (const RoundColumn *own = round->columns; own < round->columns + round->count; own++) {
    if (own->reference > 0) largest = PetscMax(largest, own->norm / own->reference);
  }
  return largest;
}

static PetscReal LargestRelativeResidual(const Acceptance *acceptance)
{
  PetscReal largest = 0;

  FOR_EACH_COLUMN (column, acceptance) {
    if (column->source.residual > 0) largest = PetscMax(largest, column->raw.residual / column->source.residual);
  }
  return largest;
}

/* The callback of the iteration */
static PetscErrorCode Report(void *context, PetscInt steps, PetscBool *stop)
{
  Driver   *d   = (Driver *)context;
  PetscBool due = PETSC_FALSE;

  PetscFunctionBegin;
  d->iterations = d->round.earlier + steps;
  d->reason     = KSP_CONVERGED_ITERATING;
  PetscCall(KSPGetTolerances(d->request->ksp, NULL, NULL, &d->request->divtol, &d->request->limit));
  if (!Failed(&d->s->failure)) PetscCall(StepCheckRun(&d->check, &d->round, steps, &d->reason, &due));
  DriverTellListener(d, steps ? LargestRelativeNorm(&d->round) : NO_NEW_RESIDUAL);
  d->ending = d->reason || d->isInterrupted ? ENDED_FOR_GOOD : due ? ENDED_TO_CHECK : ENDED_BY_ITSELF;
  if (d->ending == ENDED_BY_ITSELF && d->request->test != TEST_NONE && !Failed(&d->s->failure)) PetscCall(WeighProgress(d, steps));
  if (Failed(&d->s->failure)) d->ending = ENDED_FOR_GOOD;
  *stop = (PetscBool)(d->ending != ENDED_BY_ITSELF);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Driver *d)
{
  Round        *round = &d->round;
  const System *form  = round->solver->columns->system;

  PetscFunctionBegin;
  /* Multipliers depend on the other unknowns, as all fixed rows do in a transposed solve */
  round->seesSource = (PetscBool)(round->fromZero && !form->multipliers && !(round->op.transpose && form->fixed.globalCount));
  if (d->request->test != TEST_NONE || d->iteration->isOurs) PetscCall(ProblemFollowOperator(&d->s->problem, PETSC_TRUE));
  if (d->iteration->isOurs) PetscCall(RoundChooseSteps(&d->round, d->iteration->isAutomatic, d->usesGCR));
  if (round->isJudged && !round->seesSource) PetscCall(AcceptanceMeasureSources(&d->acceptance));
  StepCheckPrepare(&d->check, round, d->guess.isProjected, d->guess.isSingular);
  d->ending = ENDED_BY_ITSELF;
  PetscCall(d->iteration->run(d->iteration->context, round));
  d->iterations = round->earlier + round->steps;
  if (round->steps && round->normType == KSP_NORM_PRECONDITIONED) d->wentByEstimate = PETSC_TRUE;
  if (d->ending == ENDED_BY_ITSELF) d->reason = round->reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A substitution, and unless that passes a step of refinement. More follow while each gains a digit. */
static PetscErrorCode SolveDirectly(Driver *d)
{
  const Request *request = d->request;
  const Traits  *traits  = &d->round.solver->traits;
  PetscBool      gains   = PETSC_TRUE;

  PetscFunctionBegin;
  if (!d->round.number) PetscCall(request->monitor(request->context, 0, AcceptanceGetResidual(&d->acceptance)));
  DriverTellListener(d, NO_NEW_RESIDUAL);
  for (int step = 0; gains && !d->isInterrupted && d->iterations < request->limit && !AcceptanceGetReason(&d->acceptance); step++) {
    const PetscReal before = AcceptanceGetResidual(&d->acceptance);

    PetscCall(OneStepTake(d->s, &d->acceptance, (PetscBool)(d->round.fromZero && !step)));
    PetscCall(step || traits->isShifted ? AcceptanceCheck(&d->acceptance, CHECK_PLAIN) : AcceptanceCheckSubstitution(&d->acceptance));
    if (!step && traits->isSingular) PetscCall(InverseIterationJudge(&d->acceptance));
    PetscCall(request->monitor(request->context, ++d->iterations, AcceptanceGetResidual(&d->acceptance)));
    DriverTellListener(d, LargestRelativeResidual(&d->acceptance));
    gains = (PetscBool)(!step || AcceptanceGetResidual(&d->acceptance) < before / 10);
  }
  d->ending = ENDED_TO_CHECK;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether it was the user's own test or limit that ended the solve, so that they expect an unfinished iterate */
static PetscBool EndedAsAsked(const Driver *d)
{
  const Request *request = d->request;

  if (Failed(&d->s->failure)) return PETSC_FALSE;
  if (d->isInterrupted) return PETSC_TRUE;
  if (d->reason == KSP_DIVERGED_ITS && d->iterations >= request->limit) return request->limitIsUsers;
  return (PetscBool)(d->ending == ENDED_FOR_GOOD && (request->hasOwnTest || (d->reason == KSP_DIVERGED_DTOL && request->divtol <= 1)));
}

/* Leaves a reason, or none for another round. A method that ends by itself has mostly run out of directions, which it does at the solution too. */
static PetscErrorCode Decide(Driver *d)
{
  const KSPConvergedReason own       = d->ending == ENDED_BY_ITSELF ? d->reason : KSP_CONVERGED_ITERATING;
  const PetscBool          brokeDown = (PetscBool)(own == KSP_DIVERGED_BREAKDOWN || own == KSP_DIVERGED_BREAKDOWN_BICG || own == KSP_DIVERGED_NULL);
  const PetscBool          claims    = (PetscBool)(d->reason > 0 && d->reason != KSP_CONVERGED_ITS);
  Verdict                  verdict;

  PetscFunctionBegin;
  PetscCall(SolverAgree(d->round.solver));
  if (d->round.isJudged && (d->ending == ENDED_TO_CHECK || brokeDown || claims) && !Failed(&d->s->failure)) {
    if (!d->round.solver->traits.isProvisional || OneStepHasGivenDigits(&d->acceptance)) PetscCall(AcceptanceJudge(&d->acceptance, &verdict));
    else verdict = d->iterations < d->request->limit ? VERDICT_UNFIT : VERDICT_NOT_YET;
    d->reason = verdict == VERDICT_UNFIT ? KSP_DIVERGED_BREAKDOWN : AcceptanceGetReason(&d->acceptance);
    if (!d->reason && d->iterations >= d->request->limit) d->reason = RequestReasonAtLimit(d->request);
  } else if (d->iteration->isOurs && d->round.steps && (brokeDown || claims))
    d->reason = KSP_CONVERGED_ITERATING; /* the user's test sees the true residual next */
  const PetscBool changesSolver = (PetscBool)(d->ending == ENDED_TO_RENEW || d->ending == ENDED_TO_MOVE);

  if (EntriesArePending(&d->acceptance) && !changesSolver) {
    PetscCall(EntriesEndRound(&d->acceptance));
    d->reason = AcceptanceGetReason(&d->acceptance);
  }
  if (Failed(&d->s->failure)) d->reason = KSP_DIVERGED_PC_FAILED;
  if (d->acceptance.setbacks) d->hasStagnated = PETSC_TRUE;
  if (brokeDown || d->acceptance.setbacks || d->check.hasRebounded) d->usesGCR = PETSC_TRUE;
  const PetscBool mayMend = (PetscBool)(d->reason < 0 && d->iterations < d->request->limit && d->request->test != TEST_NONE && !EndedAsAsked(d));

  if (mayMend || changesSolver) PetscCall(DriverRecover(d));
  PetscCall(DriverConfirm(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For one column the first steps are a cheap way to learn the rate. For many, the route goes by the last solve, or by what is usual. */
static PetscReal ExpectSteps(const Driver *d)
{
  const Route  *route  = &d->s->route;
  const Traits *traits = &d->round.solver->traits;
  PetscReal     gain   = 1;

  if (d->request->count + route->call.toCome == 1) return 0;
  if (route->steps || traits->isDirect) return PetscMax(route->steps, 1);
  FOR_EACH_COLUMN (column, &d->acceptance) gain = PetscMax(gain, ColumnShortfall(column));
  return PetscMin(UsualSteps(gain, traits->solvesPerStep), d->request->limit);
}

/* Leaves a reason if the guess is right. Else it settles which solver the rounds start with. */
static PetscErrorCode Begin(Driver *d)
{
  const Request *request = d->request;
  Splitting     *s       = d->s;

  PetscFunctionBegin;
  if (!Failed(&s->failure)) PetscCall(request->test == TEST_NONE ? SplittingPrepareApply(s) : GuessMeetSweep(&d->guess, s, request, &d->acceptance));
  PetscCall(DriverTakeSolver(d));
  if (d->reason || request->test == TEST_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GuessChoose(&d->guess, s, request, &d->acceptance, &d->reason));
  PetscCall(DriverConfirm(d));
  if (d->reason) {
    PetscCall(request->monitor(request->context, 0, AcceptanceGetResidual(&d->acceptance)));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscBool sweepKeeps = (PetscBool)(d->guess.budget > 0);

  /* Without a useful guess an old solver has many steps to take, which are worth reading W and T for */
  if (DriverMayRenew(d) && (!sweepKeeps || (d->guess.record.share < USEFUL_SHARE && s->state == SETUP_DEFERRED))) {
    PetscCall(sweepKeeps ? SplittingUpdate(s) : SplittingRenew(s));
    PetscCall(DriverTakeSolver(d));
  }
  if (!d->reason) d->stepsOfSolve = ExpectSteps(d);
  if (!d->reason) PetscCall(DriverAskRoute(d, d->stepsOfSolve, PETSC_FALSE));
  if (!d->reason && d->next != NO_STAGE) PetscCall(DriverMove(d, PETSC_FALSE));
  if (request->hasGuess && !d->guess.isProjected) PetscCall(DriverDropPoorGuess(d));
  if (!d->reason) d->check.spareSteps = GuessPlanRounds(&d->guess, s, request, &d->acceptance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step of refinement is no fault of a direct solver: any other would need it too */
static void RecordWork(const Driver *d)
{
  const PetscInt taken = d->iterations - d->since, steps = d->round.solver->traits.isDirect && taken > 1 ? taken - 1 : taken;

  RouteRecordWork(&d->s->route, DriverWork(d, steps), d->request->count);
  if (steps && !d->isInterrupted) d->s->route.steps = steps;
}

static PetscErrorCode Conclude(Driver *d, Result *result)
{
  const Request  *request = d->request;
  Splitting      *s       = d->s;
  const PetscBool asAsked = EndedAsAsked(d), hasBest = (PetscBool)(d->reason == KSP_DIVERGED_ITS && asAsked && d->best->x);
  const Evidence  evidence = {.ksp           = request->ksp,
                              .reason        = d->reason,
                              .iterations    = d->iterations,
                              .asAsked       = asAsked,
                              .hasStagnated  = d->hasStagnated,
                              .hidesModes    = d->hidesModes,
                              .isOurs        = d->iteration->isOurs,
                              .isUnsymmetric = (PetscBool)(d->round.kind == STEP_NAMED && d->round.symmetry.unsymmetric),
                              .acceptance    = &d->acceptance};

  PetscFunctionBegin;
  if (d->reason < 0 && !Failed(&s->failure)) PetscCall(Diagnose(s, &evidence));
  s->error = -1;
  if (d->reason > 0) PetscCall(AcceptanceGetError(&d->acceptance, &s->error));
  if (d->reason > 0) PetscCall(OperatorRemoveNullSpace(request->op, request->count, request->x)); /* PETSc does so under left preconditioning only */
  for (PetscInt c = 0; c < request->count; c++) {
    if (d->reason < 0 && !asAsked) PetscCall(VecMarkFailed(request->x[c]));
    else if (hasBest) PetscCall(BestRestore(&d->best[c], request->op, &d->acceptance.columns[c], PETSC_FALSE));
  }
  *result = (Result){Failed(&s->failure) ? KSP_DIVERGED_PC_FAILED : d->reason, d->iterations, -1};
  if (hasBest || AcceptanceGetReason(&d->acceptance)) result->residual = AcceptanceGetResidual(&d->acceptance);
  if (s->state == SETUP_CURRENT) RecordWork(d);
  if (d->reason > 0 && d->reason != KSP_CONVERGED_ITS) PetscCall(GuessLearn(&d->guess, s, &d->acceptance, d->iterations, d->check.extraSteps));
  if (s->state == SETUP_CURRENT) PetscCall(SweepNoteSolver(&s->sweep, &s->problem));
  s->hasGivenUp = (PetscBool)(d->isInterrupted || (d->reason < 0 && !asAsked));
  if (d->reason < 0 && !asAsked) SplittingNoteFailedSolve(s);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Doubtful factors must show on a substitution that they suit this b, before anything iterates with them */
static PetscErrorCode ChooseKindOfRound(Driver *d, PetscBool *isDirect)
{
  PetscFunctionBegin;
  PetscCall(DriverTakesOneStep(d, isDirect));
  if (*isDirect || d->iterations > d->since || !SolverIsDoubtful(d->round.solver)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DriverReplaceProvisional(d));
  if (!d->reason) PetscCall(ChooseKindOfRound(d, isDirect));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Driver *d, Result *result)
{
  const Request *request = d->request;
  Round         *round   = &d->round;

  PetscFunctionBegin;
  PetscCall(Begin(d));
  for (; !d->reason; round->number++) {
    PetscBool isDirect;

    PetscCall(ChooseKindOfRound(d, &isDirect));
    if (d->reason) break;
    round->earlier  = d->iterations;
    round->fromZero = (PetscBool)(!round->number && !request->hasGuess && !d->guess.isProjected);
    GuessNoteRound(&d->guess, &d->acceptance);
    PetscCall(isDirect ? SolveDirectly(d) : Iterate(d));
    if (d->isInterrupted) d->reason = KSP_DIVERGED_ITS;
    else PetscCall(Decide(d));
  }
  PetscCall(Conclude(d, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DriverSolve(Splitting *s, Request *request, const Iteration *iteration, Result *result)
{
  const PetscInt count = request->count;
  Driver         d     = {.s = s, .request = request, .iteration = iteration, .next = NO_STAGE};
  PetscErrorCode error;

  PetscFunctionBegin;
  s->route.call.toCome = PetscMax(s->route.call.toCome - count, 0);
  d.check              = (StepCheck){.request = request, .acceptance = &d.acceptance, .iteration = iteration};
  d.round              = (Round){.op = request->op, .count = count, .isJudged = (PetscBool)(request->test == TEST_ACCEPTANCE), .report = Report, .driver = &d};
  /* It will be no part of the solution, and its rounding could cover the tolerance */
  if (request->hasGuess && d.round.isJudged) PetscCall(OperatorRemoveNullSpace(request->op, count, request->x));
  PetscCall(PetscCalloc2(count, &d.best, count, &d.round.columns));
  PetscCall(AcceptanceCreate((PetscObject)s->pc, request->op, count, request->b, request->x, request->hasGuess, request->relative, &d.acceptance));
  FOR_EACH_COLUMN (column, &d.acceptance) AcceptanceSetTolerance(column, request->rtol, request->atolIsTrue ? request->atol : 0, column->source.residual);
  error = Solve(&d, result);
  PetscCall(ProblemFollowOperator(&s->problem, PETSC_FALSE));
  for (PetscInt c = 0; c < count; c++) PetscCall(VecDestroy(&d.best[c].x));
  PetscCall(PetscFree2(d.best, d.round.columns));
  PetscCall(PetscFree2(d.guess.sources, d.guess.hasIterated));
  PetscCall(VecDestroy(&d.check.iterate));
  PetscCall(AcceptanceDestroy(&d.acceptance));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
