/*
  Small dense complex matrices, of which every rank has a copy. LAPACK may round otherwise on another processor, and the ranks decide by
  these numbers. So a function that takes a communicator is collective, and gives every rank the same result.
*/
#ifndef TSCSP_DENSE_H
#define TSCSP_DENSE_H

#include "algebra/block.h"

/*
  Inverts an n x n matrix, stored by rows, in place. sizes holds those of the terms that each entry is the sum of. What is only their
  rounding counts as zero, and the pseudo-inverse then gives one solution of a singular but consistent system.
*/
PetscErrorCode DenseInvert(MPI_Comm comm, PetscInt n, const PetscReal sizes[], Pair matrix[]);

/* Gives a square matrix another size. It keeps the entries that fit, and new ones are zero. */
PetscErrorCode DenseResize(Block *matrix, PetscInt n);
/* matrix = U^T matrix U, for a real U */
PetscErrorCode DenseRotate(Block U, Block *matrix);

/* LU with partial pivoting, in place, of a matrix that is not empty. A pivot that is only rounding gets the size of its column, so that it magnifies nothing. */
PetscErrorCode DenseFactor(Block matrix, PetscBLASInt pivots[]);
/* Solves for each column of x, in place, with the matrix that was factored */
PetscErrorCode DenseSubstitute(MPI_Comm comm, Block factors, const PetscBLASInt pivots[], Block x);

/* Q becomes orthonormal, and Q R is what it was. R is upper triangular, with a real diagonal that is not negative. Q is no wider than high. */
PetscErrorCode DenseOrthogonalise(MPI_Comm comm, Block Q, Block R);

#endif
