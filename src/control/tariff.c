#include "control/tariff.h"

PetscReal SplittingGetCostOfStep(const Splitting *s, const Costs *costs, PetscBool wary)
{
  const PetscBool halfStep = (PetscBool)(s->kind == OUTER_HALF_STEP);
  const PetscReal solves   = (s->system.border.size > NARROW_BORDER ? 2 : 1) * SplittingSolvesPerStep(s);

  return solves * CostOfSubsolve(costs, s->scheme.sub) + CostOfIteration(costs, (PetscBool)(halfStep && !wary));
}

PetscErrorCode SplittingGetTariff(const Splitting *s, Tariff *tariff)
{
  const Pattern  *pattern  = s->system.pencil.W.pattern;
  const PetscBool foreseen = (PetscBool)(pattern && pattern->forecast.known);
  Costs           costs    = s->route.plan.costs;
  Price           whole;
  PetscBool       byLU;

  PetscFunctionBegin;
  if (costs.rows == 0) PetscCall(CostsGuess(&s->system, &costs));
  *tariff = (Tariff){.reading = CostOfReading(&costs), .product = CostOfProduct(&costs), .vector = CostOfBasisVector(&costs)};
  if (!s->whole.active) {
    tariff->step    = SplittingGetCostOfStep(s, &costs, PETSC_FALSE);
    tariff->renewal = s->reuse.setUpCost * SplittingSolvesPerStep(s) * CostOfSubsolve(&costs, s->scheme.sub);
  }
  if (!s->whole.active && !(s->sweep.isWave && foreseen)) PetscFunctionReturn(PETSC_SUCCESS);
  if (foreseen) PetscCall(PlanGetWholePrice(&s->route.plan, &whole, &byLU));
  else whole = PriceOfUnforeseenFactor(&costs, s->whole.lu.needs);
  tariff->renewal = whole.setUp;
  tariff->direct  = whole.solve;
  if (s->whole.active) tariff->step = whole.solve;
  PetscFunctionReturn(PETSC_SUCCESS);
}
