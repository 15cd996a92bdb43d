#include "control/pace.h"
#include "control/watch.h"
#include "subsolve/traits.h"
#include <petsc/private/kspimpl.h>

#define UNSET_ATOL 1e-50 /* PETSc's default, which would call x = 0 the solution of a system in very small units */

#define SPENT 1e-14 /* the most that one round can gain: beyond, a recurrence has nothing to do with the truth */

/* A norm stalls if, having fallen to STALL_BELOW, it does not halve in half as many steps again, and at least in STALL_STEPS */
#define STALL_BELOW 1e-2
#define STALL_STEPS 5
/* A stalled round that has gained this much has met rounding, and a new one may help. An earlier plateau passes only if we go on. */
#define WORTH_RESTART 1e-3

#define BEYOND 0.01 /* the share of the tolerance that a solve for the basis of a sweep aims at */

#define WATCH_INTERVAL 50 /* iterations, in which a stationary method must gain 5% */

/* Dirichlet values in rows of a small scale, or a guess in rows of a large one, make the first residuals far larger than b */
static PetscBool IsExcused(KSP ksp, const Track *track)
{
  return (PetscBool)(ksp->divtol > 1 && track->norm < ksp->divtol * track->peak);
}

/* What KSPConvergedDefault() finds beside the tolerance, for each column */
static KSPConvergedReason TestBlock(const Supervisor *sup)
{
  const KSP ksp = sup->ksp;

  if (ksp->normtype == KSP_NORM_NONE) return KSP_CONVERGED_ITERATING;
  if (((KSPConvergedDefaultCtx *)ksp->cnvP)->convmaxits && sup->iterations >= ksp->max_it) return KSP_CONVERGED_ITS;
  for (PetscInt c = 0; c < sup->stopping.count; c++) {
    const PetscReal norm = sup->tracks[c].norm, source = sup->stopping.goals[c].ofB.residual;

    if (PetscIsInfOrNanReal(norm)) return KSP_DIVERGED_NANORINF;
    if (source > 0 && norm >= ksp->divtol * source && !IsExcused(ksp, &sup->tracks[c])) return KSP_DIVERGED_DTOL;
  }
  return KSP_CONVERGED_ITERATING;
}

/* The KSP's norm is that of the stopping test's estimate */
static PetscBool TracksEstimate(const Supervisor *sup)
{
  return (PetscBool)(sup->ksp->normtype == KSP_NORM_PRECONDITIONED && !SplittingNeedsYardstick(sup->splitting));
}

/* The tolerance is the one that the KSP's test has just worked out for its own norm. It holds for the other norm in proportion. */
static void SetTargets(Supervisor *sup)
{
  const KSP       ksp    = sup->ksp;
  const PetscReal abstol = ksp->abstol > UNSET_ATOL ? ksp->abstol : 0;

  for (PetscInt c = 0; c < sup->stopping.count; c++) {
    Goal           *goal    = &sup->stopping.goals[c];
    const PetscReal source  = goal->ofB.residual;
    const PetscReal initial = sup->way.isBlock ? source : ksp->rnorm0;
    const PetscBool isTrue  = (PetscBool)(ksp->normtype == KSP_NORM_UNPRECONDITIONED);
    const PetscReal scaled  = sup->way.atolIsTrue && !isTrue && source > 0 ? abstol * (initial / source) : abstol;
    const PetscReal allowed = PetscMax(ksp->rtol * initial, scaled);

    if (isTrue) {
      goal->tolerance       = source > 0 ? allowed / source : 1;
      goal->target.residual = allowed;
    } else {
      goal->tolerance       = initial > 0 ? allowed / initial : 1;
      goal->target.residual = source > 0 ? goal->tolerance * source : PETSC_MAX_REAL;
    }
    if (TracksEstimate(sup)) goal->ofB.estimate = initial;
    sup->tracks[c].aim = allowed;
    sup->byAtol        = (PetscBool)(!sup->way.isBlock && (scaled > ksp->rtol * initial || source == 0));
  }
  sup->hasTargets = PETSC_TRUE;
}

