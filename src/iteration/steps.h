/* The accelerations. */
#ifndef TSCSP_STEPS_H
#define TSCSP_STEPS_H

#include "iteration/recurrence.h"

/* One step: it updates squares and estimates, and decides nothing */
typedef PetscErrorCode (*RecurrenceStep)(Recurrence *it);
PetscErrorCode StepCG(Recurrence *it);
PetscErrorCode StepCOCG(Recurrence *it);
PetscErrorCode StepGCR(Recurrence *it);
PetscErrorCode StepChebyshev(Recurrence *it);
PetscErrorCode StepStationary(Recurrence *it);

#endif
