/* Small complex matrices that every rank holds whole, as the reference for the distributed ones. */
#ifndef TSCSP_TESTS_DENSE_H
#define TSCSP_TESTS_DENSE_H

#include "stored.h"
#include <complex.h>

enum {
  DENSE_LIMIT = 16
};

typedef double complex Number;

typedef struct {
  int    n;
  Number at[DENSE_LIMIT][DENSE_LIMIT];
} Dense;

typedef struct {
  Number at[DENSE_LIMIT];
} Column;

Dense DenseIdentity(int n);
/* a A + b B */
Dense  DenseSum(Number a, Dense A, Number b, Dense B);
Column ColumnSum(Number a, Column x, Number b, Column y);
Column ColumnScale(Number a, Column x);
Column ColumnRealPart(Column x);
Column ColumnImaginaryPart(Column x);
Column DenseMult(Dense A, Column x);
Column DenseSolve(Dense A, Column b);

/* Of the real part, without its zeros */
PetscErrorCode DenseToMatrix(Dense A, Mat *matrix);
PetscErrorCode ColumnToVector(const Stored *s, Column x, Vec *vector);

#endif
