/* An orthonormal basis V of the real and the imaginary parts of earlier solutions. Being real, it keeps V^T N V complex symmetric. */
#ifndef TSCSP_BASIS_H
#define TSCSP_BASIS_H

#include "algebra/tall.h"

#define CACHED_READ 0.4 /* what a vector costs for each further column of one pass, beside the first */

typedef struct {
  Tall      V;
  Block     parts;          /* real and triangular: column j holds the coordinates of the part that has brought vector j */
  Block     source, shares; /* the last right-hand side, and its products with the first so many vectors */
  PetscReal reads;          /* of whole vectors, so far */
} SweepBasis;

/* For a pass of so many columns over so many vectors */
static inline void BasisCountPass(SweepBasis *basis, PetscInt vectors, PetscInt columns)
{
  basis->reads += vectors * (1 + CACHED_READ * (columns - 1));
}

PetscErrorCode BasisFree(SweepBasis *basis);
/* y = V^T x */
PetscErrorCode BasisProject(SweepBasis *basis, MPI_Comm comm, Block x, Block y);
/* Likewise for right-hand sides. A multiple of the last one needs no pass over V. */
PetscErrorCode BasisProjectSources(SweepBasis *basis, MPI_Comm comm, Block x, Block y);
/* Adds what is new in the parts of the column x, which it overwrites, up to the most vectors. An x that is not finite adds nothing. */
PetscErrorCode BasisAdd(SweepBasis *basis, MPI_Comm comm, PetscInt most, Block x);
/* Makes it a basis of the latest so many parts alone. The new V is the old one times U, which the caller frees. */
PetscErrorCode BasisKeepLatest(SweepBasis *basis, MPI_Comm comm, PetscInt count, Block *U);

#endif
