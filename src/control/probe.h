/*
  The probe, which finds errors that M^-1 r does not show. It iterates on A y = 0 from noise, so that y is its own error and holds
  every mode. A mode that the solver does not see stays in y, while M^-1 A y falls.
*/
#ifndef TSCSP_PROBE_OF_SOLVER_H
#define TSCSP_PROBE_OF_SOLVER_H

#include "control/ritz.h"
#include "control/round.h"
#include "iteration/steps.h"

/* Its norms are those of the system scaled to a unit diagonal, so that no unit of an unknown hides another */
typedef struct {
  Recurrence     recurrence;
  RecurrenceStep step;
  Block          before;           /* y before the last step */
  PetscReal      size, goal;       /* the norm of y, and that at which no mode is left in it */
  PetscReal      nullQuotient;     /* a y with a smaller Rayleigh quotient is a null vector */
  PetscReal      byError, bySteps; /* the largest ratios so far to M^-1 A y: of y, and of a step */
  Ritz           ritz;             /* of the steps other than GCR's */
  PetscInt       steps;
  PetscBool      isDone, foundNullSpace;
} Probe;

/* For the solver and the operator of this round. It overwrites the solver's columns. */
PetscErrorCode ProbeBegin(const Round *round, Probe *probe);
PetscErrorCode ProbeStep(Probe *probe);
/* The factor by which the solver's estimate may understate an error. It is PETSC_MAX_REAL if y is neither gone nor a null vector. */
PetscReal      ProbeGetAmplification(const Probe *probe);
PetscErrorCode ProbeDestroy(Probe *probe);

#endif
