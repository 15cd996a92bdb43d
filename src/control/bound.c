#include "control/bound.h"
#include "algebra/block.h"
#include "control/rounding.h"

#define MARGIN 20 /* the image of noise has the Frobenius norm on average, and is seldom so many times smaller than the 2-norm */

PetscErrorCode ErrorBoundMeasure(ErrorBound *bound, Operator op, InverseOperator solve, void *context, Vec layout)
{
  Vec *work;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(layout, 2, &work));
  PetscCall(VecDuplicate(layout, &bound->rows));
  PetscCall(VecZeroEntries(work[0]));
  PetscCall(VecSet(work[1], 1));
  PetscCall(RoundingMeasureUnits(op, work[0], work[1], bound->rows));
  PetscCall(VecCopy(bound->rows, work[0]));
  PetscCall(RoundingMultiplyByNoise(1, work[0]));
  PetscCall(solve(context, op.transpose, 1, work));
  PetscCall(VecNorm(work[0], NORM_2, &bound->inverse));
  bound->inverse *= MARGIN;
  PetscCall(VecDestroyVecs(2, &work));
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
