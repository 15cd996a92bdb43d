#include "control/plan.h"
#include "subsolve/factor/factor.h"
#include "subsolve/pairamg/pairamg.h"
#include "subsolve/probe.h"
#include "subsolve/room.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#define NOT_WORTH_MOVING 3e7  /* some hundredths of a second: a small system stays where it is, and so gives the same counts in every solve */
#define LU_TIME          1.2  /* beside LDL^T, in MUMPS: it has twice the operations, but runs them far faster */
#define UMFPACK_TIME     1.5  /* beside LU by MUMPS, on a mesh in the plane */
#define GAMBLE           2    /* a second multigrid may be no better, so it must promise this many times its price */
#define SEEK_FROM        1000 /* products with H that a factorisation must cost before some tens of them are spent on looking at it first */

static PetscErrorCode OperatorDiffers(const Plan *plan, PetscBool *differs)
{
  const Mat A = plan->failure->pc->mat;

  PetscFunctionBegin;
  PetscCall(MatHasEntries(A, differs));
  if (A == plan->system->matrix && !plan->system->given) *differs = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Beside a real Cholesky factorisation, complex numbers take four times the operations, and their real block form eight */
static Price PriceOfLU(const Plan *plan)
{
  const PetscReal scalars = PetscDefined(USE_COMPLEX) ? 2 : PairingHasParts(plan->system->pairing) ? 4 : 1;

  return PriceOfWholeFactor(&plan->costs, &plan->system->pencil.W.pattern->forecast,
                            (Weight){LU_TIME * (scalars > 1 ? 2 * scalars : 1), 2 * scalars, PETSC_TRUE});
}

PetscErrorCode PlanGetWholePrice(const Plan *plan, Price *price, PetscBool *byLU)
{
  const System *system = plan->system;

  PetscFunctionBegin;
  *byLU  = system->foreign;
  *price = (Price){0};
  if (*byLU) PetscFunctionReturn(PETSC_SUCCESS);
  const Forecast *forecast = &system->pencil.W.pattern->forecast;
  const PetscReal parts    = plan->costs.isReal ? 1 : 2;
  const Price     ldlt     = PriceOfWholeFactor(&plan->costs, forecast, (Weight){parts * parts, parts, PETSC_FALSE});
  const Price     lu       = PriceOfLU(plan);
  const PetscBool hasLDLT  = (PetscBool)(FactorComplexMumps.name || (plan->costs.isReal && FactorMumps.name));

  PetscCall(OperatorDiffers(plan, byLU));
  if (!hasLDLT || lu.setUp + PriceOfAnalysis(&plan->costs).setUp < ldlt.setUp) *byLU = PETSC_TRUE;
  *price = *byLU ? lu : ldlt;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlanRecordNoRoom(Plan *plan, PetscReal bytes, PetscReal room)
{
  PetscFunctionBegin;
  plan->noRoom[0] = '\0';
  PetscCall(TextAppend(plan->noRoom, MESSAGE_LENGTH,
                       "a factorisation would be faster, but does not fit in memory (it needs %.0f MB on a rank, and %.0f MB are free)", (double)(bytes / 1e6),
                       (double)(room / 1e6)));
  if (!plan->toldOfRoom) PetscCall(TellUser(plan->failure->pc, "%s, so the solve keeps iterating. Give it more memory, or more nodes", plan->noRoom));
  plan->toldOfRoom = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRoom(Plan *plan, PetscReal bytes, PetscBool *fits)
{
  PetscReal room;

  PetscFunctionBegin;
  PetscCall(MemoryGetRoom(SystemComm(plan->system), &room));
  *fits = (PetscBool)(bytes <= room);
  if (!*fits) PetscCall(PlanRecordNoRoom(plan, bytes, room));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a solver of this price would have saved, on this operator and to the end of this solve */
static PetscReal Saving(const Plan *plan, Stake stake, Price price)
{
  return plan->spent + stake.work - (plan->solves + stake.columns) * price.solve - price.setUp;
}

static PetscBool Pays(const Plan *plan, Stake stake, Price price)
{
  return (PetscBool)(stake.urgent || Saving(plan, stake, price) > NOT_WORTH_MOVING);
}

/* Two cheap bounds come before the symbolic analysis, which takes as long as some tens of iterations */
static PetscErrorCode FactorMayPay(Plan *plan, const Pattern *pattern, Stake stake, PetscBool *may)
{
  const Price analysis = PriceOfAnalysis(&plan->costs);

  PetscFunctionBegin;
  *may = Pays(plan, stake, (Price){.setUp = analysis.setUp + analysis.solve});
  if (*may && plan->costs.leastFactor == 0) PetscCall(CostsMeasureWidth(pattern, &plan->costs));
  if (*may) *may = Pays(plan, stake, (Price){.setUp = plan->costs.leastFactor});
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stronger coarsening cannot help where the smooth vectors are not the constants, as with edge elements */
static PetscErrorCode SecondMultigridPays(Plan *plan, const Subsolve *sub, Stake stake, PetscBool *pays)
{
  const Price     price     = PriceOfMultigrid(&plan->costs, STAGE_SECOND_MULTIGRID);
  const PetscReal total     = price.setUp + price.solve;
  const PetscBool available = (PetscBool)(PCPairAMGCanTryHarder(sub->ksp->pc) && sub->stage == STAGE_MULTIGRID && !sub->provenIndefinite);
  RowSums         survey    = {0};

  PetscFunctionBegin;
  *pays = (PetscBool)(available && (stake.urgent || stake.work > GAMBLE * (price.setUp + stake.columns * price.solve)));
  if (*pays) PetscCall(SubsolveSurveyRows(sub, &survey));
  if (*pays) *pays = (PetscBool)(survey.nearZero || sub->hints->nearNullSpace.count);
  if (*pays && plan->costs.leastFactor == 0) PetscCall(CostsMeasureWidth(sub->H.pattern, &plan->costs));
  if (*pays) *pays = (PetscBool)(plan->noRoom[0] || plan->costs.leastFactor > total);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the two factorisations, those that pay, the better first. Once H needs pivots, iterating with it seldom beats the whole matrix. */
static PetscErrorCode RankFactors(Plan *plan, Subsolve *sub, Stake stake, PetscBool realIsNew, Stage stages[2], Price prices[2], int *count)
{
  const Price     real    = PriceOfRealFactor(&plan->costs, &sub->H.pattern->forecast);
  const PetscBool hasReal = (PetscBool)(realIsNew && Pays(plan, stake, real));
  Price           whole   = {0};
  PetscBool       byLU;

  PetscFunctionBegin;
  *count = 0;
  if (plan->mayFactorWhole) PetscCall(PlanGetWholePrice(plan, &whole, &byLU));
  const PetscBool hasWhole = (PetscBool)(plan->mayFactorWhole && Pays(plan, stake, whole));

  if (hasReal && plan->mayFactorWhole && !sub->provenIndefinite && real.setUp > SEEK_FROM * plan->costs.entries) PetscCall(SubsolveSeekNegative(sub));
  const PetscBool wholeFirst = (PetscBool)(plan->mayFactorWhole && (sub->provenIndefinite || Saving(plan, stake, whole) > Saving(plan, stake, real)));

  if (wholeFirst && !hasWhole) PetscFunctionReturn(PETSC_SUCCESS);
  for (int turn = 0; turn < 2; turn++) {
    const PetscBool isWhole = (PetscBool)(wholeFirst == !turn);

    if (!(isWhole ? hasWhole : hasReal)) continue;
    stages[*count]     = isWhole ? STAGE_WHOLE : STAGE_FACTORED;
    prices[(*count)++] = isWhole ? whole : real;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindFactor(Plan *plan, Subsolve *sub, Stake stake, PetscBool realIsNew, Stage *next)
{
  PetscBool goOn = (PetscBool)(!plan->noRoom[0] && (realIsNew || plan->mayFactorWhole));
  PetscReal room;
  Stage     stages[2];
  Price     prices[2];
  int       count = 0;

  PetscFunctionBegin;
  if (goOn) PetscCall(FactorMayPay(plan, sub->H.pattern, stake, &goOn));
  if (goOn && !sub->H.pattern->forecast.known) PetscCall(CheckRoom(plan, PriceOfAnalysis(&plan->costs).bytes, &goOn));
  if (!goOn) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FactorForecast((PetscObject)sub->ksp, sub->H));
  PetscCall(RankFactors(plan, sub, stake, realIsNew, stages, prices, &count));
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MemoryGetRoom(SystemComm(plan->system), &room));
  for (int k = count - 1; k >= 0; k--) {
    PetscCall(PetscInfo(plan->failure->pc, "Factoring %s would cost %.2g, %.2g a solve and %.0f MB, where %.2g is at stake\n",
                        stages[k] == STAGE_WHOLE ? "the whole matrix" : "the subsystem", (double)prices[k].setUp, (double)prices[k].solve,
                        (double)(prices[k].bytes / 1e6), (double)(plan->spent + stake.work)));
    if (prices[k].bytes <= room) *next = stages[k];
  }
  if (*next == STAGE_NONE) PetscCall(PlanRecordNoRoom(plan, PetscMin(prices[0].bytes, prices[count - 1].bytes), room));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlanFindWhole(Plan *plan, Subsolve *sub, Stage *next)
{
  PetscFunctionBegin;
  *next = STAGE_NONE;
  PetscCall(FindFactor(plan, sub, (Stake){.columns = 1}, PETSC_FALSE, next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlanFindNext(Plan *plan, Subsolve *sub, Stake stake, Stage *next)
{
  PetscBool second;

  PetscFunctionBegin;
  *next = STAGE_NONE;
  if (sub->stage == STAGE_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SecondMultigridPays(plan, sub, stake, &second));
  if (!second) PetscCall(FindFactor(plan, sub, stake, (PetscBool)(sub->stage < STAGE_FACTORED), next));
  if (!second && *next == STAGE_NONE && plan->noRoom[0]) PetscCall(SecondMultigridPays(plan, sub, stake, &second));
  if (second) *next = STAGE_SECOND_MULTIGRID;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlanForesee(const Plan *plan, const Subsolve *sub)
{
  PetscReal room;

  PetscFunctionBegin;
  if (sub->H.pattern->forecast.known) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MemoryGetRoom(SystemComm(plan->system), &room));
  if (PriceOfAnalysis(&plan->costs).bytes <= room) PetscCall(FactorForecast((PetscObject)sub->ksp, sub->H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlanPrefersUmfpack(const Plan *plan, PetscBool *prefers)
{
  PetscReal room;

  PetscFunctionBegin;
  *prefers = PETSC_FALSE;
  if (!PetscDefined(HAVE_SUITESPARSE) || plan->costs.ranks > 1 || plan->system->foreign) PetscFunctionReturn(PETSC_SUCCESS);
  const Price     lu    = PriceOfLU(plan);
  const PetscReal saved = plan->solves * SavingOfUmfpackSolve(&plan->costs, &plan->system->pencil.W.pattern->forecast);

  if (saved <= UMFPACK_TIME * lu.setUp + NOT_WORTH_MOVING) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MemoryGetRoom(SystemComm(plan->system), &room));
  *prefers = (PetscBool)(lu.bytes <= room);
  PetscFunctionReturn(PETSC_SUCCESS);
}
