/* Right-hand sides with few nonzeros, as MUMPS takes them: by compressed columns, on the first rank. It then skips the fronts that they do not reach. */
#ifndef TSCSP_SPARSERHS_H
#define TSCSP_SPARSERHS_H

#include "algebra/block.h"

typedef struct {
  PetscBool  isSparse;    /* on every rank. If not, it holds nothing. */
  PetscInt   count;       /* of the columns here, which is zero on the other ranks */
  PetscInt  *start, *row; /* from zero; the rows of a column ascend */
  PetscReal *values;
} SparseRhs;

/* Collective. The dense columns have this rank's rows, one column after the other, and `parts` reals in a number. */
PetscErrorCode SparseRhsGather(PetscLayout rows, PetscInt count, int parts, const PetscReal dense[], SparseRhs *rhs);
PetscErrorCode SparseRhsFree(SparseRhs *rhs);

#endif
