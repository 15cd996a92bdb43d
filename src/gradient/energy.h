/* The test of a recovered gradient: the gradient of noise must have next to no energy in the curl-curl matrix. */
#ifndef TSCSP_GRADIENT_ENERGY_H
#define TSCSP_GRADIENT_ENERGY_H

#include "gradient/tangents.h"

/* Both are collective. The energy is a share of that in the diagonal alone, and never less than rounding. */
PetscErrorCode SetTestField(const Incidence *mesh, SymMatrix K, Block field);
PetscErrorCode MeasureEnergy(SymMatrix K, Block field, PetscReal *energy);

#endif
