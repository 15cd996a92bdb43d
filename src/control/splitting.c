#include <tscsp.h>
#include "control/splitting.h"
#include "method/recipe.h"
#include "random.h"
#include "subsolve/apply.h"
#include "subsolve/options.h"
#include "subsolve/probe.h"
#include "subsolve/traits.h"
#include "system/fixed.h"
#include "system/setup.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

void SplittingInitialise(Splitting *s, PC pc, const Method *method)
{
  s->pc                   = pc;
  s->failure              = (Failure){.pc = pc, .errorIfFailure = &pc->erroriffailure};
  s->input.needsW         = method->needsW;
  s->input.keepsSymmetric = method->shifted;
  s->system.failure       = &s->failure;
  s->columns.system       = &s->system;
  s->scheme.system        = &s->system;
  s->scheme.method        = method;
  s->route.factorLimit    = PETSC_DECIDE;
  s->route.fallback       = PETSC_TRUE;
  s->sweep.reduced.most   = DEFAULT_REUSE_VECTORS;
  s->route.plan.system = s->whole.system = &s->system;
  s->route.plan.failure                  = &s->failure;
}

PetscErrorCode SplittingGetSubsolve(Splitting *s, int index, Subsolve **sub)
{
  PetscFunctionBegin;
  *sub = &s->scheme.sub[index];
  if (!(*sub)->ksp) PetscCall(SubsolveCreate(&s->failure, index, *sub));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildSubsystem(Splitting *s, int index, Recipe recipe)
{
  Subsolve *sub;
  SymMatrix H;

  PetscFunctionBegin;
  if (s->current[index] && RecipeEqual(recipe, s->scheme.recipes[index])) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SplittingGetSubsolve(s, index, &sub));
  PetscCall(SchemeComposeMatrix(&s->scheme, index, recipe, &H));
  PetscCall(SubsolveSetMatrix(sub, H, &s->hints));
  PetscCall(RouteChoose(&s->route, sub));
  s->scheme.recipes[index] = recipe;
  s->current[index]        = (PetscBool)(!Failed(&s->failure) && !s->route.wantsWhole);
  s->setUpCount += !s->route.wantsWhole;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pilot that cannot be solved with leaves the parameters at 1, where the subsystems may still work */
static PetscErrorCode ChooseParameters(Splitting *s)
{
  Scheme         *scheme  = &s->scheme;
  const Method   *method  = scheme->method;
  const PetscBool missing = (PetscBool)(scheme->givenAlpha == 0 || (method->hasOmega && scheme->givenOmega == 0));
  const PetscBool matters = (PetscBool)(method->shifted || s->kind == OUTER_STATIONARY);

  PetscFunctionBegin;
  scheme->alpha       = scheme->givenAlpha > 0 ? scheme->givenAlpha : 1;
  scheme->omega       = scheme->givenOmega > 0 ? scheme->givenOmega : 1;
  scheme->rate        = -1;
  scheme->estimate[0] = '\0';
  if (!missing || !matters || !method->choose || scheme->standIn) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(method->pilots) && !RecipeEqual(method->pilots[k], (Recipe){0}); k++) {
    PetscCall(BuildSubsystem(s, 0, method->pilots[k]));
    if (s->current[0]) {
      PetscCall(method->choose(scheme));
      break;
    }
    FailureClear(&s->failure);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Suits the strength of a multigrid cycle to the method and the outer iteration */
static PetscErrorCode SetDemand(Splitting *s)
{
  Scheme        *scheme = &s->scheme;
  SubsolveDemand demand = scheme->method->squared && s->kind != OUTER_HALF_STEP ? DEMAND_SQUARED : DEMAND_NONE;

  PetscFunctionBegin;
  if (s->kind == OUTER_STATIONARY) demand = DEMAND_STATIONARY;
  if (demand == DEMAND_SQUARED && s->kind == OUTER_KRYLOV && scheme->alpha == 1 && !scheme->standIn) demand = DEMAND_CORRECTED;
  PetscCall(SchurReset(&s->schur));
  SourcesForgetGains(&s->sweep.sources);
  for (int k = 0; k < scheme->count; k++) {
    scheme->sub[k].demand = demand;
    PetscCall(SubsolveStrengthen(&scheme->sub[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropSubsystems(Splitting *s)
{
  PetscFunctionBegin;
  for (int k = 0; k < MOST_SUBSYSTEMS; k++) {
    PetscCall(SubsolveReset(&s->scheme.sub[k]));
    s->current[k] = PETSC_FALSE;
  }
  s->scheme.count = 0;
  PetscCall(ReuseFree(&s->reuse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If it turns out not to fit, the route has subsystems again */
static PetscErrorCode BuildWhole(Splitting *s, PetscBool manySolves)
{
  const Subsolve *sub      = s->scheme.sub;
  const Findings  findings = {sub->provenIndefinite, (PetscBool)(sub->singular || (s->whole.singular && s->whole.raised)), manySolves};

  PetscFunctionBegin;
  if (s->system.foreign && !s->toldOfForeign)
    PetscCall(TellUser(
        s->pc,
        "the matrix is not complex symmetric, even after a scaling and without a border, so it is factored by LU. Give its symmetric part as the Pmat to have it split, or use -pc_type lu"));
  if (s->system.foreign) s->toldOfForeign = PETSC_TRUE;
  PetscCall(DropSubsystems(s));
  /* A type that we left there would hide the user's later choice of the same */
  if (sub->chosenType) PetscCall(SubsolveSetType(s->scheme.sub, PCNONE));
  CallWithOwnRand(WholeFactor(&s->whole, &s->route.plan, &s->schur, (PetscObject)sub->ksp, findings));
  s->setUpCount += s->whole.active;
  s->route.wantsWhole = (PetscBool)(s->whole.active || Failed(&s->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each unknown of a border costs one application of M^-1. Many can cost more than a direct solver does. */
static PetscErrorCode WeighBorder(Splitting *s)
{
  Subsolve       *sub    = s->scheme.sub;
  Plan           *plan   = &s->route.plan;
  const PetscReal solves = SplittingSolvesPerStep(s);
  Stage           next   = STAGE_NONE;

  PetscFunctionBegin;
  if (s->system.border.size <= NARROW_BORDER || !plan->mayFactorWhole || Failed(&s->failure)) PetscFunctionReturn(PETSC_SUCCESS);
  plan->spent += CostOfBorder(&plan->costs, solves * CostOfSubsolve(&plan->costs, sub));
  PetscCall(PlanFindWhole(plan, sub, &next));
  if (next == STAGE_WHOLE) PetscCall(RouteLeave(&s->route, sub, next, 0, "would cost more, with so wide a border"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chooses the parameters, and builds the solvers that are not current */
static PetscErrorCode BuildScheme(Splitting *s)
{
  Scheme *scheme = &s->scheme;
  Recipe  recipes[MOST_SUBSYSTEMS];

  PetscFunctionBegin;
  PetscCall(WholeReset(&s->whole));
  PetscCall(ChooseParameters(s));
  scheme->count = scheme->method->subsystems(scheme, recipes);
  if (scheme->standIn) scheme->count = 1;
  for (int k = 0; k < scheme->count; k++) {
    Subsolve *sub;

    PetscCall(SplittingGetSubsolve(s, k, &sub));
    if (!Failed(&s->failure)) PetscCall(BuildSubsystem(s, k, recipes[k]));
  }
  if (s->route.wantsWhole) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetDemand(s));
  PetscCall(WeighBorder(s));
  if (!Failed(&s->failure)) PetscCall(ReuseStart(&s->reuse, scheme, (PetscBool)(s->kind == OUTER_HALF_STEP)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Splitting *s)
{
  PetscFunctionBegin;
  s->sweep.ledger.renewals++;
  s->sweep.reduced.anchor.isSet = s->sweep.isWave = PETSC_FALSE;
  SourcesForgetGains(&s->sweep.sources);
  /* A wide border makes the first step dearer than a probe */
  s->route.isWatched = (PetscBool)(s->kind == OUTER_HALF_STEP && s->system.border.size <= NARROW_BORDER);
  if (!s->route.wantsWhole) PetscCall(BuildScheme(s));
  if (!s->route.wantsWhole) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BuildWhole(s, PETSC_FALSE));
  if (!s->route.wantsWhole) PetscCall(BuildScheme(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Who names a method, a parameter, a solver or an iteration gets it */
static PetscErrorCode FindWhetherFree(Splitting *s, PetscBool heedsIteration)
{
  const Scheme   *scheme = &s->scheme;
  const PetscBool named  = (PetscBool)(strcmp(scheme->method->name, PCTSCSP) != 0 || scheme->givenAlpha > 0 || scheme->standIn);
  const PetscBool bound  = (PetscBool)(heedsIteration && (s->namedIteration || OuterIsFragile(s->kind)));
  PetscBool       preonly;
  Subsolve       *sub;

  PetscFunctionBegin;
  s->route.plan.mayFactorWhole = PETSC_FALSE;
  if (named || bound || !s->route.fallback) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SplittingGetSubsolve(s, 0, &sub));
  if (!sub->hasReadOptions) PetscCall(SubsolveSetFromOptions(sub));
  PetscCall(SubsolveReadRequest(sub));
  PetscCall(SubsolveIsPreonly(sub, &preonly));
  s->route.plan.mayFactorWhole = (PetscBool)(preonly && sub->request == REQUEST_AUTOMATIC);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Pmat on the nested KSP is one */
static PetscErrorCode TakeStandIn(Splitting *s)
{
  Mat standIn = NULL;

  PetscFunctionBegin;
  if (s->scheme.sub[0].ksp) PetscCall(SubsolveTakeUserMatrix(&s->scheme.sub[0], &standIn));
  if (!standIn) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&s->scheme.standIn));
  s->scheme.standIn = standIn;
  SplittingOutdate(s);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rebuild(Splitting *s)
{
  Scheme *scheme = &s->scheme;

  PetscFunctionBegin;
  FailureClear(&s->failure);
  for (int k = 0; k < MOST_SUBSYSTEMS; k++) s->current[k] = PETSC_FALSE;
  scheme->stale = scheme->hasShares = s->yardstickTried = PETSC_FALSE;
  PetscCheck(
      SystemHasEntries(&s->system) || s->system.foreign || scheme->standIn, SystemComm(&s->system), PETSC_ERR_ARG_WRONGSTATE,
      "The operator is matrix-free, and the subsystems need entries. Give an assembled Pmat to KSPSetOperators(), W and T to PCSplittingSetMatrices(), or a stand-in for W + T to PCSplittingSetSubsystemMatrix()");
  if (!s->system.foreign) PetscCall(HintsCollect(s->pc, &s->system, s->input.W, &s->geometry, &s->hints));
  if (!s->system.foreign) PetscCall(SchemeReadV(scheme));
  PetscCall(RouteBegin(&s->route, MOST_SUBSYSTEMS, scheme->sub));
  PetscCall(Build(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the solvers are in working order, and the user has changed none of them */
static PetscBool SolversAreIntact(const Splitting *s)
{
  PetscBool intact = PETSC_TRUE;

  for (int k = 0; k < s->scheme.count; k++) intact = (PetscBool)(intact && s->current[k] && s->scheme.sub[k].ksp->pc->setupcalled);
  return intact;
}

static PetscErrorCode ReadOperator(Splitting *s, PetscBool mayKeep)
{
  PetscBool keep = (PetscBool)(mayKeep && !Failed(&s->failure) && !OuterIsFragile(s->kind));

  PetscFunctionBegin;
  s->pc->setupcalled = PETSC_FALSE; /* until the set-up ends, so that a program that catches an error cannot use half of one */
  s->behind          = PETSC_FALSE;
  s->sweep.ledger.readings++;
  SourcesForgetGains(&s->sweep.sources);
  FailureClear(&s->failure);
  PetscCall(SchurReset(&s->schur));
  /* The iteration of the last solve is a good guess for the next, but no ground to refuse a matrix */
  PetscCall(FindWhetherFree(s, (PetscBool)(s->knowsIteration || s->solving)));
  s->knowsIteration = PETSC_FALSE;
  s->whole.active   = PETSC_FALSE;
  s->input.dm       = s->pc->dm;
  s->input.asItIs   = (PetscBool)(s->scheme.standIn || s->scheme.V);
  s->input.takesAny = s->route.plan.mayFactorWhole;
  PetscCall(SystemSetUp(&s->system, s->pc->pmat, &s->input, s->samePattern));
  if (!s->system.foreign) PetscCall(FindWhetherFree(s, PETSC_TRUE));
  if (Failed(&s->failure)) PetscFunctionReturn(PETSC_SUCCESS);
  keep = (PetscBool)(keep && !s->system.foreign && SolversAreIntact(s));
  if (keep) PetscCall(ReuseDecide(&s->reuse, &s->scheme, &keep));
  if (keep) s->scheme.stale = PETSC_TRUE;
  else PetscCall(Rebuild(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The set-up waits for the solve, which may find that the basis has the answer */
static void Postpone(Splitting *s)
{
  const PetscBool usable = (PetscBool)(s->pc->setupcalled && !Failed(&s->failure) && SolversAreIntact(s));

  s->behind = (PetscBool)(s->reuse.enabled && s->sweep.promising && s->sweep.reduced.anchor.isSet && usable);
  s->sweep.ledger.postponed += s->behind;
}

PetscErrorCode SplittingSetUp(Splitting *s)
{
  PetscFunctionBegin;
  s->samePattern = (PetscBool)(s->pc->flag == SAME_NONZERO_PATTERN && (s->samePattern || !s->behind));
  PetscCall(TakeStandIn(s));
  Postpone(s);
  if (s->behind) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReadOperator(s, PETSC_TRUE));
  PetscCall(FailureAnnounceSetUp(&s->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Within a solve, the supervisor announces a failure */
PetscErrorCode SplittingCatchUp(Splitting *s, PetscBool mayKeep)
{
  PetscFunctionBegin;
  if (!s->behind) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(PC_SetUp, s->pc, 0, 0, 0));
  PetscCall(ReadOperator(s, mayKeep));
  PetscCall(PetscLogEventEnd(PC_SetUp, s->pc, 0, 0, 0));
  s->pc->setupcalled = PETSC_TRUE;
  s->failure.ofSetUp = Failed(&s->failure);
  if (!s->solving) PetscCall(FailureAnnounceSetUp(&s->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingRefresh(Splitting *s)
{
  PetscFunctionBegin;
  for (int k = 0; k < s->scheme.count && !Failed(&s->failure); k++) {
    Subsolve *sub = &s->scheme.sub[k];

    if (sub->ksp->pc->setupcalled) continue;
    PetscCall(SchurReset(&s->schur));
    PetscCall(RouteChoose(&s->route, sub));
    PetscCall(s->route.wantsWhole ? Build(s) : SubsolveStrengthen(sub));
    PetscCall(FailureAnnounceSetUp(&s->failure));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCSetUp() watches the Pmat alone, but an LU is of the operator */
static PetscErrorCode DropFactorsOfOldOperator(Splitting *s)
{
  PetscBool        readable, current;
  PetscObjectState state;

  PetscFunctionBegin;
  if (!s->whole.active || s->whole.package || s->pc->reusepreconditioner) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatHasEntries(s->pc->mat, &readable));
  PetscCall(WholeIsOf(&s->whole, readable ? s->pc->mat : s->pc->pmat, &current));
  PetscCall(PetscObjectStateGet((PetscObject)s->pc->pmat, &state));
  if (current || s->pc->pmat != s->system.matrix || state != s->system.matrixState) PetscFunctionReturn(PETSC_SUCCESS);
  s->samePattern = PETSC_FALSE;
  Postpone(s);
  if (!s->behind) SplittingOutdate(s);
  s->route.endedWhole = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MUMPS factors fastest, but on a mesh in the plane its solves are slow */
static PetscErrorCode SuitManySolves(Splitting *s)
{
  const Whole *whole = &s->whole;
  PetscBool    pays;

  PetscFunctionBegin;
  PetscCall(WholeIsOf(whole, s->pc->mat, &pays));
  if (!pays || !whole->package || whole->package == &FactorCholmod || whole->raised) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PlanPrefersUmfpack(&s->route.plan, &pays));
  if (!pays) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TextAppend(s->route.trail, MESSAGE_LENGTH, "; MUMPS costs more over %.0f solves", (double)s->route.plan.solves));
  PetscCall(BuildWhole(s, PETSC_TRUE));
  if (!s->route.wantsWhole) PetscCall(Build(s));
  PetscCall(FailureAnnounceSetUp(&s->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingPrepare(Splitting *s, OuterKind kind, PetscBool namedIteration)
{
  const PetscBool otherKind       = (PetscBool)(kind != s->kind);
  const PetscBool otherParameters = (PetscBool)((kind == OUTER_STATIONARY) != (s->kind == OUTER_STATIONARY) && !s->scheme.method->shifted);

  PetscFunctionBegin;
  s->kind           = kind;
  s->namedIteration = namedIteration;
  /* The set-up came before the user's choice, or before we could know of it */
  PetscCall(FindWhetherFree(s, PETSC_TRUE));
  if (s->route.wantsWhole && !s->route.plan.mayFactorWhole) SplittingOutdate(s);
  PetscCall(DropFactorsOfOldOperator(s));
  s->knowsIteration = PETSC_TRUE;
  PetscCall(PCSetUp(s->pc));
  if (otherKind || !SolversAreIntact(s)) PetscCall(SplittingCatchUp(s, PETSC_TRUE));
  s->knowsIteration = PETSC_FALSE;
  if (s->failure.ofSetUp) PetscFunctionReturn(PETSC_SUCCESS);
  FailureClear(&s->failure);
  for (int k = 0; k < s->scheme.count; k++) SubsolveForgive(&s->scheme.sub[k]);
  PetscCall(SplittingRefresh(s));
  PetscCall(SuitManySolves(s));
  if (Failed(&s->failure) || s->whole.active) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->scheme.stale && OuterIsFragile(kind)) PetscCall(Rebuild(s));
  else if (otherParameters) PetscCall(Build(s));
  else if (otherKind) PetscCall(SetDemand(s));
  PetscCall(FailureAnnounceSetUp(&s->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingRenew(Splitting *s)
{
  PetscFunctionBegin;
  if (!s->behind) ReuseRecordLoss(&s->reuse);
  PetscCall(s->behind ? SplittingCatchUp(s, PETSC_FALSE) : Rebuild(s));
  s->failure.ofSetUp = Failed(&s->failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingMoveOn(Splitting *s, Stage next, PetscReal work, const char why[])
{
  PetscFunctionBegin;
  FailureClear(&s->failure);
  PetscCall(RouteLeave(&s->route, s->scheme.sub, next, work, why));
  for (int k = 0; k < s->scheme.count; k++) {
    Subsolve *sub = &s->scheme.sub[k];

    if (next != STAGE_WHOLE) sub->lessons.stage = PetscMax(sub->lessons.stage, next);
    s->current[k] = PETSC_FALSE;
  }
  PetscCall(Build(s));
  s->failure.ofSetUp = Failed(&s->failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingGetYardstick(Splitting *s, Subsolve **yardstick)
{
  const PetscBool needed = SplittingNeedsYardstick(s);
  SymMatrix       H;

  PetscFunctionBegin;
  if (needed && !s->yardstickTried && !Failed(&s->failure)) {
    if (!s->yardstick.ksp) PetscCall(SubsolveCreate(&s->failure, MOST_SUBSYSTEMS, &s->yardstick));
    PetscCall(SchemeComposeMatrix(&s->scheme, 0, (Recipe){.w = 1, .t = 1}, &H));
    PetscCall(SubsolveSetMatrix(&s->yardstick, H, &s->hints));
    PetscCall(RouteChoose(&s->route, &s->yardstick));
    s->yardstickTried = PETSC_TRUE;
    s->yardstickWorks = (PetscBool)!Failed(&s->failure);
    FailureClear(&s->failure);
  }
  *yardstick = needed && s->yardstickTried && s->yardstickWorks ? &s->yardstick : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingFollowOperator(Splitting *s)
{
  PetscBool same;

  PetscFunctionBegin;
  if (Failed(&s->failure) || s->system.fixed.followed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SystemIsReadFrom(&s->system, s->pc->mat, &same));
  if (!same) PetscCall(SystemFollowOperator(&s->system, s->pc->mat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingAgree(Splitting *s)
{
  PetscFunctionBegin;
  for (int k = 0; k < s->scheme.count && !Failed(&s->failure); k++) PetscCall(SubsolveAgree(&s->scheme.sub[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingGetNonlinearity(const Splitting *s, PetscReal *tolerance, KSPType *type)
{
  PetscReal own;

  PetscFunctionBegin;
  *tolerance = 0;
  *type      = NULL;
  for (int k = 0; k < s->scheme.count; k++) {
    PetscCall(SubsolveGetNonlinearity(&s->scheme.sub[k], &own));
    if (own > *tolerance) PetscCall(KSPGetType(s->scheme.sub[k].ksp, type));
    *tolerance = PetscMax(*tolerance, own);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SplittingOutdate(Splitting *s)
{
  s->pc->setupcalled = PETSC_FALSE;
  s->current[0]      = PETSC_FALSE;
}

PetscErrorCode SplittingResetSubsystems(Splitting *s)
{
  PetscFunctionBegin;
  PetscCall(DropSubsystems(s));
  PetscCall(WholeReset(&s->whole));
  PetscCall(RouteReset(&s->route));
  PetscCall(SchurReset(&s->schur));
  PetscCall(SubsolveReset(&s->yardstick));
  PetscCall(SymMatrixDestroy(&s->scheme.realV));
  PetscCall(HintsFree(&s->hints));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingResetSweep(Splitting *s)
{
  PetscFunctionBegin;
  PetscCall(ReducedReset(&s->sweep.reduced));
  s->sweep = (Sweep){.reduced = s->sweep.reduced};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingReset(Splitting *s)
{
  Mat *matrices[] = {&s->input.W, &s->input.T, &s->scheme.V, &s->scheme.standIn};

  PetscFunctionBegin;
  FailureClear(&s->failure);
  PetscCall(SplittingResetSubsystems(s));
  PetscCall(SplittingResetSweep(s));
  s->behind = PETSC_FALSE;
  PetscCall(SystemReset(&s->system));
  PetscCall(ColumnsFree(&s->columns));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(matrices); k++) PetscCall(MatDestroy(matrices[k]));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(s->scheme.work); k++) PetscCall(BlockFree(&s->scheme.work[k]));
  if (s->input.parts[0]) s->input.layout = PC_SPLITTING_LAYOUT_AUTO;
  for (int k = 0; k < 2; k++) PetscCall(ISDestroy(&s->input.parts[k]));
  PetscCall(GeometryFree(&s->geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingDestroy(Splitting *s)
{
  PetscFunctionBegin;
  PetscCall(SplittingReset(s));
  for (int k = 0; k < MOST_SUBSYSTEMS; k++) PetscCall(SubsolveDestroy(&s->scheme.sub[k]));
  PetscCall(SubsolveDestroy(&s->yardstick));
  PetscFunctionReturn(PETSC_SUCCESS);
}
