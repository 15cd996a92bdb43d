/* How much more of an error an old solver may hide under new values, than it did at the baseline of the sweep. */
#ifndef TSCSP_GROWTH_H
#define TSCSP_GROWTH_H

#include "reduced/baseline.h"
#include "stages/solver.h"

typedef struct {
  Change    change;     /* since the baseline */
  Pair      parts;      /* the sizes of the real and the imaginary part */
  PetscBool hasMoved;   /* the baseline is not the operator that the solver was built for */
  PetscBool isMeasured; /* since the baseline was set: */
  Pair      weakest;    /* the Rayleigh quotients of W and of T in the modes that the solver magnifies most */
} Growth;

/* For the amplification at the baseline. It is 1 for values that are near the baseline, and PETSC_MAX_REAL where nothing bounds it */
PetscErrorCode GrowthGetFactor(Growth *growth, Solver *solver, Mat A, PetscReal amplification, PetscReal *factor);

#endif
