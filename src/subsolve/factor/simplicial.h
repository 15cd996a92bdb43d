/*
  A = L D U with the pivots on the diagonal, row by row and with no dense blocks; U is L^T where A is symmetric. It is for thin factors, on which
  the supernodal packages spend their time on bookkeeping. Those that are made for thin ones have no complex symmetric form.
*/
#ifndef TSCSP_SIMPLICIAL_H
#define TSCSP_SIMPLICIAL_H

#include "algebra/symbolic.h"

typedef enum {
  SIMPLICIAL_REAL,      /* one pair holds an entry of U and its mirror image in L */
  SIMPLICIAL_SYMMETRIC, /* complex */
  SIMPLICIAL_GENERAL
} SimplicialKind;

typedef struct {
  SimplicialKind kind;
  PetscInt       n, *place; /* of each row in the order */
  size_t        *start;     /* of the columns of L and the rows of U, which have one pattern and a unit diagonal */
  PetscInt      *index;
  Pair          *lower, *upper; /* the same array, but for the general kind */
  Pair          *inversePivots;
  Pair          *work;
  /*
    The least ratio of a pivot to the terms that it is the sum of, which no scaling of A changes. It is small where A is ill-conditioned, and
    where entries have grown for want of pivoting. It is the unit roundoff if a missing pivot was made up, and zero after a breakdown.
  */
  PetscReal cancellation;
} Simplicial;

/* The analysis is that of A, and complete. The factors are zero, or earlier ones. */
PetscErrorCode SimplicialFactor(const Symbolic *symbolic, const Csr *A, Simplicial *factors);
/* b may be x */
PetscErrorCode SimplicialSolve(const Simplicial *factors, PetscBool transpose, Block b, Block x);
PetscErrorCode SimplicialReset(Simplicial *factors);

#endif
