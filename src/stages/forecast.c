#include "stages/forecast.h"
#include "algebra/separators.h"
#include "events.h"
#include "random.h"
#include "subsolve/factor/factor.h"

static PetscErrorCode Analyse(const Task *task, SymMatrix H)
{
  Outcome outcome;

  PetscFunctionBegin;
  PetscCall(TaskCheckMemory(task, (MemoryRequest){.bytes = BytesOfAnalysis(&task->size)}, &outcome));
  if (outcome.status == BUILD_OK) CallWithOwnRand(CholmodForecast((PetscObject)task->failure->pc, H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TaskPriceFactor(const Task *task, SymMatrix H, FactorKind kind, PetscReal limit, Price *price)
{
  Forecast       *forecast = &H.pattern->forecast;
  const PetscBool analyses = (PetscBool)(task->isAboutToMove && task->size.ranks == 1 && !forecast->order);

  PetscFunctionBegin;
  *price = PriceOfAnyFactor(&task->size);
  if (price->setUp >= limit) PetscFunctionReturn(PETSC_SUCCESS);
  if (analyses || !forecast->known) {
    PetscCall(PetscLogEventBegin(Splitting_Price, task->failure->pc, 0, 0, 0));
    if (!forecast->known) PetscCall(PatternEstimateFactor(H.pattern, forecast));
    if (analyses) PetscCall(Analyse(task, H));
    PetscCall(PetscLogEventEnd(Splitting_Price, task->failure->pc, 0, 0, 0));
  }
  *price = PriceOfNewFactor(&task->size, forecast, kind);
  PetscFunctionReturn(PETSC_SUCCESS);
}
