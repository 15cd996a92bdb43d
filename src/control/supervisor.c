#include "control/supervisor.h"
#include "control/diagnosis.h"
#include "control/headstart.h"
#include "control/precondition.h"
#include "control/shortcut.h"
#include "control/watch.h"
#include "subsolve/apply.h"
#include "system/fixed.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#define MOST_SETBACKS 3

/*
  A stationary iteration goes by the true residual, and its estimate may exceed the tolerance by the first factor. The published
  ones stop where it is up to 1,600 times too large (Example 2, m = 1024), so they get the second, on a diagonal that varies by less than the third.
*/
#define STATIONARY_SLACK 20
#define PUBLISHED_SLACK  5000
#define EVEN_DIAGONAL    10

/* An iteration is a published one if the user has given its parameter, and no row can hide the others in the true residual */
static PetscErrorCode FindSlack(const Splitting *s, PetscReal *slack)
{
  const SymMatrix *H           = &s->scheme.sub->H;
  PetscReal        extremes[2] = {0, -PETSC_MAX_REAL}; /* the largest, and minus the smallest */

  PetscFunctionBegin;
  *slack = s->kind == OUTER_STATIONARY ? STATIONARY_SLACK : 1;
  if (s->kind != OUTER_STATIONARY || s->scheme.givenAlpha == 0 || s->system.fixed.globalCount || !H->pattern) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < H->pattern->rows->n; i++) {
    extremes[0] = PetscMax(extremes[0], H->diagonal[i]);
    extremes[1] = PetscMax(extremes[1], -H->diagonal[i]);
  }
  PetscCall(ReduceMax(SystemComm(&s->system), 2, extremes));
  if (extremes[0] <= -EVEN_DIAGONAL * extremes[1]) *slack = PUBLISHED_SLACK;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The M^-1 of the stopping test. The half step is as good an estimate as the whole, where the iteration has no need of the rest. */
