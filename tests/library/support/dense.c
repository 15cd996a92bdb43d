#include "dense.h"

Dense DenseIdentity(int n)
{
  Dense identity = {.n = n};

  for (int i = 0; i < n; i++) identity.at[i][i] = 1;
  return identity;
}

Dense DenseSum(Number a, Dense A, Number b, Dense B)
{
  for (int i = 0; i < A.n; i++) {
    for (int j = 0; j < A.n; j++) A.at[i][j] = a * A.at[i][j] + b * B.at[i][j];
  }
  return A;
}

Column ColumnSum(Number a, Column x, Number b, Column y)
{
  for (int i = 0; i < DENSE_LIMIT; i++) x.at[i] = a * x.at[i] + b * y.at[i];
  return x;
}

Column ColumnScale(Number a, Column x)
{
  return ColumnSum(a, x, 0, x);
}

Column ColumnRealPart(Column x)
{
  for (int i = 0; i < DENSE_LIMIT; i++) x.at[i] = creal(x.at[i]);
  return x;
}

Column ColumnImaginaryPart(Column x)
{
  return ColumnRealPart(ColumnScale(-I, x));
}

Column DenseMult(Dense A, Column x)
{
  Column y = {{0}};

  for (int i = 0; i < A.n; i++) {
    for (int j = 0; j < A.n; j++) y.at[i] += A.at[i][j] * x.at[j];
  }
  return y;
}

/* Gauss-Jordan. It needs no pivoting, since the real part of every matrix it is given is positive definite. */
Column DenseSolve(Dense A, Column b)
{
  for (int k = 0; k < A.n; k++) {
    for (int i = 0; i < A.n; i++) {
      const Number factor = i == k ? 0 : A.at[i][k] / A.at[k][k];

      for (int j = k; j < A.n; j++) A.at[i][j] -= factor * A.at[k][j];
      b.at[i] -= factor * b.at[k];
    }
  }
  for (int i = 0; i < A.n; i++) b.at[i] /= A.at[i][i];
  return b;
}

PetscErrorCode DenseToMatrix(Dense A, Mat *matrix)
{
  PetscFunctionBeginUser;
  PetscCall(EmptyMatrix(WORLD, PETSC_DECIDE, A.n, A.n, matrix));
  for (int i = 0; i < A.n && Rank() == 0; i++) {
    for (int j = 0; j < A.n; j++) {
      if (A.at[i][j] != 0) PetscCall(MatSetValue(*matrix, i, j, creal(A.at[i][j]), INSERT_VALUES));
    }
  }
  PetscCall(Assemble(*matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ColumnToVector(const Stored *s, Column x, Vec *vector)
{
  Vec          parts[2];
  PetscInt     start, end;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(s->problem.W, &start, &end));
  for (int part = 0; part < 2; part++) {
    PetscCall(NewVector(s->problem.W, &parts[part]));
    PetscCall(VecGetArrayWrite(parts[part], &values));
    for (PetscInt i = start; i < end; i++) values[i - start] = part ? cimag(x.at[i]) : creal(x.at[i]);
    PetscCall(VecRestoreArrayWrite(parts[part], &values));
  }
  PetscCall(Join(s, parts[0], parts[1], vector));
  for (int part = 0; part < 2; part++) PetscCall(Release(parts[part]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
