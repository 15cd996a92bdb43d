#include "control/driver.h"
#include "control/best.h"
#include "control/diagnosis.h"
#include "control/entries.h"
#include "control/guess.h"
#include "control/onestep.h"
#include "control/probe.h"
#include "control/progress.h"
#include "control/stepcheck.h"
#include "events.h"

/* A stationary iteration goes by the true residual. The paper's stop where the estimate is up to 1,600 times the tolerance (Example 2, m = 1024). */
#define STATIONARY_SLACK 20
#define PUBLISHED_SLACK  5000

/* Shares of the iterations that a solver has had left, after which it is replaced at any price: if the rest will not do at its rate, and in any case */
#define HALF_TIME   0.5
#define LAST_CHANCE 0.9

#define MOST_PROBE_STEPS 1000 /* or a few times those of the solve, if it had more */

/* Of a round */
typedef enum {
  ENDED_BY_ITSELF, /* the iteration has a reason */
  ENDED_FOR_GOOD,  /* the step check has one */
  ENDED_TO_CHECK,
  ENDED_TO_RENEW,
  ENDED_TO_MOVE
} Ending;

typedef struct {
  Splitting       *s;
  Request         *request;
  const Iteration *iteration;
  Acceptance       acceptance;
  Guess            guess;
  StepCheck        check;
  Progress         progress;
  Best            *best; /* for each column */
  Round            round;

  PetscInt           iterations, since; /* in all, and before the present solver came */
  PetscBool          usesGCR, hasStagnated;
  PetscBool          wentByEstimate; /* a round has had the norm of M^-1 r */
  PetscBool          hidesModes;     /* the solver is unfit for that reason */
  Ending             ending;
  KSPConvergedReason reason;
  int                next; /* the stage that the route has found better, and for this prospect */
  Prospect           prospect;
} Driver;

/* The solver was built for earlier values, and the user does not insist on it */
static PetscBool MayRenew(const Driver *d)
{
  return (PetscBool)(SplittingIsOld(d->s) && !d->request->keepsSolver);
}

static PetscReal Work(const Driver *d, PetscReal steps)
{
  const Traits *traits = &d->round.solver->traits;

  return steps * CostOfColumns(traits->stepCost, d->request->count) + (d->s->route.solves ? 0 : traits->firstUseCost);
}

