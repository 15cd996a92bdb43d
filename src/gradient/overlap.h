/* A rank's rows of a symmetric matrix, whole and scaled to a unit diagonal, with some layers of other ranks' rows around them. */
#ifndef TSCSP_OVERLAP_H
#define TSCSP_OVERLAP_H

#include "algebra/sparse.h"
#include "algebra/symmetric.h"

typedef struct {
  Sparse     entries; /* a row for each slot. The diagonal is left out. */
  PetscReal *scale;   /* of this rank's rows: one over the root of the diagonal, or zero if that is not positive */
  PetscSF    halo;    /* of the other ranks' rows */
} Overlap;

/* All are collective. The first gives the scale alone, in a new array. */
PetscErrorCode SymMatrixGetUnitScale(SymMatrix A, PetscReal *scale[]);
/* Zeros include the entries that rounding alone has made */
PetscErrorCode OverlapCreate(SymMatrix A, PetscBool keepsZeros, Overlap *overlap);
/* A copy in which only the marked slots have entries, and none is zero */
PetscErrorCode OverlapRestrict(const Overlap *overlap, const PetscBool marked[], Overlap *part);
PetscErrorCode OverlapDestroy(Overlap *overlap);

static inline PetscInt OverlapRowLength(const Overlap *overlap, PetscInt i)
{
  return SparseRowLength(&overlap->entries, i);
}

#endif
