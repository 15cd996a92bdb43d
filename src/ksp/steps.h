/* The accelerations. */
#ifndef TSCSP_STEPS_H
#define TSCSP_STEPS_H

#include "ksp/iteration.h"

/* One step: it updates z, r, squares and estimates, and decides nothing */
typedef PetscErrorCode (*IterationStep)(Iteration *it);
PetscErrorCode StepCG(Iteration *it);
PetscErrorCode StepCOCG(Iteration *it);
PetscErrorCode StepSafe(Iteration *it);
PetscErrorCode StepChebyshev(Iteration *it);
PetscErrorCode StepStationary(Iteration *it);

#endif
