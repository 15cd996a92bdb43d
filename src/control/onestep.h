/* The factors of the operator need no iteration to begin with: one substitution, which the acceptance test then judges. */
#ifndef TSCSP_ONESTEP_H
#define TSCSP_ONESTEP_H

#include "control/request.h"
#include "control/setup.h"

PetscErrorCode OneStepApplies(const Solver *solver, const Request *request, PetscBool *applies);
/* Improves each open column, and gives the acceptance test a bound on the error */
PetscErrorCode OneStepTake(Splitting *s, Acceptance *acceptance, PetscBool fromZero);
/* Whether the last step, if there was one, has changed each open column little */
PetscBool OneStepHasGivenDigits(const Acceptance *acceptance);

#endif
