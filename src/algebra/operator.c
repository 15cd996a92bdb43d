/*
  C's complex product tests each result for NaN, which makes PETSc's product with an AIJ matrix twice as slow as memory allows.
  A sweep consists of little else. So for the length of one MatMult() we give the diagonal block a loop on pairs.
*/
#include "algebra/operator.h"
#include "algebra/pair.h"
#include <petsc/private/matimpl.h>

#define AHEAD 128 /* entries; the processor does not fetch across a page by itself */

typedef PetscErrorCode (*Mult)(Mat, Vec, Vec);

KERNEL static void MultRows(PetscInt rows, const PetscInt start[], const PetscInt column[], const Pair values[], const Pair x[], Pair y[])
{
  for (PetscInt i = 0; i < rows; i++) {
    Pair byReal = MakePair(0, 0), byImaginary = MakePair(0, 0);

    for (PetscInt e = start[i]; e < start[i + 1]; e++) {
      __builtin_prefetch(values + e + AHEAD);
      byReal += values[e][0] * x[column[e]];
      byImaginary += values[e][1] * x[column[e]];
    }
    y[i] = byReal + MakePair(-byImaginary[1], byImaginary[0]);
  }
}

/* The vectors may be parallel ones, of which it takes this rank's part */
static PetscErrorCode MatMult_Pairs(Mat A, Vec x, Vec y)
{
  const PetscInt    *start, *column;
  const PetscScalar *values, *factor;
  PetscScalar       *product;
  PetscInt           rows;
  PetscBool          done;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &rows, &start, &column, &done));
  PetscCall(MatSeqAIJGetArrayRead(A, &values));
  PetscCall(VecGetArrayRead(x, &factor));
  PetscCall(VecGetArrayWrite(y, &product));
  MultRows(rows, start, column, (const Pair *)values, (const Pair *)factor, (Pair *)product);
  PetscCall(PetscLogFlops(2.0 * start[rows]));
  PetscCall(VecRestoreArrayWrite(y, &product));
  PetscCall(VecRestoreArrayRead(x, &factor));
  PetscCall(MatSeqAIJRestoreArrayRead(A, &values));
  PetscCall(MatRestoreRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &rows, &start, &column, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL unless that block is a complex AIJ matrix whose product is PETSc's own */
static PetscErrorCode FindSlowBlock(Mat A, Mat *block)
{
  static Mult stock;
  PetscBool   parallel, plain;
  Mat         sample;

  PetscFunctionBegin;
  *block = NULL;
  if (!PetscDefined(USE_COMPLEX) || !A->assembled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPIAIJ, &parallel));
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(A, &A, NULL, NULL));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSEQAIJ, &plain));
  if (plain && !stock) {
    PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, 1, 1, 1, NULL, &sample));
    stock = sample->ops->mult;
    PetscCall(MatDestroy(&sample));
  }
  if (plain && A->ops->mult == stock) *block = A;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorMult(Operator op, Vec x, Vec y)
{
  Mat            block = NULL;
  PetscErrorCode error;

  PetscFunctionBegin;
  if (!op.transpose) PetscCall(FindSlowBlock(op.A, &block));
  const Mult own = block ? block->ops->mult : NULL;
  /* Under -ksp_error_if_not_converged a debugging PETSc raises an error for a NaN in a product, where our callers name the cause */
  const PetscBool raises = op.A->erroriffailure;

  if (PetscDefined(USE_DEBUG)) op.A->erroriffailure = PETSC_FALSE;
  if (block) block->ops->mult = MatMult_Pairs;
  error = op.transpose ? MatMultTranspose(op.A, x, y) : MatMult(op.A, x, y);
  if (block) block->ops->mult = own;
  op.A->erroriffailure = raises;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