void SupervisorSetPlainTargets(Supervisor *sup, PetscBool withAtol)
{
  const PetscReal abstol = withAtol && sup->ksp->abstol > UNSET_ATOL ? sup->ksp->abstol : 0;

  for (Goal *goal = sup->stopping.goals; goal < sup->stopping.goals + sup->stopping.count; goal++) {
    goal->target.residual = PetscMax(sup->ksp->rtol * goal->ofB.residual, abstol);
    goal->tolerance       = goal->ofB.residual > 0 ? goal->target.residual / goal->ofB.residual : 1;
  }
  sup->hasTargets = PETSC_TRUE;
}

/* A later round is to gain what the last look missed, and far more after a setback, but nothing below rounding. So is a first one after the look at a start. */
static void BeginRound(Supervisor *sup)
{
  for (PetscInt c = 0; c < sup->stopping.count; c++) {
    const Goal *goal  = &sup->stopping.goals[c];
    Track      *track = &sup->tracks[c];
    PetscReal   gain  = PetscMin(GoalShortfall(goal), 1 / SPENT);

    if (goal->excess > 0) gain = PetscMin(gain, PetscMax(goal->excess, 1));
    track->start = track->norm;
    if (sup->rounds) track->aim = track->norm / (2 * gain * PetscPowRealInt(100, sup->setbacks));
    else if (sup->start.posting.share > 0 && goal->found.estimate > goal->target.estimate) track->aim = PetscMin(track->aim, track->norm / gain);
  }
  sup->seen       = (Norms){PETSC_MAX_REAL, PETSC_MAX_REAL};
  sup->halvedTo   = sup->tracks[0].norm;
  sup->halvedAt   = sup->iterations;
  sup->roundBegun = PETSC_TRUE;
}

static PetscBool IsSpent(const Track *track)
{
  return (PetscBool)(track->norm <= SPENT * track->start);
}

