/* The prices of the solvers that a splitting has now. */
#ifndef TSCSP_TARIFF_H
#define TSCSP_TARIFF_H

#include "control/splitting.h"

/* One iteration on one column. A wary one is not of COCG. */
PetscReal      SplittingGetCostOfStep(const Splitting *s, const Costs *costs, PetscBool wary);
PetscErrorCode SplittingGetTariff(const Splitting *s, Tariff *tariff);

#endif
