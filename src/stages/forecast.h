/*
  The forecast of a factor, for the stages that price one. An estimate gathers nothing. A symbolic analysis takes as long as some tens of
  iterations and needs the whole graph, so only a single rank makes one, once the route is about to move. The factorisation then uses its order.
*/
#ifndef TSCSP_FORECAST_H
#define TSCSP_FORECAST_H

#include "stages/stage.h"

/* Gives H's pattern a forecast, unless it has one */
PetscErrorCode TaskEstimateFactor(const Task *task, SymMatrix H);
/* On one rank it gives the pattern CHOLMOD's ordering too, which is better than that of MUMPS */
PetscErrorCode TaskOrderFactor(const Task *task, SymMatrix H);
/* It does so too, unless the price of any factor is above the limit */
PetscErrorCode TaskPriceFactor(const Task *task, SymMatrix H, FactorKind kind, PetscReal limit, Price *price);
/*
  Gives a price the solve of an indefinite system that takes so many steps of COCG. Another Krylov method takes more, since it restarts.
  There is no price beyond PETSc's default limit on the iterations, or under a low one.
*/
void TaskPriceSteps(const Task *task, PetscReal steps, Cost step, Price *price);

#endif