/* After each set-up */
static PetscErrorCode TakeSolver(Driver *d)
{
  Splitting *s = d->s;

  PetscFunctionBegin;
  d->round.solver = s->route.solver;
  d->round.setUps = s->route.task.setUps;
  d->since        = d->iterations;
  d->usesGCR = d->hidesModes = PETSC_FALSE;
  d->reason                  = Failed(&s->failure) ? KSP_DIVERGED_PC_FAILED : KSP_CONVERGED_ITERATING;
  if (d->reason) PetscFunctionReturn(PETSC_SUCCESS);
  const Traits   *traits   = &d->round.solver->traits;
  const PetscReal slack    = traits->isPublished ? PUBLISHED_SLACK : s->choices.kind == OUTER_STATIONARY ? STATIONARY_SLACK : 1;
  const PetscBool mayProbe = (PetscBool)(d->round.isJudged && d->request->mayProbe && !traits->isPublished);

  if (mayProbe) PetscCall(AmplificationUpdate(&s->amplification, &s->problem, d->round.solver, &s->sweep, SplittingIsOld(s)));
  else s->amplification = (Amplification){0};
  AcceptanceSetEstimator(&d->acceptance, (Estimator){.apply              = SolverEstimateErrors,
                                                     .context            = d->round.solver,
                                                     .slack              = slack * SweepGetTrust(&s->sweep),
                                                     .magnifiesNullSpace = traits->isShifted,
                                                     .isSingular         = (PetscBool)(traits->isSingular || s->problem.normal.hasEmptyRows),
                                                     .amplification      = AmplificationGetKnown(&s->amplification),
                                                     .mostAmplification  = AmplificationGetBound(&s->amplification),
                                                     .mayProbe           = mayProbe});
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Pmat that is newer than its reading is the user's choice, and no fault of the stage */
static PetscErrorCode AskRoute(Driver *d, PetscReal steps, PetscBool urgent)
{
  PetscBool isCurrent;

  PetscFunctionBegin;
  d->next     = NO_STAGE;
  d->prospect = (Prospect){Work(d, steps), d->request->count, urgent};
  PetscCall(ProblemIsCurrent(&d->s->problem, &isCurrent));
  const PetscBool mayReplace = (PetscBool)(d->round.solver->traits.isReplaceable || d->hidesModes);

  if (isCurrent && d->s->state == SETUP_CURRENT && mayReplace) PetscCall(RouteFindBetter(&d->s->route, d->prospect, &d->next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Move(Driver *d, PetscBool failed)
{
  Route *route               = &d->s->route;
  char   why[MESSAGE_LENGTH] = "";

  PetscFunctionBegin;
  if (d->hidesModes) PetscCall(TextAppend(why, sizeof(why), "does not see some modes of the matrix"));
  else if (failed) PetscCall(TextAppend(why, sizeof(why), "has ended in %s", KSPConvergedReasons[d->reason]));
  else if (route->spent > d->prospect.work) PetscCall(TextAppend(why, sizeof(why), "costs more over %.0f solves", (double)route->solves + d->request->count));
  else if (!d->iterations) PetscCall(TextAppend(why, sizeof(why), "would cost more, with so wide a border"));
  else PetscCall(TextAppend(why, sizeof(why), "is too slow, after %" PetscInt_FMT " iterations", d->iterations - d->since));
  if (d->iterations) RouteRecordWork(route, Work(d, d->iterations - d->since), 0);
  PetscCall(SplittingMove(d->s, d->next, d->prospect, why));
  PetscCall(TakeSolver(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  if (progress->isSettled) PetscCall(AskRoute(d, ProgressGetStepsAtStake(progress, taken), outOfTime));
  if (GuessIsOverBudget(&d->guess, d->iterations - d->check.extraSteps, progress->stepsLeft)) d->ending = ENDED_TO_RENEW;
  else if (d->next != NO_STAGE) d->ending = ENDED_TO_MOVE;
  else if (stagnates && (d->acceptance.estimator.isSingular || isExact || EntriesArePending(&d->acceptance))) d->ending = ENDED_TO_CHECK;
  else if (stagnates && d->s->choices.kind == OUTER_STATIONARY && d->s->choices.method->squared) PetscCall(DiagnoseStationaryStall(&d->s->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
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
  d->ending = d->reason ? ENDED_FOR_GOOD : due ? ENDED_TO_CHECK : ENDED_BY_ITSELF;
  if (d->ending == ENDED_BY_ITSELF && d->request->test != TEST_NONE && !Failed(&d->s->failure)) PetscCall(WeighProgress(d, steps));
  if (Failed(&d->s->failure)) d->ending = ENDED_FOR_GOOD;
  *stop = (PetscBool)(d->ending != ENDED_BY_ITSELF);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  COCG needs a complex symmetric operator and solver. With the shifted factors of a singular matrix it would go after the rounding in the
  null space, long before the residual is down to that. The operator's own factors need refinement only, and a minimised residual would
  lose their rows of a small scale.
*/
static PetscErrorCode ChooseSteps(Driver *d)
{
  Round        *round  = &d->round;
  const Traits *traits = &round->solver->traits;
  System       *form   = round->solver->columns->system;
  PetscBool     inverts;

  PetscFunctionBegin;
  PetscCall(SystemIsReadFrom(form, round->op.A, &round->formIsOperator));
  round->symmetry = (Symmetry){PETSC_FALSE, PETSC_FALSE};
  if (!round->formIsOperator) PetscCall(SystemGetMatrixSymmetry(form, round->op.A, &round->symmetry));
  if (!SystemHasEntries(form) && traits->isDirect) round->symmetry.unsymmetric = PETSC_TRUE; /* LU's form has no scale, so large rows may hide that */
  PetscCall(SolverInverts(round->solver, round->op.A, &inverts));
  if (!d->iteration->isAutomatic) round->kind = STEP_NAMED;
  else if (d->usesGCR || SolverIsShiftedSingular(round->solver)) round->kind = STEP_GCR;
  else if (traits->isSymmetric && !round->symmetry.unsymmetric) round->kind = STEP_COCG;
  else round->kind = inverts && !traits->isShifted ? STEP_REFINEMENT : STEP_GCR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Driver *d)
{
  Round *round = &d->round;

  PetscFunctionBegin;
  /* In a transposed solve the fixed rows depend on the others */
  round->seesSource = (PetscBool)(round->fromZero && !(round->op.transpose && round->solver->columns->system->fixed.globalCount));
  if (d->request->test != TEST_NONE || d->iteration->isOurs) PetscCall(ProblemFollowOperator(&d->s->problem, PETSC_TRUE));
  if (d->iteration->isOurs) PetscCall(ChooseSteps(d));
  if (round->isJudged && !round->seesSource) PetscCall(AcceptanceMeasureSources(&d->acceptance));
  StepCheckPrepare(&d->check, round, d->guess.isProjected, d->guess.isSingular);
  d->ending = ENDED_BY_ITSELF;
  PetscCall(d->iteration->run(d->iteration->context, round));
  d->iterations = round->earlier + round->steps;
  if (round->steps && round->normType == KSP_NORM_PRECONDITIONED) d->wentByEstimate = PETSC_TRUE;
  if (d->ending == ENDED_BY_ITSELF) d->reason = round->reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakesOneStep(const Driver *d, PetscBool *takesStep)
{
  PetscFunctionBegin;
  *takesStep = (PetscBool)(d->iterations == d->since && d->iterations < d->request->limit && isfinite(AcceptanceGetResidual(&d->acceptance)));
  if (*takesStep) PetscCall(OneStepApplies(d->round.solver, d->request, takesStep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A substitution, and unless that passes a step of refinement, before any rounding is excused. More follow while each gains a digit. */
static PetscErrorCode SolveDirectly(Driver *d)
{
  const Request *request = d->request;
  PetscBool      gains   = PETSC_TRUE;

  PetscFunctionBegin;
  if (!d->round.number) PetscCall(request->monitor(request->context, 0, AcceptanceGetResidual(&d->acceptance)));
  for (int step = 0; gains && d->iterations < request->limit && !AcceptanceGetReason(&d->acceptance); step++) {
    const PetscReal before = AcceptanceGetResidual(&d->acceptance);

    PetscCall(OneStepTake(d->s, &d->acceptance, (PetscBool)(d->round.fromZero && !step)));
    PetscCall(AcceptanceCheck(&d->acceptance, CHECK_PLAIN));
    PetscCall(request->monitor(request->context, ++d->iterations, AcceptanceGetResidual(&d->acceptance)));
    gains = (PetscBool)(!step || AcceptanceGetResidual(&d->acceptance) < before / 10);
  }
  d->ending = ENDED_TO_CHECK;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solve goes on with another solver or iteration, from its best iterate. New factors always take their step, which costs no more than a check. */
static PetscErrorCode Resume(Driver *d)
{
  PetscBool takesStep;

  PetscFunctionBegin;
  if (Failed(&d->s->failure)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt c = 0; c < d->request->count; c++) PetscCall(BestRestore(&d->best[c], d->round.op, &d->acceptance.columns[c], PETSC_TRUE));
  PetscCall(ProblemFollowOperator(&d->s->problem, PETSC_TRUE));
  PetscCall(TakesOneStep(d, &takesStep));
  if (d->round.isJudged && !takesStep) PetscCall(AcceptanceCheck(&d->acceptance, CHECK_PLAIN));
  d->ending = ENDED_FOR_GOOD;
  d->reason = AcceptanceGetReason(&d->acceptance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartFromZero(Driver *d)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < d->request->count; c++) {
    Column *column = &d->acceptance.columns[c];

    PetscCall(VecDestroy(&d->best[c].x));
    if (!column->accepted) PetscCall(VecZeroEntries(column->x));
  }
  AcceptanceSetEstimator(&d->acceptance, d->acceptance.estimator);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The solver of a singular matrix leaves x as it is in the null space, and in modes that are nearly as weak. A guess or the iterate of another
  solver may be wrong there, or so large that its rounding covers b. A solve with a low limit is meant to improve its guess, and keeps it.
*/
static PetscErrorCode DropNullSpace(Driver *d)
{
  PetscFunctionBegin;
  if (!d->reason && d->round.isJudged && d->round.solver->traits.masksWeakModes && d->request->limit > MANY_ITERATIONS) PetscCall(StartFromZero(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A round has failed, or cost too much. First we take back what the sweep has brought, then we try GCR, and then the route. */
static PetscErrorCode Recover(Driver *d)
{
  const PetscBool failed     = (PetscBool)(d->reason < 0);
  const PetscBool dropsGuess = (PetscBool)(d->guess.isProjected && (failed || (d->ending == ENDED_TO_RENEW && d->guess.isSingular)));

  PetscFunctionBegin;
  d->guess.budget = 0;
  if (MayRenew(d) || dropsGuess) {
    if (dropsGuess) PetscCall(GuessDrop(&d->guess, &d->s->sweep));
    if (dropsGuess) PetscCall(StartFromZero(d));
    if (MayRenew(d)) d->guess.record.oldSteps = d->iterations;
    if (MayRenew(d)) PetscCall(SplittingRenew(d->s));
    PetscCall(TakeSolver(d));
    PetscCall(DropNullSpace(d));
  } else if (failed && ((!d->iterations && !d->hidesModes) || Failed(&d->s->failure)))
    PetscFunctionReturn(PETSC_SUCCESS); /* before the first step it is the data that are at fault */
  else if (failed && !d->hidesModes && d->iteration->isAutomatic && d->round.kind != STEP_GCR) {
    d->usesGCR             = PETSC_TRUE;
    d->acceptance.setbacks = 0;
  } else {
    if (failed) PetscCall(AskRoute(d, 0, PETSC_TRUE));
    if (d->next == NO_STAGE) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(Move(d, failed));
    PetscCall(DropNullSpace(d));
  }
  PetscCall(Resume(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether it was the user's own test or limit that ended the solve, so that they expect an unfinished iterate */
static PetscBool EndedAsAsked(const Driver *d)
{
  const Request *request = d->request;

  if (Failed(&d->s->failure)) return PETSC_FALSE;
  if (d->reason == KSP_DIVERGED_ITS && d->iterations >= request->limit) return request->limitIsUsers;
  return (PetscBool)(d->ending == ENDED_FOR_GOOD && (request->hasOwnTest || (d->reason == KSP_DIVERGED_DTOL && request->divtol <= 1)));
}

/* A new solver in place of an old one would cost a set-up, and a probe of its own */
static PetscReal ProbeLimit(const Driver *d)
{
  const Traits   *traits = &d->round.solver->traits;
  const PetscReal setUp  = traits->buildCost + CostOfReading(&d->s->route.task.size);

  if (MayRenew(d)) return setUp / CostOfColumns(traits->stepCost, 1) + 2.0 * d->s->amplification.probeSteps;
  return PetscMax(MOST_PROBE_STEPS, 3.0 * d->iterations);
}

/* It is given up too once another stage would cost less than twice its steps so far, since the solve would need about as many again */
static PetscErrorCode RunProbe(Driver *d)
{
  Splitting      *s     = d->s;
  const PetscReal limit = ProbeLimit(d);
  Probe           probe;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_Probe, s->pc, 0, 0, 0));
  PetscCall(ProblemFollowOperator(&s->problem, PETSC_TRUE));
  PetscCall(ChooseSteps(d));
  PetscCall(ProbeBegin(&d->round, &probe));
  for (d->next = NO_STAGE; !probe.isDone && probe.steps < limit && d->next == NO_STAGE && !Failed(&s->failure);) {
    PetscCall(ProbeStep(&probe));
    PetscCall(AskRoute(d, 2.0 * probe.steps / (d->request->count * d->round.solver->traits.solvesPerStep), PETSC_FALSE));
  }
  PetscCall(SolverAgree(d->round.solver));
  PetscCall(AmplificationRecord(&s->amplification, &s->problem, &s->sweep, &probe));
  PetscCall(PetscInfo(s->pc, "Probe: an amplification of %.2g after %" PetscInt_FMT " steps%s\n", (double)s->amplification.factor, probe.steps,
                      probe.foundNullSpace ? ", beside a null space" : ""));
  d->acceptance.estimator.amplification = d->acceptance.estimator.mostAmplification = s->amplification.factor;
  PetscCall(ProbeDestroy(&probe));
  PetscCall(PetscLogEventEnd(Splitting_Probe, s->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only a method that goes by M^-1 r seeks out an error whose estimate cancels, and there is none unless the units differ */
static PetscErrorCode CheckCancellation(Driver *d, Verdict *verdict)
{
  PetscReal spread = 1;

  PetscFunctionBegin;
  if (d->wentByEstimate && d->acceptance.estimator.mayProbe)
    PetscCall(SystemGetSpreadOfUnits(d->round.solver->columns->system, d->round.op.transpose, &spread));
  if (spread > MOST_ERROR) PetscCall(AcceptanceLookAhead(&d->acceptance, verdict));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factors of the operator give every entry that a direct solver would, and those of a singular system are not unique */
static PetscErrorCode CheckEntries(Driver *d)
{
  const PetscBool isSingular = (PetscBool)(d->acceptance.estimator.isSingular || d->s->amplification.isSingular);
  PetscBool       inverts;

  PetscFunctionBegin;
  PetscCall(SolverInverts(d->round.solver, d->request->op.A, &inverts));
  const PetscBool isDirect = (PetscBool)(inverts && d->iterations > d->since);

  if (d->request->isComponentwise && !isDirect && !isSingular && d->iterations < d->request->limit) PetscCall(EntriesCheck(&d->acceptance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Once every column has passed, the modes that the solver may hide and the small entries are still to be seen to */
static PetscErrorCode Confirm(Driver *d)
{
  Verdict verdict;

  PetscFunctionBegin;
  while (d->round.isJudged && d->reason > 0 && AcceptanceGetReason(&d->acceptance)) {
    PetscCall(EntriesEndRound(&d->acceptance));
    PetscCall(AcceptanceConfirm(&d->acceptance, &verdict));
    if (verdict == VERDICT_WANTS_PROBE) PetscCall(RunProbe(d));
    if (verdict == VERDICT_CONVERGED) PetscCall(CheckCancellation(d, &verdict));
    if (verdict == VERDICT_CONVERGED) PetscCall(CheckEntries(d));
    d->reason     = Failed(&d->s->failure) ? KSP_DIVERGED_PC_FAILED : AcceptanceGetReason(&d->acceptance);
    d->hidesModes = (PetscBool)(verdict == VERDICT_UNFIT);
    if (verdict == VERDICT_CONVERGED) break;
    if (!d->reason && d->iterations >= d->request->limit) d->reason = RequestReasonAtLimit(d->request);
    else if (d->hidesModes) {
      d->reason = KSP_DIVERGED_BREAKDOWN;
      PetscCall(Recover(d));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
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
    PetscCall(AcceptanceJudge(&d->acceptance, &verdict));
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
  if (brokeDown || d->acceptance.setbacks) d->usesGCR = PETSC_TRUE;
  const PetscBool mayMend = (PetscBool)(d->reason < 0 && d->iterations < d->request->limit && d->request->test != TEST_NONE && !EndedAsAsked(d));

  if (mayMend || changesSolver) PetscCall(Recover(d));
  PetscCall(Confirm(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves a reason if the guess is right. Else it settles which solver the rounds start with. */
static PetscErrorCode Begin(Driver *d)
{
  const Request *request = d->request;
  Splitting     *s       = d->s;

  PetscFunctionBegin;
  if (!Failed(&s->failure)) PetscCall(request->test == TEST_NONE ? SplittingPrepareApply(s) : GuessMeetSweep(&d->guess, s, request, &d->acceptance));
  PetscCall(TakeSolver(d));
  if (d->reason || request->test == TEST_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GuessChoose(&d->guess, s, request, &d->acceptance, &d->reason));
  PetscCall(Confirm(d));
  if (d->reason) {
    PetscCall(request->monitor(request->context, 0, AcceptanceGetResidual(&d->acceptance)));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscBool sweepKeeps = (PetscBool)(d->guess.budget > 0);

  /* Without a useful guess an old solver has many steps to take, which are worth reading W and T for */
  if (MayRenew(d) && (!sweepKeeps || (d->guess.record.share < USEFUL_SHARE && s->state == SETUP_DEFERRED))) {
    PetscCall(sweepKeeps ? SplittingUpdate(s) : SplittingRenew(s));
    PetscCall(TakeSolver(d));
  }
  if (!d->reason) PetscCall(AskRoute(d, 0, PETSC_FALSE));
  if (!d->reason && d->next != NO_STAGE) PetscCall(Move(d, PETSC_FALSE));
  if (request->hasGuess && !d->guess.isProjected) PetscCall(DropNullSpace(d));
  if (!d->reason) d->check.spareSteps = GuessPlanRounds(&d->guess, s, request, &d->acceptance);
  PetscFunctionReturn(PETSC_SUCCESS);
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
  MatNullSpace    nullSpace;

  PetscFunctionBegin;
  if (d->reason < 0 && !Failed(&s->failure)) PetscCall(Diagnose(s, &evidence));
  s->error = -1;
  if (d->reason > 0) PetscCall(AcceptanceGetError(&d->acceptance, &s->error));
  PetscCall(OperatorGetNullSpace(request->op, &nullSpace));
  for (PetscInt c = 0; c < request->count; c++) {
    if (d->reason > 0 && nullSpace) PetscCall(MatNullSpaceRemove(nullSpace, request->x[c])); /* PETSc does so under left preconditioning only */
    else if (d->reason < 0 && !asAsked) PetscCall(VecMarkFailed(request->x[c]));
    else if (hasBest) PetscCall(BestRestore(&d->best[c], request->op, &d->acceptance.columns[c], PETSC_FALSE));
  }
  *result = (Result){Failed(&s->failure) ? KSP_DIVERGED_PC_FAILED : d->reason, d->iterations, -1};
  if (hasBest || AcceptanceGetReason(&d->acceptance)) result->residual = AcceptanceGetResidual(&d->acceptance);
  if (s->state == SETUP_CURRENT) RouteRecordWork(&s->route, Work(d, d->iterations - d->since), request->count);
  if (d->reason > 0 && d->reason != KSP_CONVERGED_ITS) PetscCall(GuessLearn(&d->guess, s, &d->acceptance, d->iterations, d->check.extraSteps));
  if (s->state == SETUP_CURRENT) PetscCall(SweepNoteSolver(&s->sweep, &s->problem));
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

    round->earlier  = d->iterations;
    round->fromZero = (PetscBool)(!round->number && !request->hasGuess && !d->guess.isProjected);
    GuessNoteRound(&d->guess, &d->acceptance);
    PetscCall(TakesOneStep(d, &isDirect));
    PetscCall(isDirect ? SolveDirectly(d) : Iterate(d));
    PetscCall(Decide(d));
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
  d.check = (StepCheck){.request = request, .acceptance = &d.acceptance, .iteration = iteration};
  d.round = (Round){.op = request->op, .count = count, .isJudged = (PetscBool)(request->test == TEST_ACCEPTANCE), .report = Report, .driver = &d};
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
