#include <tscsp.h>
#include "control/route.h"
#include "events.h"
#include "subsolve/build.h"
#include "subsolve/direct.h"
#include "subsolve/factor/factor.h"
#include "subsolve/options.h"
#include "subsolve/pairamg/pairamg.h"
#include "subsolve/probe.h"
#include "subsolve/traits.h"
#include <petsc/private/kspimpl.h>

#define ALWAYS_FACTORED 4000 /* rows; beyond, multigrid is faster even on a tridiagonal matrix */
#define RETRY_SHARE     0.1  /* of the work on later operators, that may go into trying the cheap stages again */

/* Our own cycle is strengthened whoever chose it. Any other solver is left as the user has set it. */
static PetscErrorCode TakeAsGiven(Subsolve *sub)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "%s, as asked", ((PetscObject)sub->ksp->pc)->type_name));
  PetscCall(SubsolveBuildAsItIs(sub));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)sub->ksp->pc, &ours, PCPAIRAMG, PCPAIRAMS, ""));
  if (ours) PetscCall(SubsolveIsCycle(sub, &sub->polynomial.allowed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *const stageNames[] = {"multigrid", "the second multigrid", "the factored subsystem"};

PetscErrorCode RouteReset(Route *route)
{
  PetscFunctionBegin;
  PetscCall(PatternDestroy(&route->pattern));
  route->endedWhole = route->wantsWhole = PETSC_FALSE;
  route->wasted = route->since = 0;
  route->trail[0] = route->plan.noRoom[0] = '\0';
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeginWithWhole(Route *route)
{
  PetscBool byLU;
  Price     price;

  PetscFunctionBegin;
  PetscCall(PlanGetWholePrice(&route->plan, &price, &byLU));
  PetscCall(TextAppend(route->trail, MESSAGE_LENGTH, "earlier values have ended at the whole matrix"));
  route->since += price.setUp;
  route->wantsWhole = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RouteBegin(Route *route, int count, Subsolve subs[])
{
  Plan     *plan    = &route->plan;
  Pattern  *pattern = plan->system->pencil.W.pattern;
  PetscBool same    = (PetscBool)(pattern && pattern == route->pattern);

  PetscFunctionBegin;
  if (!same && pattern && route->pattern) PetscCall(PatternEqual(pattern, route->pattern, &same));
  route->since += plan->spent;
  route->trail[0] = plan->noRoom[0] = '\0';
  route->wantsWhole                 = plan->system->foreign;
  plan->spent = plan->solves = 0;
  plan->costs                = (Costs){0};
  if (!same || (route->wasted > 0 && RETRY_SHARE * route->since >= route->wasted)) {
    route->endedWhole = PETSC_FALSE;
    route->wasted = route->since = 0;
    for (int k = 0; k < count; k++) subs[k].lessons.stage = STAGE_MULTIGRID;
  }
  if (!same) {
    PetscCall(PatternDestroy(&route->pattern));
    route->pattern = pattern;
    if (pattern) pattern->references++;
  }
  if (pattern) PetscCall(CostsCreate(plan->system, pattern, &plan->costs));
  if (route->endedWhole && plan->mayFactorWhole) PetscCall(BeginWithWhole(route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal CostOfSetUp(const Route *route, const Subsolve *sub)
{
  const Costs *costs = &route->plan.costs;

  return sub->stage == STAGE_FACTORED ? PriceOfRealFactor(costs, &sub->H.pattern->forecast).setUp : PriceOfMultigrid(costs, sub->stage).setUp;
}

PetscErrorCode RouteLeave(Route *route, Subsolve *sub, Stage next, PetscReal work, const char why[])
{
  const char *name = sub->stage == STAGE_MULTIGRID && sub->hints->gradient && WITH_HYPRE ? "AMS" : stageNames[sub->stage];

  PetscFunctionBegin;
  PetscCall(TextAppend(route->trail, MESSAGE_LENGTH, "%s%s %s", route->trail[0] ? "; " : "", name, why));
  PetscCall(PetscInfo(sub->parent, "The route moves on: %s %s\n", name, why));
  route->wasted += CostOfSetUp(route, sub) + route->plan.spent + work;
  route->since      = 0;
  route->plan.spent = route->plan.solves = 0;
  if (next == STAGE_WHOLE) route->wantsWhole = route->endedWhole = PETSC_TRUE;
  else sub->lessons.stage = next;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Waves and flat elements are cheaper to see in the matrix than in a hierarchy. AMS is dear enough to look for a wave every time. */
static PetscErrorCode LookAtMatrix(const Route *route, Subsolve *sub, PetscBool byAMS, PetscBool *wave, PetscBool *dominant)
{
  const PetscBool mayBeWave = (PetscBool)(route->plan.mayFactorWhole && !route->plan.noRoom[0]);
  RowSums         survey    = {0};

  PetscFunctionBegin;
  *wave = *dominant = PETSC_FALSE;
  if (sub->stage != STAGE_MULTIGRID) PetscFunctionReturn(PETSC_SUCCESS);
  if (!byAMS) PetscCall(SubsolveSurveyRows(sub, &survey));
  *dominant = survey.dominant;
  if (mayBeWave && (byAMS || survey.negative)) PetscCall(SubsolveSeekNegative(sub));
  *wave                = (PetscBool)(mayBeWave && sub->provenIndefinite);
  const PetscBool flat = (PetscBool)(survey.stretched && survey.nearZero && sub->hints->blockSize == 1);

  if (flat && WITH_HYPRE && !*wave) sub->stage = STAGE_SECOND_MULTIGRID;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Options for hypre's AMS ask for that one */
static PetscErrorCode TakeAMS(Subsolve *sub)
{
  PetscBool byHypre;

  PetscFunctionBegin;
  PetscCall(SubsolveHasOptions(sub, "pc_hypre_", &byHypre));
  PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "%sAMS, since a discrete gradient is attached", byHypre ? "hypre's " : ""));
  PetscCall(SubsolveSetType(sub, byHypre ? PCHYPRE : PCPAIRAMS));
  PetscCall(SubsolveBuildAsItIs(sub));
  sub->polynomial.allowed = (PetscBool)!byHypre;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cycle leaves a null space out. Where multipliers fix that part of the solution it is needed, and a raised diagonal brings it back. */
static PetscErrorCode BuildCycle(Subsolve *sub, PetscBool second)
{
  PetscFunctionBegin;
  if (second) PCPairAMGTryHarder(sub->ksp->pc);
  PetscCall(SubsolveBuildAsItIs(sub));
  if (!sub->hints->constrained || SubsolveIsRaised(sub) || !SubsolveGetFindings(sub).singular) PetscFunctionReturn(PETSC_SUCCESS);
  SubsolveSetRaise(sub, PETSC_TRUE);
  PetscCall(BuildCycle(sub, second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If it is not fit for use, it says why in *flaw. With the rigid-body modes, GAMG solves slender bodies that coarsening by unknowns cannot */
static PetscErrorCode TryMultigrid(const Route *route, Subsolve *sub, PetscBool dominant, const char *flaw[])
{
  const PetscBool second = (PetscBool)(sub->stage == STAGE_SECOND_MULTIGRID), hasModes = (PetscBool)(sub->hints->nearNullSpace.count > 0);
  PetscReal       lowest;

  PetscFunctionBegin;
  PetscCall(SubsolveSetType(sub, WITH_HYPRE && !(second && hasModes) ? PCPAIRAMG : PCGAMG));
  PetscCall(BuildCycle(sub, second));
  PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "%s, since it is large", second ? "a second, dearer multigrid" : "multigrid"));
  const CoarseFindings findings = PCPairAMGGetFindings(sub->ksp->pc);

  if (findings.indefinite) sub->provenIndefinite = PETSC_TRUE;
  sub->polynomial.allowed = PETSC_TRUE;
  sub->polynomial.trusted = (PetscBool)(dominant && WITH_HYPRE && !findings.indefinite);
  const PetscBool inDoubt = (PetscBool)(findings.unresolved || !(route->isWatched || sub->polynomial.trusted));

  if (inDoubt && !Failed(sub->failure)) {
    lowest = -1;
    if (!sub->provenIndefinite) PetscCall(SubsolveProbe(sub, &lowest));
    if (lowest < 0) *flaw = "does not contract (the matrix is not positive definite)";
    else if (lowest < WORST_CYCLE) *flaw = "does not contract (it misses the smooth errors)";
    else PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, " and a cycle contracts by %.2f", (double)PetscMax(1 - lowest, 0)));
  } else if (sub->polynomial.trusted) PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, " and its diagonal dominates, so a cycle contracts"));
  if (!WITH_HYPRE) PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "; GAMG, since there is no hypre"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryFactors(const Route *route, Subsolve *sub, PetscBool small, const char *flaw[])
{
  const PetscBool mayPivot = (PetscBool)(!route->plan.mayFactorWhole || route->plan.noRoom[0] || sub->provenIndefinite);

  PetscFunctionBegin;
  PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "factored, since %s",
                       small             ? "it is small"
                       : route->trail[0] ? "multigrid was given up"
                                         : "multigrid was given up on earlier values"));
  PetscCall(SubsolveFactor(sub, mayPivot));
  if (sub->provenIndefinite && !mayPivot) *flaw = "is not positive definite";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeCheapest(Route *route, Subsolve *sub)
{
  const PetscBool byAMS = (PetscBool)(sub->hints->gradient && WITH_HYPRE);
  const PetscBool small = (PetscBool)(!byAMS && sub->H.pattern->rows->N <= (route->factorLimit < 0 ? ALWAYS_FACTORED : route->factorLimit));

  PetscFunctionBegin;
  CheckFor(
      sub->parent, !byAMS || sub->hints->dimension || sub->hints->interpolation, PETSC_ERR_ARG_WRONGSTATE,
      "A discrete gradient is attached, and AMS needs the vertices with it. Call PCSetCoordinates() or PCSplittingSetInterpolation(), or use -splitting_pc_type cholesky");
  if (route->plan.costs.rows == 0) PetscCall(CostsCreate(route->plan.system, sub->H.pattern, &route->plan.costs));
  while (!route->wantsWhole) {
    const PetscBool hadRoom = (PetscBool)!route->plan.noRoom[0];
    const char     *flaw    = NULL;
    PetscBool       wave, dominant;
    Stage           next;

    sub->stage     = small ? STAGE_FACTORED : sub->lessons.stage;
    sub->reason[0] = '\0';
    PetscCall(LookAtMatrix(route, sub, byAMS, &wave, &dominant));
    if (wave) flaw = "does not contract (the matrix is not positive definite)";
    else if (sub->stage == STAGE_FACTORED) PetscCall(TryFactors(route, sub, small, &flaw));
    else PetscCall(byAMS ? TakeAMS(sub) : TryMultigrid(route, sub, dominant, &flaw));
    if (!flaw && !Failed(sub->failure)) break;
    PetscCall(PlanFindNext(&route->plan, sub, (Stake){.columns = 1, .urgent = PETSC_TRUE}, &next));
    /* Without room for the next, a stage that was left unbuilt in its favour gets a second turn */
    const PetscBool unbuilt = (PetscBool)(wave || (flaw && sub->stage == STAGE_FACTORED));

    if (next == STAGE_NONE && !(unbuilt && hadRoom && route->plan.noRoom[0])) break;
    FailureClear(sub->failure);
    if (next != STAGE_NONE)
      PetscCall(RouteLeave(route, sub, next, 0, flaw ? flaw : sub->stage == STAGE_FACTORED ? "is singular" : "does not contract (its set-up has failed)"));
  }
  route->since += CostOfSetUp(route, sub);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RouteChoose(Route *route, Subsolve *sub)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_SubSetUp, sub->parent, 0, 0, 0));
  if (!sub->hasReadOptions) PetscCall(SubsolveSetFromOptions(sub));
  PetscCall(SubsolveReadRequest(sub));
  sub->reason[0] = '\0';
  sub->stage     = STAGE_NONE;
  if (SubsolveIsEmpty(sub)) PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "it has no unknowns"));
  else if (sub->request == REQUEST_AS_GIVEN) PetscCall(TakeAsGiven(sub));
  else if (sub->request == REQUEST_CHOLESKY) {
    PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "factored, as asked"));
    PetscCall(SubsolveFactor(sub, PETSC_TRUE));
  } else PetscCall(TakeCheapest(route, sub));
  PetscCall(PetscLogEventEnd(Splitting_SubSetUp, sub->parent, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
