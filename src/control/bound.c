#include "control/bound.h"
#include "algebra/block.h"
#include "control/rounding.h"

#define SAMPLES 2   /* a row that is too small by chance only makes the bound less sharp */
#define MARGIN  100 /* the image of noise has the Frobenius norm on average, and is seldom so many times smaller than the 2-norm */

PetscErrorCode ErrorBoundBegin(ErrorBound *bound, Operator op, Vec source)
{
  Vec *work;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(source, 2, &work));
  PetscCall(VecDuplicate(source, &bound->rows));
  PetscCall(VecZeroEntries(bound->rows));
  PetscCall(VecSet(source, 1));
  for (unsigned sample = 0; sample < SAMPLES; sample++) PetscCall(RoundingSampleTerms(op, source, sample, work, bound->rows));
  PetscCall(VecDestroyVecs(2, &work));
  PetscCall(VecCopy(bound->rows, source));
  PetscCall(RoundingMultiplyByNoise(1, source));
  bound->inverse = PETSC_MAX_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ErrorBoundEnd(ErrorBound *bound, Vec solution)
{
  PetscFunctionBegin;
  PetscCall(VecNorm(solution, NORM_2, &bound->inverse));
  bound->inverse *= MARGIN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ErrorBoundApply(const ErrorBound *bound, Vec residual, PetscReal *error)
{
  const PetscScalar *values, *rows;
  PetscReal          square = 0;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(residual, &n));
  PetscCall(VecGetArrayRead(residual, &values));
  PetscCall(VecGetArrayRead(bound->rows, &rows));
  for (PetscInt i = 0; i < n; i++) square += PairSquare(PairFromScalar(values[i]) / PetscRealPart(rows[i]));
  PetscCall(VecRestoreArrayRead(bound->rows, &rows));
  PetscCall(VecRestoreArrayRead(residual, &values));
  PetscCall(ReduceSum(PetscObjectComm((PetscObject)residual), 1, &square));
  *error = bound->inverse * PetscSqrtReal(square);
  PetscFunctionReturn(PETSC_SUCCESS);
}
