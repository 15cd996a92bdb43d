#include "stages/forecast.h"
#include "algebra/separators.h"
#include "events.h"
#include "random.h"
#include "subsolve/factor/factor.h"

#define MOST_STEPS   10000
#define RESTART_LOSS 1.5 /* the steps of GMRES(30) over those of COCG: 1 for a wave that radiates, and up to 3 among resonances */

PetscErrorCode TaskEstimateFactor(const Task *task, SymMatrix H)
{
  PetscFunctionBegin;
  if (H.pattern->forecast.known) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(Splitting_Price, task->failure->pc, 0, 0, 0));
  PetscCall(PatternEstimateFactor(H.pattern, &H.pattern->forecast));
  PetscCall(PetscLogEventEnd(Splitting_Price, task->failure->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(const Task *task, SymMatrix H)
{
  Outcome outcome;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_Price, task->failure->pc, 0, 0, 0));
  PetscCall(TaskCheckMemory(task, (MemoryRequest){.bytes = BytesOfAnalysis(&task->size)}, &outcome));
  if (outcome.status == BUILD_OK) CallWithOwnRand(CholmodForecast((PetscObject)task->failure->pc, H));
  PetscCall(PetscLogEventEnd(Splitting_Price, task->failure->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TaskOrderFactor(const Task *task, SymMatrix H)
{
  PetscFunctionBegin;
  PetscCall(TaskEstimateFactor(task, H));
  if (task->size.ranks == 1 && !H.pattern->forecast.order) PetscCall(Analyse(task, H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TaskPriceFactor(const Task *task, SymMatrix H, FactorKind kind, PetscReal limit, Price *price)
{
  const Forecast *forecast = &H.pattern->forecast;

  PetscFunctionBegin;
  *price = PriceOfAnyFactor(&task->size);
  if (price->setUp >= limit) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(task->isAboutToMove ? TaskOrderFactor(task, H) : TaskEstimateFactor(task, H));
  *price = PriceOfNewFactor(&task->size, forecast, kind);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void TaskPriceSteps(const Task *task, PetscReal steps, Cost step, Price *price)
{
  if (steps > MOST_STEPS || task->facts.allowsFewSteps) price->setUp = PETSC_MAX_REAL;
  else price->solve = CostTimes(task->choices->kind == OUTER_HALF_STEP ? steps : RESTART_LOSS * steps, step, 0);
}
