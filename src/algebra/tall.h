/* A number of real vectors, as a tall matrix V, and its products with pairs. Each product reads V once. */
#ifndef TSCSP_TALL_H
#define TSCSP_TALL_H

#include "algebra/block.h"

typedef struct {
  PetscInt    rows, count;
  PetscReal **vectors;
} Tall;

/* A new last vector: this factor times the real (0) or imaginary (1) part of the column x */
PetscErrorCode TallAppend(Tall *V, PetscReal factor, Block x, int part);
PetscErrorCode TallFree(Tall *V);

/* So many of the vectors, from the first on. It shares them with V. */
static inline Tall TallRange(Tall V, PetscInt first, PetscInt count)
{
  return (Tall){V.rows, count, count ? V.vectors + first : NULL};
}

/* y = V^T x, summed over the ranks. y has a row for each vector. */
PetscErrorCode TallMultTranspose(MPI_Comm comm, Tall V, Block x, Block y);
/* x += V y */
PetscErrorCode TallMultAdd(Tall V, Block y, Block x);
/* V = V U, for a real U */
PetscErrorCode TallRotate(Tall *V, Block U);

#endif
