/* The interpolations that BoomerAMG has made for a matrix, kept for later values. Those then need only the Galerkin products. */
#ifndef TSCSP_INTERPOLATIONS_H
#define TSCSP_INTERPOLATIONS_H

#include "algebra/sparse.h"
#include "algebra/symmetric.h"

#define MOST_LEVELS 32 /* BoomerAMG stops at 25, and we put at most three above its own */

typedef struct {
  Sparse     P;
  PetscReal *diagonal, *rowSums; /* of the matrix that it was made for */
} Interpolation;

typedef struct {
  Interpolation levels[MOST_LEVELS];
  PetscInt      count;
  PetscInt      reused; /* the first so many come from earlier values */
} Interpolations;

/* Collective. It takes P over, as the interpolation to the rows of A. */
PetscErrorCode InterpolationsAppend(Interpolations *kept, SymMatrix A, Sparse *P);
/* Collective. Whether it still suits these values. */
PetscErrorCode InterpolationFits(const Interpolation *interpolation, SymMatrix A, PetscBool *fits);
/* Destroys all but the first so many */
PetscErrorCode InterpolationsTruncate(Interpolations *kept, PetscInt count);

#endif
