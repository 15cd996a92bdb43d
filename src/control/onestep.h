/* Accurate factors of the operator need no iteration: one step, and the check of its residual. */
#ifndef TSCSP_ONESTEP_H
#define TSCSP_ONESTEP_H

#include "control/request.h"
#include "stages/solver.h"

PetscErrorCode OneStepSuffices(const Solver *solver, const Request *request, PetscBool *suffices);
/* Improves each open column, and tells the acceptance test what the error then is */
PetscErrorCode OneStepTake(Solver *solver, Acceptance *acceptance, PetscBool fromZero);

#endif
