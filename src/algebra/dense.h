/* Small dense complex matrices, which a real PETSc's LAPACK interface does not have. */
#ifndef TSCSP_DENSE_H
#define TSCSP_DENSE_H

#include "algebra/block.h"

/*
  Inverts an n x n matrix in place. sizes holds those of the terms that each entry is the sum of. A pivot that is only their
  rounding is left out, which gives one solution of a singular but consistent system.
*/
PetscErrorCode DenseInvert(PetscInt n, const PetscReal sizes[], Pair matrix[]);

/* Gives a square matrix another size. It keeps the entries that fit, and new ones are zero. */
PetscErrorCode DenseResize(Block *matrix, PetscInt n);
/* matrix = U^T matrix U, for a real U */
PetscErrorCode DenseRotate(Block U, Block *matrix);

/* LU with partial pivoting, in place. A column whose pivot is only rounding is left out, and its unknown will be zero. */
void DenseFactor(Block matrix, PetscInt pivots[]);
/* With the matrix that was factored, in place */
void DenseSubstitute(Block factors, const PetscInt pivots[], Pair x[]);

/* Whether a real symmetric matrix, which it overwrites, has pivots of both signs beyond rounding */
PetscBool DenseIsIndefinite(Block matrix);

/* Gram-Schmidt, twice over: Q becomes orthonormal, and Q R is what it was. A column that depends on the earlier ones may become zero. */
void DenseOrthogonalise(Block Q, Block R);

#endif
