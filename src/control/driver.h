/* The driver of one solve: guess and accept; then iterate, accept and ask the route in turn; then learn. */
#ifndef TSCSP_DRIVER_H
#define TSCSP_DRIVER_H

#include "control/request.h"
#include "control/round.h"
#include "control/setup.h"

typedef struct {
  KSPConvergedReason reason;
  PetscInt           iterations;
  PetscReal          residual; /* the true one of the worst column, or negative if it is not known */
} Result;

/* After SplittingPrepareSolve(). A failure of the PC is left for the caller to announce. */
PetscErrorCode DriverSolve(Splitting *s, Request *request, const Iteration *iteration, Result *result);

#endif
