/* A rank's rows of a symmetric matrix, whole and scaled to a unit diagonal, with some layers of other ranks' rows around them. */
#ifndef TSCSP_OVERLAP_H
#define TSCSP_OVERLAP_H

#include "algebra/sparse.h"
#include "algebra/symmetric.h"

typedef struct {
  Sparse     entries; /* a row for each slot. The diagonal is left out, and so are the entries that rounding alone has made. */
  PetscReal *scale;   /* of this rank's rows, and then of the pattern's ghosts: one over the root of the diagonal, or zero if that is not positive */
} Overlap;

/* Both are collective. The first gives the scale alone, in a new array. */
PetscErrorCode SymMatrixGetUnitScale(SymMatrix A, PetscReal *scale[]);
PetscErrorCode OverlapCreate(SymMatrix A, Overlap *overlap);
PetscErrorCode OverlapDestroy(Overlap *overlap);

static inline PetscInt OverlapRowLength(const Overlap *overlap, PetscInt i)
{
  return overlap->entries.start[i + 1] - overlap->entries.start[i];
}

#endif
