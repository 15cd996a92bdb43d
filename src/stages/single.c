/* Two stages of LDL^T for W + iT in single precision, under the Krylov method: with block low-rank factors, and with full ones. */
#include "events.h"
#include "optional.h"
#include "stages/direct.h"
#include "stages/forecast.h"
#include "stages/splitting.h"
#include "subsolve/factor/mixed.h"
#include "subsolve/factor/status.h"

/* Substitutions in the test of new factors and in the probe, and for each solve with its checks */
#define FIRST_SUBSTITUTIONS 4
#define SUBSTITUTIONS       4
#define LOW_RANK_EXTRA      1.5 /* times as many */

#define FAILURE_RATE 0.1 /* a guess at how often the factors must be made again in double precision. It keeps small ones there. */

typedef struct {
  Mixed    mixed;
  Pattern *pattern; /* that it was analysed for */
} Data;

static PetscErrorCode Applies(const Task *task, PetscBool *applies)
{
  PetscFunctionBegin;
  PetscCall(SplittingMayBeReplaced(task, applies));
  *applies = (PetscBool)(*applies && FactorSingleMumps.name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static FactorKind Kind(const Task *task, PetscBool isLowRank)
{
  return InSinglePrecision(LdltKind(task), &task->problem->normal.pencil.W.pattern->forecast, isLowRank);
}

static Price PriceWithRefinement(const Task *task, PetscBool isLowRank)
{
  const PetscReal extra    = isLowRank ? LOW_RANK_EXTRA : 1;
  const Forecast *forecast = &task->problem->normal.pencil.W.pattern->forecast;
  Price           price    = PriceOfNewFactor(&task->size, forecast, Kind(task, isLowRank));

  price.setUp += extra * FIRST_SUBSTITUTIONS * CostOfColumns(price.solve, 1) + FAILURE_RATE * PriceOfFactor(&task->size, forecast, LdltKind(task)).setUp;
  price.solve = CostTimes(extra * SUBSTITUTIONS, price.solve, 0);
  if (isLowRank) price.bytes *= LOW_RANK_STORAGE;
  return price;
}

static PetscErrorCode GetPrice(Task *task, PetscBool isLowRank, PetscReal limit, Price *price)
{
  const SymMatrix W = task->problem->normal.pencil.W;

  PetscFunctionBegin;
  *price = (Price){.setUp = PETSC_MAX_REAL};
  if (!SinglePrecisionIsPromising(task)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TaskPriceFactor(task, W, Kind(task, PETSC_FALSE), limit, price));
  if (W.pattern->forecast.known) *price = PriceWithRefinement(task, isLowRank);
  DirectLeaveMemoryToMumps(task, price);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SingleTellIfMissing(const Task *task)
{
  const Forecast *forecast = &task->problem->normal.pencil.W.pattern->forecast;
  const Price     ofSingle = PriceWithRefinement(task, PETSC_FALSE), ofDouble = PriceOfNewFactor(&task->size, forecast, LdltKind(task));
  const PetscBool isCheaper = (PetscBool)(ofSingle.setUp + CostOfColumns(ofSingle.solve, 1) < ofDouble.setUp + CostOfColumns(ofDouble.solve, 1));

  return isCheaper && !task->choices->stage && SinglePrecisionIsPromising(task) ? TellIfMissing(task->failure->pc, OPTIONAL_SINGLE_MUMPS) : PETSC_SUCCESS;
}

static PetscErrorCode ApplyLogged(BlockOperator solve, Mixed *mixed, Block r, Block z)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_SubSolve, mixed->owner, 0, 0, 0));
  PetscCall(solve(mixed, r, z));
  PetscCall(PetscLogEventEnd(Splitting_SubSolve, mixed->owner, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* COCG bears the rounding of one substitution. Any other Krylov method takes M^-1 for linear, and gets a refined solve. */
static PetscErrorCode Substitute(void *mixed, PETSC_UNUSED PetscBool transpose, Block r, Block z)
{
  return ApplyLogged(MixedSubstitute, (Mixed *)mixed, r, z);
}

static PetscErrorCode Solve(void *mixed, PETSC_UNUSED PetscBool transpose, Block r, Block z)
{
  return ApplyLogged(MixedSolve, (Mixed *)mixed, r, z);
}

static PetscErrorCode Describe(const Solver *solver, char text[], size_t size)
{
  const Mixed *mixed = &((Data *)solver->data)->mixed;

  return TextAppend(text, size, "direct solver: %s LDL^T by %s in single precision%s; a step of refinement contracts by %.0e\n",
                    mixed->parts == 2 ? "complex" : "real", mixed->package->name, mixed->isLowRank ? ", block low-rank" : "", (double)mixed->contraction);
}

static PetscErrorCode Destroy(Solver *solver)
{
  Data *data = (Data *)solver->data;

  PetscFunctionBegin;
  PetscCall(MixedDestroy(&data->mixed));
  PetscCall(PatternDestroy(&data->pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An earlier analysis of the pattern is kept */
static PetscErrorCode Factor(const Task *task, PetscBool isLowRank, Solver *solver, FactorOutcome *outcome)
{
  const Pencil *pencil = &task->problem->normal.pencil;
  const int     parts  = task->size.isReal ? 1 : 2;
  Data         *data   = (Data *)solver->data;

  PetscFunctionBegin;
  if (pencil->W.pattern != data->pattern || parts != data->mixed.parts) {
    PetscCall(Destroy(solver));
    PetscCall(MixedCreate(DirectOwner(task), parts, isLowRank, &data->mixed));
    data->pattern = pencil->W.pattern;
    data->pattern->references++;
  }
  PetscCall(PetscLogEventBegin(Splitting_SubSetUp, DirectOwner(task), 0, 0, 0));
  PetscCall(MixedFactor(&data->mixed, (SymMatrix[]){pencil->W, pencil->T}, task->choices->memoryBudget, outcome));
  PetscCall(PetscLogEventEnd(Splitting_SubSetUp, DirectOwner(task), 0, 0, 0));
  if (outcome->error) PetscCall(Destroy(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Task *task, PetscBool isLowRank, Solver *solver, Outcome *outcome)
{
  FactorOutcome result;

  PetscFunctionBegin;
  PetscCall(DirectCreate(solver, sizeof(Data), Describe, Destroy));
  solver->columns = &task->problem->columns;
  PetscCall(TaskOrderFactor(task, task->problem->normal.pencil.W));
  PetscCall(Factor(task, isLowRank, solver, &result));
  *outcome = (Outcome){!result.error ? BUILD_OK : result.error == MAT_FACTOR_OUTMEMORY ? BUILD_NO_MEMORY : BUILD_DECLINED, TOO_FEW_DIGITS, result.room};
  if (outcome->status == BUILD_DECLINED) task->facts.needsDouble = PETSC_TRUE;
  if (outcome->status != BUILD_OK) PetscFunctionReturn(PETSC_SUCCESS);
  Mixed *mixed = &((Data *)solver->data)->mixed;

  PetscCall(DirectSetUp(solver, (Core){Solve, mixed, MakePair(1, 0), WIDEST_BLOCK}, PETSC_FALSE,
                        PriceOfFactor(&task->size, &task->problem->normal.pencil.W.pattern->forecast, Kind(task, isLowRank))));
  solver->half.apply         = Substitute;
  solver->usesHalf           = PETSC_TRUE;
  solver->traits.isSymmetric = PETSC_TRUE;
  if (task->choices->kind != OUTER_HALF_STEP) solver->traits.stepCost = CostTimes(mixed->steps, solver->traits.stepCost, 0);
  task->setUps++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LowRankPrice(Task *task, PetscReal limit, Price *price)
{
  return GetPrice(task, PETSC_TRUE, limit, price);
}

static PetscErrorCode LowRankBuild(Task *task, Solver *solver, Outcome *outcome)
{
  return Build(task, PETSC_TRUE, solver, outcome);
}

const Stage StageLowRank = {"block low-rank LDL^T", PETSC_FALSE, Applies, LowRankPrice, LowRankBuild, PC_SPLITTING_STAGE_LOW_RANK};

static PetscErrorCode FullPrice(Task *task, PetscReal limit, Price *price)
{
  return GetPrice(task, PETSC_FALSE, limit, price);
}

static PetscErrorCode FullBuild(Task *task, Solver *solver, Outcome *outcome)
{
  return Build(task, PETSC_FALSE, solver, outcome);
}

const Stage StageSingle = {"LDL^T in single precision", PETSC_FALSE, Applies, FullPrice, FullBuild, PC_SPLITTING_STAGE_SINGLE};
