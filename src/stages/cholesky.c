/* Two stages of the splitting with factored subsystems: in single precision, and in double. */
#include "stages/direct.h"
#include "stages/forecast.h"
#include "stages/splitting.h"
#include "subsolve/direct.h"
#include "subsolve/factor/mixed.h"
#include "subsolve/probe.h"

/* Solves that gain eight digits: for a real matrix, for definite W and T, and else as many as PETSc allows, since nothing bounds them */
#define REAL_SOLVES       3
#define DEFINITE_SOLVES   20
#define INDEFINITE_SOLVES 10000
#define REFINED_SOLVE     3 /* substitutions in single precision, for one of those */

#define SEEK_FROM 1000 /* products; a dearer factorisation is worth some tens of them, to see first whether it would meet a negative pivot */

static PetscErrorCode Applies(const Task *task, PetscBool *applies)
{
  *applies = SplittingIsOurChoice(task);
  return PETSC_SUCCESS;
}

/*
  The route comes here from a stage that has left its subsystem in the nested KSP, unless there was no memory for any. Once the price may
  win, that stage's cycle is asked whether the factorisation would succeed.
*/
static PetscErrorCode GetPriceOfKind(Task *task, FactorKind kind, PetscReal limit, Price *price)
{
  Subsolve *sub   = task->choices->nested;
  Facts    *facts = &task->facts;

  PetscFunctionBegin;
  *price = (Price){.setUp = PETSC_MAX_REAL};
  if (!sub->H.pattern) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TaskPriceFactor(task, sub->H, kind, limit, price));
  const PetscBool mayGoDirect = ChoicesAllowDirect(task->choices);

  if (mayGoDirect && task->isAboutToMove && sub->H.pattern->forecast.known && !facts->indefinite && !facts->wasSearched) {
    PetscCall(SubsolveSeekNegativeByCycle(sub));
    facts->wasSearched = PETSC_TRUE;
    facts->indefinite  = sub->provenIndefinite;
  }
  price->solve = CostTimes(facts->indefinite && mayGoDirect ? INDEFINITE_SOLVES : task->size.isReal ? REAL_SOLVES : DEFINITE_SOLVES, price->solve, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetPrice(Task *task, PetscReal limit, Price *price)
{
  return GetPriceOfKind(task, CholeskyKind(&task->size), limit, price);
}

/* Iterating with a subsystem that needs pivots seldom beats a direct solver */
static PetscErrorCode Factor(Task *task, Subsolve *sub, const char *flaw[])
{
  const PetscBool mayPivot = (PetscBool)(!ChoicesAllowDirect(task->choices) || task->facts.indefinite || task->isLastResort);
  const PetscBool isDear = (PetscBool)(PriceOfFactor(&task->size, &sub->H.pattern->forecast, CholeskyKind(&task->size)).setUp > SEEK_FROM * task->size.entries);

  PetscFunctionBegin;
  PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "factored, since %s", SplittingIsSmall(task) ? "it is small" : "multigrid was given up"));
  if (!mayPivot && isDear) PetscCall(SubsolveSeekNegative(sub));
  if (!sub->provenIndefinite) PetscCall(SubsolveFactor(sub, mayPivot));
  if (mayPivot || !sub->provenIndefinite) PetscFunctionReturn(PETSC_SUCCESS);
  FailureClear(task->failure);
  *flaw = NOT_DEFINITE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Task *task, Solver *solver, Outcome *outcome)
{
  return BuildSplitting(task, &task->hints, Factor, solver, outcome);
}

const Stage StageCholesky = {"the factored subsystem", PETSC_TRUE, Applies, GetPrice, Build, PC_SPLITTING_STAGE_AUTO};

static PetscErrorCode SingleApplies(const Task *task, PetscBool *applies)
{
  *applies = (PetscBool)(SplittingIsOurChoice(task) && FactorSingleMumps.name && (task->choices->stage || !SplittingIsSmall(task)));
  return PETSC_SUCCESS;
}

static PetscErrorCode SinglePrice(Task *task, PetscReal limit, Price *price)
{
  const Pattern *pattern = task->choices->nested->H.pattern;

  PetscFunctionBegin;
  *price = (Price){.setUp = PETSC_MAX_REAL};
  if (!pattern || task->facts.indefinite || !SinglePrecisionIsPromising(task)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetPriceOfKind(task, InSinglePrecision(CholeskyKind(&task->size), &pattern->forecast, SubsystemIsLowRank(&pattern->forecast)), limit, price));
  price->solve = CostTimes(REFINED_SOLVE, price->solve, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorInSingle(Task *task, Subsolve *sub, const char *flaw[])
{
  const PetscBool mayLeave = (PetscBool)(ChoicesAllowDirect(task->choices) && !task->choices->stage && !task->isLastResort);

  PetscFunctionBegin;
  PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "factored, %s", task->choices->stage ? "as asked" : "since multigrid was given up"));
  PetscCall(TaskOrderFactor(task, sub->H));
  PetscCall(SubsolveFactorInSingle(sub));
  if (sub->provenIndefinite && mayLeave) *flaw = NOT_DEFINITE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SingleBuild(Task *task, Solver *solver, Outcome *outcome)
{
  PetscFunctionBegin;
  PetscCall(BuildSplitting(task, &task->hints, FactorInSingle, solver, outcome));
  if (outcome->status != BUILD_UNFIT || !Failed(task->failure)) PetscFunctionReturn(PETSC_SUCCESS);
  FailureClear(task->failure);
  task->facts.needsDouble = PETSC_TRUE;
  *outcome                = (Outcome){.status = BUILD_DECLINED, .why = TOO_FEW_DIGITS};
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Stage StageSingleCholesky = {"the subsystem in single precision", PETSC_TRUE, SingleApplies, SinglePrice, SingleBuild,
                                   PC_SPLITTING_STAGE_SINGLE_SUBSYSTEM};
