#include "gradient/rows.h"
#include "gradient/overlap.h"

/*
  The mean row of the scaled matrix has 11 entries or more beside the diagonal in space, and 6 at most in the plane, where
  factors are as fast as AMS. Their squares sum to 0.6 or more, as a matrix with so large a null space needs; to 0.2 for a Laplacian, and 0.3 for a solid.
  One in three of the couplings within a face is positive, whatever the signs of the edges.
*/
#define STRIDE         17 /* rows; a prime, so that it meets every component of a vector field */
#define SHORTEST_ROW   7
#define LEAST_SQUARES  0.45
#define LEAST_POSITIVE 0.05

/* Tetrahedra give 17 entries at most in the lowest order, and from 25 on in the second, unless the mesh is very small */
#define LONG_ROW 20

/* Over the sampled rows */
typedef struct {
  PetscReal rows, entries, squares, positiveSquares;
} Sums;

/* An entry left of the diagonal stands for one on the right too. So the sums do not depend on the ranks. */
static inline void Tally(PetscReal entry, Sums *sums)
{
  sums->entries += entry != 0 ? 2 : 0;
  sums->squares += 2 * PetscSqr(entry);
  sums->positiveSquares += 2 * PetscSqr(PetscMax(entry, 0));
}

PetscErrorCode HasRowsOfCurlCurl(SymMatrix K, PetscBool *has, PetscBool *areLong)
{
  const Pattern *p = K.pattern;
  const PetscInt n = p->rows->n, first = p->rows->rstart;
  Sums           sums = {0};
  PetscReal     *scale;

  PetscFunctionBegin;
  PetscCall(SymMatrixGetUnitScale(K, &scale));
  for (PetscInt i = (STRIDE - first % STRIDE) % STRIDE, r = 0; i < n; i += STRIDE) {
    const PetscReal before = sums.entries;

    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) Tally(K.lower[e] * scale[i] * scale[p->column[e]], &sums);
    for (; r < p->remoteCount && p->remoteRow[r] <= i; r++) {
      if (p->remoteRow[r] == i && p->ghosts[p->remoteGhost[r]] < first) Tally(K.remote[r] * scale[i] * scale[n + p->remoteGhost[r]], &sums);
    }
    sums.rows += sums.entries > before;
  }
  PetscCall(PetscFree(scale));
  PetscCall(ReduceSum(p->rows->comm, sizeof(Sums) / sizeof(PetscReal), (PetscReal *)&sums));
  *has = (PetscBool)(sums.entries > SHORTEST_ROW * sums.rows && sums.squares > LEAST_SQUARES * sums.rows && sums.positiveSquares > LEAST_POSITIVE * sums.rows);
  *areLong = (PetscBool)(sums.entries > LONG_ROW * sums.rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}