static PetscErrorCode Precondition(void *context, Block r, Block z)
{
  Splitting *s = (Splitting *)context;
  Subsolve  *yardstick;

  PetscFunctionBegin;
  PetscCall(SplittingGetYardstick(s, &yardstick));
  if (yardstick) PetscCall(SubsolveApply(yardstick, r, z));
  else if (s->kind == OUTER_NORMAL || s->kind == OUTER_HALF_STEP) PetscCall(SplittingApplyHalf(s, s->columns.transpose, r, z));
  else PetscCall(SplittingApply(s, s->columns.transpose, r, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the stopping test has to know of the solvers. What it has measured with others no longer holds. */
static PetscErrorCode Acquaint(Supervisor *sup)
{
  const Splitting *s = sup->splitting;

  PetscFunctionBegin;
  if (Failed(&s->failure)) {
    sup->verdict = KSP_DIVERGED_PC_FAILED;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  sup->stopping.magnifiesNullSpace = s->whole.active ? s->whole.raised : SubsolveIsRaised(s->scheme.sub);
  sup->stopping.isSingular         = SplittingIsSingular(s);
  PetscCall(FindSlack(s, &sup->stopping.slack));
  for (Goal *goal = sup->stopping.goals; goal < sup->stopping.goals + sup->stopping.count; goal++) {
    goal->ofB.estimate = -1;
    goal->noise = goal->noiseSize = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An iterate that is no better than zero has gone astray. A failed iteration may have left anything. */
static PetscErrorCode DropAstray(Supervisor *sup, PetscBool failed)
{
  PetscReal norm = 0, source = 0;
  Vec       r;

  PetscFunctionBegin;
  PetscCall(StoppingGetWork(&sup->stopping, 0, &r));
  for (Goal *goal = sup->stopping.goals; goal < sup->stopping.goals + sup->stopping.count; goal++) {
    if (goal->met) continue;
    if (!failed) {
      PetscCall(OperatorResidual(sup->stopping.op, goal->b, goal->x, r));
      PetscCall(VecNorm(r, NORM_2, &norm));
      PetscCall(VecNorm(goal->b, NORM_2, &source));
    }
    if (failed || !(norm <= PetscMax(source, goal->ofB.residual))) PetscCall(VecZeroEntries(goal->x));
    goal->best = (Norms){PETSC_MAX_REAL, PETSC_MAX_REAL};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solve goes on with other solvers, or with another iteration */
static PetscErrorCode Resume(Supervisor *sup, PetscBool failed)
{
  PetscBool met;

  PetscFunctionBegin;
  PetscCall(DropAstray(sup, failed));
  sup->setbacks = 0;
  sup->verdict  = KSP_CONVERGED_ITERATING;
  PetscCall(Acquaint(sup));
  if (sup->verdict) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SupervisorTakeShortcut(sup));
  if (sup->verdict || !sup->hasTargets) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StoppingLook(&sup->stopping, LOOK_PLAIN, -1, &met));
  if (met) sup->verdict = KSP_CONVERGED_RTOL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Renew(Supervisor *sup)
{
  Splitting *s = sup->splitting;

  PetscFunctionBegin;
  if (s->behind) {
    sup->start.posting.oldSteps = sup->iterations;
    sup->wary                   = PETSC_FALSE;
  }
  PetscCall(SplittingRenew(s));
  PetscCall(SplittingFollowOperator(s));
  sup->watch.since = sup->iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A round has ended badly, or has cost too much. First we take back what a sweep has brought: old solvers, and its start.
  Then we try the safe iteration, and then the next step of the route.
*/
static PetscErrorCode Rescue(Supervisor *sup)
{
  Splitting      *s          = sup->splitting;
  const PetscBool failed     = (PetscBool)(sup->ending != ENDED_OVER_BUDGET && sup->ending != ENDED_TO_MOVE_ON);
  const PetscBool asAsked    = (PetscBool)(sup->verdict == KSP_DIVERGED_DTOL && sup->ksp->divtol <= 1);
  const PetscBool dropsStart = (PetscBool)((sup->start.inUse && failed && !asAsked) || SupervisorHasLostPatience(sup));

  PetscFunctionBegin;
  if (SplittingIsOld(s) || dropsStart) {
    if (dropsStart) PetscCall(HeadStartDrop(sup));
    if (SplittingIsOld(s)) PetscCall(Renew(sup));
    PetscCall(Resume(sup, (PetscBool)(failed || dropsStart)));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* Before the first step it is the data that are at fault */
  if (failed && (asAsked || !sup->iterations || Failed(&s->failure))) PetscFunctionReturn(PETSC_SUCCESS);
  if (failed && sup->way.hasSafeRound && !sup->wary) sup->wary = PETSC_TRUE;
  else {
    if (failed) PetscCall(WatchFailure(sup));
    if (sup->watch.next == STAGE_NONE) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SplittingMoveOn(s, sup->watch.next, WatchGetWork(sup), sup->watch.why));
    sup->watch.since = sup->iterations;
    sup->wary        = PETSC_FALSE;
  }
  PetscCall(Resume(sup, failed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves a verdict, or none for another round */
static PetscErrorCode Examine(Supervisor *sup)
{
  Stopping *stopping = &sup->stopping;
  PetscBool met, progress = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(StoppingLook(stopping, sup->rounds > 1 ? LOOK_CLOSE : LOOK_PLAIN, -1, &met));
  if (!met && sup->rounds == 1 && !StoppingMissedNarrowly(stopping)) PetscCall(StoppingLook(stopping, LOOK_CLOSE, -1, &met));
  for (Goal *goal = stopping->goals; goal < stopping->goals + stopping->count; goal++) {
    if (!goal->met && NormsProgress(goal->found, &goal->best)) progress = PETSC_TRUE;
  }
  if (!met && !progress) {
    sup->setbacks++;
    PetscCall(StoppingLook(stopping, LOOK_LENIENT, -1, &met));
  }
  if (met) sup->verdict = sup->byAtol ? KSP_CONVERGED_ATOL : KSP_CONVERGED_RTOL;
  else if (sup->setbacks == MOST_SETBACKS) sup->verdict = KSP_DIVERGED_BREAKDOWN;
  else sup->verdict = sup->iterations >= sup->ksp->max_it ? KSP_DIVERGED_ITS : KSP_CONVERGED_ITERATING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A method that ends in one of these ways has run out of directions, which it does at the solution too */
static PetscBool IsExhaustion(KSPConvergedReason reason)
{
  return (PetscBool)(reason == KSP_CONVERGED_RTOL || reason == KSP_CONVERGED_ATOL || reason == KSP_CONVERGED_HAPPY_BREAKDOWN ||
                     reason == KSP_DIVERGED_BREAKDOWN || reason == KSP_DIVERGED_BREAKDOWN_BICG || reason == KSP_DIVERGED_NULL);
}

/* "What next?" It leaves a verdict, or none for another round. */
static PetscErrorCode Decide(Supervisor *sup)
{
  Splitting      *s       = sup->splitting;
  const KSP       ksp     = sup->ksp;
  const PetscBool stepped = (PetscBool)(sup->iterations > sup->earlier), mayGoOn = (PetscBool)(sup->iterations < ksp->max_it);
  const PetscBool exhausted = (PetscBool)(sup->ending == ENDED_BY_METHOD && IsExhaustion(ksp->reason));

  PetscFunctionBegin;
  if (sup->ending == ENDED_BY_METHOD) sup->verdict = ksp->reason;
  PetscCall(SplittingAgree(s));
  if (!Failed(&s->failure)) {
    const PetscBool unconfirmed = (PetscBool)(exhausted || ReasonIsTolerance(sup->verdict));

    /* The method has found its own norm to be zero, and has ended before its first report */
    if (sup->judges && !sup->hasTargets && exhausted) {
      SupervisorSetPlainTargets(sup, PETSC_TRUE);
      sup->byAtol = PETSC_TRUE;
    }
    if (sup->hasTargets && (sup->ending == ENDED_TO_LOOK || exhausted)) PetscCall(Examine(sup));
    else if (sup->way.ownsResult && unconfirmed && stepped) sup->verdict = KSP_CONVERGED_ITERATING; /* the user's test sees the true residual next */
  }
  if (Failed(&s->failure)) sup->verdict = KSP_DIVERGED_PC_FAILED;
  if (!sup->verdict && sup->way.hasSafeRound && (sup->setbacks || (exhausted && ksp->reason < 0))) sup->wary = PETSC_TRUE;
  if (sup->verdict < 0 && mayGoOn && !SupervisorWasStoppedByUser(sup) && ksp->normtype != KSP_NORM_NONE) PetscCall(Rescue(sup));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's methods would raise an error for a breakdown that a new round mends. KSPSolve() still raises it at the end. */
static PetscErrorCode RunRounds(Supervisor *sup)
{
  const KSP       ksp    = sup->ksp;
  const PetscBool raises = ksp->errorifnotconverged;
  PetscErrorCode  error;

  PetscFunctionBegin;
  if (!sup->verdict) PetscCall(SupervisorTakeShortcut(sup));
  while (!sup->verdict) {
    sup->earlier             = sup->iterations;
    sup->roundBegun          = PETSC_FALSE;
    sup->ending              = ENDED_BY_METHOD;
    ksp->reason              = KSP_CONVERGED_ITERATING;
    ksp->errorifnotconverged = PETSC_FALSE;
    error                    = sup->way.round(sup);
    ksp->errorifnotconverged = raises;
    PetscCall(error);
    sup->rounds++;
    PetscCall(Decide(sup));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Conclude(Supervisor *sup)
{
  const KSP    ksp = sup->ksp;
  Splitting   *s   = sup->splitting;
  MatNullSpace nullSpace;
  PetscReal    residual = 0;
  PetscBool    asAsked;

  PetscFunctionBegin;
  PetscCall(SupervisorBlameSingularity(sup));
  ksp->reason = sup->verdict;
  ksp->its    = sup->iterations;
  PetscCall(SupervisorEndedAsAsked(sup, &asAsked));
  PetscCall((ksp->transpose_solve ? MatGetTransposeNullSpace : MatGetNullSpace)(ksp->pc->mat, &nullSpace));
  for (const Goal *goal = sup->stopping.goals; goal < sup->stopping.goals + sup->stopping.count; goal++) {
    if (Failed(&s->failure) || (ksp->reason < 0 && !asAsked)) PetscCall(VecMarkFailed(goal->x));
    else if (nullSpace && ksp->reason > 0) PetscCall(MatNullSpaceRemove(nullSpace, goal->x)); /* PETSc does so under left preconditioning only */
    residual = PetscMax(residual, goal->raw.residual);
  }
  if (sup->hasTargets && sup->ending != ENDED_FOR_GOOD && ksp->normtype == KSP_NORM_UNPRECONDITIONED) ksp->rnorm = residual;
  if (!s->behind) {
    if (ksp->normtype != KSP_NORM_NONE) ReuseRecord(&s->reuse, s->scheme.stale, sup->stopping.count, HeadStartGetPlainSteps(sup));
    s->route.plan.spent += WatchGetWork(sup);
    s->route.plan.solves += sup->stopping.count;
  }
  PetscCall(HeadStartLearn(sup));
  PetscCall(SupervisorExplain(sup, asAsked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in KSPConvergedDefault(), the tolerance is relative to the first residual if the user asks for that, or b is zero */
static PetscErrorCode MeasureSource(const Supervisor *sup, Goal *goal)
{
  const PetscBool asked = ((KSPConvergedDefaultCtx *)sup->ksp->cnvP)->initialrtol;

  PetscFunctionBegin;
  PetscCall(VecNorm(goal->b, NORM_2, &goal->ofB.residual));
  if (!sup->ksp->guess_zero && (asked || goal->ofB.residual == 0)) PetscCall(StoppingMeasureFromHere(&sup->stopping, goal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tries the basis of a sweep. Unless that has the answer, or the old solvers are to go on from it, the set-up can wait no longer. */
static PetscErrorCode Begin(Supervisor *sup)
{
  Splitting *s = sup->splitting;

  PetscFunctionBegin;
  PetscCall(Acquaint(sup));
  if (!sup->verdict) PetscCall(HeadStartTake(sup));
  if (sup->verdict) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->behind && !sup->start.budget) {
    PetscCall(SplittingCatchUp(s, (PetscBool)(sup->start.posting.share < USEFUL_SHARE)));
    /* PETSc's own error would not name the cause, as that of a set-up does */
    if (Failed(&s->failure) && sup->ksp->errorifnotconverged && !sup->way.isBlock) s->failure.deferred = s->failure.announced = PETSC_TRUE;
    PetscCall(Acquaint(sup));
  }
  if (sup->ksp->normtype != KSP_NORM_NONE || sup->way.ownsResult) PetscCall(SplittingFollowOperator(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Supervise(Supervisor *sup, const Vec b[], const Vec x[])
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < sup->stopping.count; c++) {
    Goal *goal = &sup->stopping.goals[c];

    goal->b                 = b[c];
    goal->x                 = x[c];
    sup->tracks[c].estimate = -1;
    if (sup->judges || sup->start.suits) PetscCall(MeasureSource(sup, goal));
  }
  PetscCall(Begin(sup));
  PetscCall(RunRounds(sup));
  PetscCall(Conclude(sup));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupervisorSolve(Splitting *s, KSP ksp, Way way, PetscBool wanted, PetscInt count, const Vec b[], const Vec x[])
{
  const PetscBool tested = (PetscBool)(ksp->normtype != KSP_NORM_NONE), wasBehind = s->behind;
  Supervisor      sup = {.splitting = s, .ksp = ksp, .way = way, .test = ksp->converged};
  PetscErrorCode  error;

  PetscFunctionBegin;
  sup.hasOwnTest = (PetscBool)(sup.test != KSPConvergedDefault && sup.test != KSPLSQRConvergedDefault);
  sup.judges     = (PetscBool)(tested && !sup.hasOwnTest && (wanted || way.ownsResult));
  sup.stopping   = (Stopping){.op = {ksp->pc->mat, ksp->transpose_solve}, .columns = &s->columns, .precondition = Precondition, .context = s};
  PetscCall(StoppingCreate(&sup.stopping, count));
  PetscCall(PetscCalloc1(count, &sup.tracks));
  HeadStartOpen(&sup);
  s->solving = PETSC_TRUE;
  error      = Supervise(&sup, b, x);
  s->solving = PETSC_FALSE;
  HeadStartClose(&sup);
  PetscCall(SystemFollowOperator(&s->system, NULL));
  PetscCall(StoppingDestroy(&sup.stopping));
  PetscCall(PetscFree(sup.tracks));
  /* A matrix that is refused leaves b as the set-up would have, had it not been put off */
  if (error && wasBehind && !s->pc->setupcalled && !way.isBlock) PetscCall(VecLockReadPop(b[0]));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
