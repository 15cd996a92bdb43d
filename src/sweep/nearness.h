/* Whether new values are so near the baseline of a sweep that they cannot have hidden a mode from the solver. */
#ifndef TSCSP_NEARNESS_H
#define TSCSP_NEARNESS_H

#include "stages/solver.h"

typedef struct {
  Pair      change;     /* of the real and the imaginary part: see BaselineMeasure() */
  Pair      parts;      /* their sizes */
  PetscBool hasMoved;   /* the baseline is not the operator that the solver was built for */
  PetscBool isMeasured; /* since the baseline was set: */
  Pair      weakest;    /* the Rayleigh quotients of W and of T in the modes that the solver magnifies most */
} Nearness;

PetscErrorCode NearnessDecide(Nearness *nearness, Solver *solver, Mat A, PetscBool *isNear);

#endif
