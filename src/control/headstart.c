#include "control/headstart.h"
#include "control/guess.h"
#include "control/pace.h"
#include "control/shortcut.h"
#include "control/tariff.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

/*
  Solves with a subsystem that may go beyond the tolerance: more make fewer misses in the benchmark, but no faster sweep.
  Where M^-1 magnifies the rounding, that ends the gain sooner.
*/
#define SPARE_SOLVES        6
#define SPARE_RAISED_SOLVES 2

#define FAIR_TRIAL        12 /* vectors; six solutions, by when K, C and M have shown */
#define LEAST_PATIENCE    10 /* iterations; what a solve from zero takes with exact subsystems */
#define OLD_SOLVERS_SHARE 3  /* they get one in so many of -ksp_max_it, and new ones the rest */

/* A drift that the estimate of the error can bear, as it does the spread of M^-1 A */
#define HARMLESS_DRIFT 4

#define LEAST_REMAINDER 0.3 /* of the digits; a solve for fewer says little of one for all */

/* A test of the user's, or one that goes by the residual of the user's guess, would take our start for the measure of the solve */
void HeadStartOpen(Supervisor *sup)
{
  const KSP                     ksp   = sup->ksp;
  const Splitting              *s     = sup->splitting;
  HeadStart                    *start = &sup->start;
  const KSPConvergedDefaultCtx *test  = (KSPConvergedDefaultCtx *)ksp->cnvP;

  if (!s->reuse.enabled || !s->sweep.reduced.most || ksp->normtype == KSP_NORM_NONE || sup->hasOwnTest) return;
  const PetscBool byGuess       = (PetscBool)(!ksp->guess_zero && (test->initialrtol || test->mininitialrtol));
  const PetscBool wantsSpectrum = (PetscBool)(ksp->calc_sings || ksp->calc_ritz);

  start->suits     = (PetscBool)(!byGuess && !wantsSpectrum && ksp->max_it > 0);
  start->guessZero = ksp->guess_zero;
  start->byFirst   = test->initialrtol;
  start->byLeast   = test->mininitialrtol;
}

void HeadStartClose(Supervisor *sup)
{
  KSPConvergedDefaultCtx *test = (KSPConvergedDefaultCtx *)sup->ksp->cnvP;

  if (!sup->start.posting.projected) return;
  sup->ksp->guess_zero = sup->start.guessZero;
  test->initialrtol    = sup->start.byFirst;
  test->mininitialrtol = sup->start.byLeast;
}

