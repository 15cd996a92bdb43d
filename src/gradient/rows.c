#include "gradient/rows.h"
#include "gradient/overlap.h"

/*
  The mean row of the scaled matrix has 11 entries or more beside the diagonal in space, and 6 at most in the plane, where
  factors are as fast as AMS. Their squares sum to 0.7 or more, as a matrix with so large a null space needs; to 0.2 for a Laplacian, and 0.3 for a solid.
  One in three of the couplings within a face is positive, whatever the signs of the edges.
*/
#define STRIDE         17 /* rows; a prime, so that it meets every component of a vector field */
#define SHORTEST_ROW   7
#define LEAST_SQUARES  0.45
#define LEAST_POSITIVE 0.05

/* Tetrahedra give 17 entries at most in the lowest order, and from 25 on in the second, unless the mesh is very small */
#define LONG_ROW 20

static inline void Tally(PetscReal entry, PetscReal weight, PetscReal sums[3])
{
  sums[0] += entry != 0 ? weight : 0;
  sums[1] += weight * PetscSqr(entry);
  sums[2] += weight * PetscSqr(PetscMax(entry, 0));
}

PetscErrorCode HasRowsOfCurlCurl(SymMatrix K, PetscBool *has, PetscBool *areLong)
{
  const Pattern *p       = K.pattern;
  PetscReal      sums[4] = {0}, *rows = sums + 3, *scale;

  PetscFunctionBegin;
  PetscCall(SymMatrixGetUnitScale(K, &scale));
  for (PetscInt i = 0; i < p->rows->n; i += STRIDE) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) Tally(K.lower[e] * scale[i] * scale[p->column[e]], 2, sums);
    *rows += scale[i] > 0 && p->start[i + 1] > p->start[i];
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) {
    if (p->remoteRow[e] % STRIDE == 0) Tally(K.remote[e] * scale[p->remoteRow[e]] * scale[p->rows->n + p->remoteGhost[e]], 1, sums);
  }
  PetscCall(PetscFree(scale));
  PetscCall(ReduceSum(p->rows->comm, 4, sums));
  *has     = (PetscBool)(sums[0] > SHORTEST_ROW * *rows && sums[1] > LEAST_SQUARES * *rows && sums[2] > LEAST_POSITIVE * *rows);
  *areLong = (PetscBool)(sums[0] > LONG_ROW * *rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}