/* Whether every column has come to this multiple of its aim */
static PetscBool HasReached(const Supervisor *sup, PetscReal multiple)
{
  for (PetscInt c = 0; c < sup->stopping.count; c++) {
    const Goal     *goal      = &sup->stopping.goals[c];
    const Track    *track     = &sup->tracks[c];
    const PetscBool heeded    = (PetscBool)(track->estimate >= 0 && goal->ofB.estimate > 0 && goal->excess == 0 && !sup->stopping.magnifiesNullSpace);
    const PetscBool estimated = (PetscBool)(!heeded || track->estimate <= multiple * sup->stopping.slack * goal->tolerance * goal->ofB.estimate);

    if (!goal->met && !IsSpent(track) && !(track->norm <= multiple * track->aim && estimated)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* The basis of a sweep extrapolates from its solutions, and so magnifies their errors. They go beyond the tolerance, for a few steps. */
static PetscBool IsDue(Supervisor *sup)
{
  HeadStart *start = &sup->start;

  if (!HasReached(sup, 1)) return PETSC_FALSE;
  if (sup->iterations >= sup->ksp->max_it || HasReached(sup, BEYOND)) start->spareSteps = 0;
  if (!start->spareSteps) return PETSC_TRUE;
  start->spareSteps--;
  start->posting.extraSteps++;
  return PETSC_FALSE;
}

static PetscBool HasStalled(Supervisor *sup)
{
  const PetscReal norm    = sup->tracks[0].norm;
  const PetscBool halved  = (PetscBool)(norm <= sup->halvedTo / 2);
  const PetscBool overdue = (PetscBool)(sup->iterations - sup->halvedAt >= PetscMax(STALL_STEPS, sup->halvedAt / 2));

  if (!halved && !overdue) return PETSC_FALSE;
  sup->halvedTo = norm;
  sup->halvedAt = sup->iterations;
  return (PetscBool)(!halved && norm <= STALL_BELOW * PetscMax(sup->ksp->rnorm0, sup->tracks[0].peak));
}

/* A recurrence for M^-1 r holds only if M is a fixed linear operator */
static PetscErrorCode KnowsEstimate(const Supervisor *sup, PetscBool *knows)
{
  const Scheme *scheme = &sup->splitting->scheme;

  PetscFunctionBegin;
  *knows = (PetscBool)(TracksEstimate(sup) && !IsSpent(sup->tracks));
  for (int k = 0; k < scheme->count && *knows; k++) PetscCall(SubsolveIsPlain(&scheme->sub[k], knows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Looks at the iterate without ending the round, which would lose the Krylov space. It ends the round if that has no more to give. */
static PetscErrorCode LookWithin(Supervisor *sup, PetscBool stalled, PetscBool *stop)
{
  Goal     *goal     = sup->stopping.goals;
  Track    *track    = sup->tracks;
  const Vec solution = goal->x;
  PetscBool met, knows = PETSC_FALSE;
  PetscReal shortfall;

  PetscFunctionBegin;
  if (!stalled) PetscCall(KnowsEstimate(sup, &knows));
  PetscCall(sup->way.peek(sup, &goal->x));
  PetscCall(StoppingLook(&sup->stopping, stalled ? LOOK_LENIENT : LOOK_PLAIN, knows ? track->norm : -1, &met));
  goal->x = solution;
  if (met || stalled) {
    *stop = (PetscBool)(met || track->norm <= WORTH_RESTART * track->start);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (NormsProgress(goal->found, &sup->seen)) sup->lookedAt = track->norm;
  shortfall  = GoalShortfall(goal);
  track->aim = track->norm / shortfall;

  const PetscBool tracksResidual = (PetscBool)(sup->ksp->normtype == KSP_NORM_UNPRECONDITIONED);
  const PetscBool leftTruth      = (PetscBool)(tracksResidual && goal->raw.residual > PetscMax(2 * track->norm, goal->target.residual));
  const PetscBool inVain         = (PetscBool)(track->norm < sup->lookedAt / 10);

  *stop = (PetscBool)(leftTruth || inVain || track->aim <= SPENT * track->start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stationary TSCSP has an eigenvalue of -1 where T or W is singular */
static PetscErrorCode WatchStationary(Supervisor *sup)
{
  PetscReal norm = 0;

  PetscFunctionBegin;
  if (sup->splitting->kind != OUTER_STATIONARY || !sup->splitting->scheme.method->squared) PetscFunctionReturn(PETSC_SUCCESS);
  if (sup->iterations % WATCH_INTERVAL != 1 || sup->iterations == sup->earlier) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt c = 0; c < sup->stopping.count; c++) norm = PetscMax(norm, sup->tracks[c].norm);
  if (sup->iterations > 2 * WATCH_INTERVAL && PetscAbsReal(norm - sup->watchedAt) < 0.05 * sup->watchedAt)
    PetscCall(FailureRecord(
        &sup->splitting->failure,
        "the stationary iteration stalls, as it does when T or W is singular. Use -ksp_type gmres, or -ksp_type tscsp with -ksp_tscsp_acceleration cg"));
  sup->watchedAt = norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether our own test wants the round to end. The KSP's test has given this reason. */
static PetscErrorCode Judge(Supervisor *sup, KSPConvergedReason reason, PetscBool *stop)
{
  const Track *track = sup->tracks;
  /* As -ksp_min_it does */
  const PetscBool heldBack = (PetscBool)(!sup->way.isBlock && !reason && track->norm <= sup->ksp->ttol && track->norm > 0);
  /* The recurrences of our own iterations go on falling where the truth does not */
  const PetscBool stalled = (PetscBool)(!sup->way.ownsResult && HasStalled(sup));
  const PetscBool due     = IsDue(sup);

  PetscFunctionBegin;
  *stop = PETSC_FALSE;
  if (heldBack || (!due && !stalled)) PetscFunctionReturn(PETSC_SUCCESS);
  if (sup->way.peek) PetscCall(LookWithin(sup, (PetscBool)!due, stop));
  else *stop = (PetscBool)(due || track->norm <= WORTH_RESTART * track->start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsOverBudget(const Supervisor *sup)
{
  const Splitting *s = sup->splitting;

  if (SupervisorHasLostPatience(sup)) return PETSC_TRUE;
  return (PetscBool)(SplittingIsOld(s) &&
                     sup->iterations >= (s->behind ? sup->start.budget + sup->start.posting.extraSteps : ReuseBudget(&s->reuse, sup->stopping.count)));
}

static void End(Supervisor *sup, Ending ending, KSPConvergedReason verdict)
{
  sup->ending  = ending;
  sup->verdict = verdict;
}

PetscErrorCode SupervisorStep(Supervisor *sup, PetscInt steps, PetscBool *stop)
{
  const KSP          ksp    = sup->ksp;
  Splitting         *s      = sup->splitting;
  const PetscBool    tested = (PetscBool)(ksp->normtype != KSP_NORM_NONE);
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PetscBool          look = PETSC_FALSE, stuck = PETSC_FALSE;

  PetscFunctionBegin;
  sup->iterations = sup->earlier + steps;
  for (Track *track = sup->tracks; sup->judges && sup->iterations <= 1 && track < sup->tracks + sup->stopping.count; track++)
    track->peak = PetscMax(track->peak, track->norm);
  if (sup->way.isBlock) reason = TestBlock(sup);
  else if (tested) PetscCall(sup->test(ksp, sup->iterations, sup->tracks[0].norm, &reason, ksp->cnvP));
  if (reason == KSP_DIVERGED_DTOL && !sup->way.isBlock && IsExcused(ksp, sup->tracks)) reason = KSP_CONVERGED_ITERATING;
  if (sup->judges && !sup->hasTargets) SetTargets(sup);
  if (sup->judges && !sup->roundBegun) BeginRound(sup);
  const PetscBool final = (PetscBool)(reason && !(sup->judges && ReasonIsTolerance(reason)));

  if (sup->judges && !final && !Failed(&s->failure)) PetscCall(Judge(sup, reason, &look));
  const PetscBool goesOn = (PetscBool)(tested && !final && !look && sup->iterations < ksp->max_it && !Failed(&s->failure));

  if (tested && !final && !look) PetscCall(WatchStationary(sup));
  if (goesOn) PetscCall(WatchStep(sup, steps, &stuck));

  if (Failed(&s->failure)) End(sup, ENDED_FOR_GOOD, KSP_DIVERGED_PC_FAILED);
  else if (final) End(sup, ENDED_FOR_GOOD, reason);
  else if (look) End(sup, ENDED_TO_LOOK, reason ? reason : KSP_CONVERGED_RTOL);
  else if (sup->iterations >= ksp->max_it) End(sup, ENDED_FOR_GOOD, tested ? KSP_DIVERGED_ITS : KSP_CONVERGED_ITS);
  else if (tested && IsOverBudget(sup)) End(sup, ENDED_OVER_BUDGET, KSP_DIVERGED_ITS);
  else if (goesOn && sup->watch.next != STAGE_NONE) End(sup, ENDED_TO_MOVE_ON, KSP_DIVERGED_ITS);
  else if (stuck) End(sup, ENDED_TO_LOOK, KSP_DIVERGED_BREAKDOWN);
  else End(sup, ENDED_BY_METHOD, KSP_CONVERGED_ITERATING);
  *stop = (PetscBool)(sup->ending != ENDED_BY_METHOD);
  PetscFunctionReturn(PETSC_SUCCESS);
}