/* Finds what is known of each right-hand side. One that is not finite, or that is zero and alone, is for the rounds. */
static PetscErrorCode MeetSources(Supervisor *sup, PetscBool *sound, PetscBool *anyLearnt)
{
  const Sources *sources = &sup->splitting->sweep.sources;

  PetscFunctionBegin;
  *sound     = PETSC_TRUE;
  *anyLearnt = PETSC_FALSE;
  for (PetscInt c = 0; c < sup->stopping.count; c++) {
    const Goal     *goal = &sup->stopping.goals[c];
    const PetscReal norm = goal->ofB.residual;
    PetscReal       signature;

    if (goal->initial || !isfinite(norm) || (norm == 0 && !sup->way.isBlock)) *sound = PETSC_FALSE;
    if (!isnormal(norm)) continue;
    PetscCall(SourceGetSignature(goal->b, norm, sup->stopping.op.transpose, &signature));
    sup->tracks[c].source = SourcesFind(sources, signature);
    if (sup->tracks[c].source.learnt) *anyLearnt = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the operator's own factors, the answer costs no more than the test of a start */
static PetscErrorCode IsWorthTrying(Supervisor *sup, PetscBool anyLearnt, PetscBool *worth)
{
  Splitting *s = sup->splitting;
  PetscBool  factored;

  PetscFunctionBegin;
  PetscCall(WholeIsOf(&s->whole, s->pc->mat, &factored));
  const PetscBool mayPay = (PetscBool)(!factored && ReducedSize(&s->sweep.reduced) && LedgerIsSolvent(&s->sweep.ledger));

  *worth = (PetscBool)(mayPay && (anyLearnt || LedgerAdmitsNewSource(&s->sweep.ledger)));
  if (*worth) PetscCall(ReducedFollow(&s->sweep.reduced, &s->system));
  if (!ReducedSize(&s->sweep.reduced)) *worth = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The start has met the tolerance */
static PetscErrorCode Accept(Supervisor *sup)
{
  const KSP       ksp        = sup->ksp;
  const Goal     *goals      = sup->stopping.goals;
  const PetscBool byEstimate = (PetscBool)(ksp->normtype == KSP_NORM_PRECONDITIONED);
  const PetscBool byAtol     = (PetscBool)(!sup->way.isBlock && goals->target.residual > ksp->rtol * goals->ofB.residual);
  PetscReal       norm       = 0;

  PetscFunctionBegin;
  for (const Goal *goal = goals; goal < goals + sup->stopping.count; goal++) norm = PetscMax(norm, byEstimate ? goal->found.estimate : goal->raw.residual);
  ksp->rnorm0  = byEstimate ? goals->ofB.estimate : goals->ofB.residual;
  sup->ending  = ENDED_FOR_GOOD;
  sup->verdict = byAtol ? KSP_CONVERGED_ATOL : KSP_CONVERGED_RTOL;
  PetscCall(SupervisorReport(sup, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How long the old solvers may iterate. Where the operator has become a wave, their successors are dear. */
static PetscErrorCode SetBudget(Supervisor *sup, Drift drift)
{
  Splitting      *s          = sup->splitting;
  const PetscReal share      = sup->start.posting.share;
  const PetscBool tooOld     = (PetscBool)(PetscMax(drift.parts, drift.shrunk) > DRIFT_WATCHED && share < NARROW_SHARE);
  const PetscBool mayGoWhole = (PetscBool)(!s->whole.active && s->route.plan.mayFactorWhole && !s->route.plan.noRoom[0]);
  Tariff          tariff;

  PetscFunctionBegin;
  if (!s->behind || OuterIsFragile(s->kind) || tooOld || share < USEFUL_SHARE) PetscFunctionReturn(PETSC_SUCCESS);
  /* A border makes any projection indefinite */
  if (mayGoWhole && !s->system.border.size) PetscCall(ReducedShowsWave(&s->sweep.reduced, &s->sweep.isWave));
  if (s->sweep.isWave) PetscCall(PlanForesee(&s->route.plan, s->scheme.sub));
  PetscCall(SplittingGetTariff(s, &tariff));
  sup->start.budget = PetscMin(LedgerGetBudget(&s->sweep.ledger, &tariff, sup->stopping.count, share), sup->ksp->max_it / OLD_SOLVERS_SHARE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rounds go on from the start, with a tolerance that is still relative to b */
static PetscErrorCode HandOver(Supervisor *sup, Guess guess, Drift drift)
{
  const KSP               ksp           = sup->ksp;
  KSPConvergedDefaultCtx *test          = (KSPConvergedDefaultCtx *)ksp->cnvP;
  const Splitting        *s             = sup->splitting;
  const PetscInt          plainSteps    = (PetscInt)PetscMax(s->sweep.ledger.plainSteps, LEAST_PATIENCE);
  const PetscBool         singular      = SplittingSweepIsSingular(s);
  const PetscReal         spareSolves   = sup->stopping.magnifiesNullSpace ? SPARE_RAISED_SOLVES : SPARE_SOLVES;
  const PetscReal         solvesPerStep = s->whole.active ? 1 : SplittingSolvesPerStep(s);

  PetscFunctionBegin;
  sup->hasTargets = PETSC_FALSE;
  for (Goal *goal = sup->stopping.goals; goal < sup->stopping.goals + sup->stopping.count; goal++) {
    const PetscBool onEstimateAlone = (PetscBool)(!goal->met && goal->found.estimate > 0);

    if (onEstimateAlone && PetscMax(drift.parts, drift.shrunk) > HARMLESS_DRIFT) sup->start.posting.needless = PETSC_TRUE;
    goal->failedOnEstimate = PETSC_FALSE;
    if (guess.met) goal->met = PETSC_FALSE;
  }
  if (!guess.isZero) ksp->guess_zero = test->initialrtol = test->mininitialrtol = PETSC_FALSE;
  sup->start.inUse = (PetscBool)!guess.isZero;
  /* Near the solution of a singular system, an iteration sees mostly the rounding that M^-1 magnifies, and adds to the null space */
  if (singular && sup->start.inUse) sup->start.patience = 1 + PetscMin(plainSteps, ksp->max_it / OLD_SOLVERS_SHARE);
  if (!singular && !guess.met && guess.share >= NARROW_SHARE) sup->start.spareSteps = (PetscInt)(spareSolves / solvesPerStep);
  if (!guess.met) PetscCall(SetBudget(sup, drift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Readies the stopping test for a look before any iteration, with what earlier solves have measured */
static void PrepareLook(Supervisor *sup, Drift drift)
{
  Stopping *stopping = &sup->stopping;

  SupervisorSetPlainTargets(sup, (PetscBool)(sup->ksp->normtype == KSP_NORM_UNPRECONDITIONED || sup->way.atolIsTrue));
  for (PetscInt c = 0; c < stopping->count; c++) {
    const Source *source = &sup->tracks[c].source;
    Goal         *goal   = &stopping->goals[c];

    if (source->gain > 0) goal->ofB.estimate = source->gain * goal->ofB.residual;
    goal->noise     = source->noise * goal->ofB.residual;
    goal->noiseSize = source->noiseSize * goal->ofB.residual;
  }
  /* Where the operator has shrunk, the old solvers understate the error by as much */
  if (SplittingIsOld(sup->splitting)) stopping->slack *= PetscMin(1, HARMLESS_DRIFT / drift.shrunk);
}

PetscErrorCode HeadStartTake(Supervisor *sup)
{
  const PetscBool mustIterate = (PetscBool)(sup->ksp->chknorm >= 0 || KSPLeastIterations(sup->ksp) > 0);
  Splitting      *s           = sup->splitting;
  Sweep          *sweep       = &s->sweep;
  PetscBool       anyLearnt = PETSC_FALSE, worth = PETSC_FALSE;
  Drift           drift = {1, 1};
  Guess           guess;

  PetscFunctionBegin;
  if (sup->start.suits) PetscCall(MeetSources(sup, &sup->start.suits, &anyLearnt));
  if (sup->start.suits) PetscCall(IsWorthTrying(sup, anyLearnt, &worth));
  if (worth) PetscCall(ReducedMeet(&sweep->reduced, s->pc->mat, &worth, &drift));
  if (!worth) PetscFunctionReturn(PETSC_SUCCESS);
  PrepareLook(sup, drift);
  sup->start.posting.projected = PETSC_TRUE;
  sweep->reduced.mayCopy       = LedgerAdmitsCopies(&sweep->ledger, anyLearnt);
  PetscCall(GuessFromBasis(s, &sup->stopping, sup->ksp->guess_zero, &guess));
  sup->start.posting.share   = guess.share;
  sup->start.posting.isSweep = (PetscBool)(anyLearnt && sweep->reduced.fit.isCombination);
  if (!anyLearnt) LedgerRecordNewSource(&sweep->ledger, guess.share);
  PetscCall(PetscInfo(s->pc, "The basis of %" PetscInt_FMT " vectors gives %.0f%% of the digits\n", ReducedSize(&sweep->reduced), 100 * (double)guess.share));
  PetscCall(SplittingAgree(s));
  if (Failed(&s->failure)) guess.met = PETSC_FALSE;
  PetscCall(guess.met && !mustIterate ? Accept(sup) : HandOver(sup, guess, drift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The null space of one solution passes to the next through the basis, and grows. So a singular sweep begins again too. */
PetscErrorCode HeadStartDrop(Supervisor *sup)
{
  PetscFunctionBegin;
  if (sup->start.patience) PetscCall(ReducedReset(&sup->splitting->sweep.reduced));
  sup->start.inUse         = PETSC_FALSE;
  sup->start.posting.share = 0;
  sup->start.spareSteps    = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt HeadStartGetPlainSteps(const Supervisor *sup)
{
  const Posting *posting = &sup->start.posting;

  return (PetscInt)(PetscMax(sup->iterations - posting->oldSteps - posting->extraSteps, 0) / PetscMax(1 - posting->share, LEAST_REMAINDER));
}

static PetscErrorCode LearnColumn(Supervisor *sup, const Tariff *tariff, const Goal *goal, Source source)
{
  Splitting      *s      = sup->splitting;
  Sweep          *sweep  = &s->sweep;
  const PetscBool learns = (PetscBool)(sup->iterations && !goal->metAtOnce && LedgerIsSolvent(&sweep->ledger));

  PetscFunctionBegin;
  if (learns) PetscCall(ReducedLearn(&sweep->reduced, &s->system, sup->stopping.op.transpose, goal->x));
  LedgerCharge(&sweep->ledger, tariff, ReducedTakeEffort(&sweep->reduced));
  source.learnt    = (PetscBool)(source.learnt || learns);
  source.gain      = PetscMax(goal->ofB.estimate, 0) / goal->ofB.residual;
  source.noise     = goal->noise / goal->ofB.residual;
  source.noiseSize = goal->noiseSize / goal->ofB.residual;
  SourcesRecord(&sweep->sources, source);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A basis that has never helped, with no sign of a sweep, only makes the next try dearer */
static PetscBool IsClutter(const Sweep *sweep, const Posting *posting)
{
  const PetscBool signsOfSweep = (PetscBool)(sweep->ledger.hasHelped || posting->isSweep || posting->recurring > 1);

  return (PetscBool)(posting->projected && !signsOfSweep && ReducedSize(&sweep->reduced) >= FAIR_TRIAL);
}

/* Only a solution that has met a tolerance goes into the basis, so a failed solve leaves it as it was */
PetscErrorCode HeadStartLearn(Supervisor *sup)
{
  Splitting *s       = sup->splitting;
  Sweep     *sweep   = &s->sweep;
  Posting   *posting = &sup->start.posting;
  Tariff     tariff;

  PetscFunctionBegin;
  sweep->promising = PETSC_FALSE;
  if (!sup->start.suits || !ReasonIsTolerance(sup->verdict)) PetscFunctionReturn(PETSC_SUCCESS);
  if (sup->stopping.sawNullSpace) sweep->hasNullSpace = PETSC_TRUE;
  posting->recurring = SourcesCountRecurring(&sweep->sources);
  if (s->behind) posting->oldSteps = sup->iterations;
  PetscCall(SplittingGetTariff(s, &tariff));
  LedgerRecordSolve(&sweep->ledger, &tariff, posting, sup->stopping.count, sup->iterations, s->behind);
  if (IsClutter(sweep, posting)) {
    LedgerCharge(&sweep->ledger, &tariff, ReducedTakeEffort(&sweep->reduced));
    PetscCall(ReducedReset(&sweep->reduced));
  }
  for (PetscInt c = 0; c < sup->stopping.count; c++) {
    if (isnormal(sup->stopping.goals[c].ofB.residual)) PetscCall(LearnColumn(sup, &tariff, &sup->stopping.goals[c], sup->tracks[c].source));
  }
  sweep->promising = (PetscBool)(ReducedSize(&sweep->reduced) && LedgerIsSolvent(&sweep->ledger));
  if (sweep->promising && !sweep->reduced.anchor.isSet && !SplittingIsOld(s)) PetscCall(ReducedSetAnchor(&sweep->reduced, &s->system, s->pc->mat));
  PetscFunctionReturn(PETSC_SUCCESS);
}
