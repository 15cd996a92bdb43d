/*
  Sinkhorn and Knopp's iteration, which brings the sums of |A| over each row and column to 1. The packages make only a few such sweeps, and a saddle
  point needs dozens. MUMPS's weighted matching would do as well, but takes no distributed matrix.
*/
#include "subsolve/factor/equilibrate.h"

#define MOST_SWEEPS  200   /* on a saddle point each gains a factor of about 2 between the blocks */
#define CLOSE_TO_ONE 1.01  /* the largest sum of a column that is left */
#define WIDEST_SCALE 1e100 /* those of a structurally singular matrix grow without end */

static PetscErrorCode TakeAbsoluteValues(Mat A)
{
  Mat       parts[2] = {A, NULL};
  PetscBool parallel;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)A, MATMPIAIJ, &parallel));
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(A, &parts[0], &parts[1], NULL));
  for (int k = 0; k < 2 && parts[k]; k++) {
    PetscScalar *values;
    MatInfo      info;

    PetscCall(MatGetInfo(parts[k], MAT_LOCAL, &info));
    PetscCall(MatSeqAIJGetArray(parts[k], &values));
    for (PetscInt e = 0; e < (PetscInt)info.nz_used; e++) values[e] = PetscAbsScalar(values[e]);
    PetscCall(MatSeqAIJRestoreArray(parts[k], &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Equilibrate(Mat A, Vec *rows, Vec *columns)
{
  PetscReal largestSum = PETSC_MAX_REAL, largestScale = 1;
  Mat       sizes;
  Vec       sums;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &sizes));
  PetscCall(TakeAbsoluteValues(sizes));
  PetscCall(MatCreateVecs(A, columns, rows));
  PetscCall(VecDuplicate(*columns, &sums));
  PetscCall(VecSet(*columns, 1));
  for (int k = 0; k < MOST_SWEEPS && largestSum > CLOSE_TO_ONE && largestScale < WIDEST_SCALE; k++) {
    PetscCall(MatMult(sizes, *columns, *rows));
    PetscCall(VecReciprocal(*rows));
    PetscCall(MatMultTranspose(sizes, *rows, sums));
    PetscCall(VecPointwiseMult(sums, sums, *columns));
    PetscCall(VecNorm(sums, NORM_INFINITY, &largestSum));
    PetscCall(VecReciprocal(sums)); /* unlike a division, it leaves the zero of an empty column */
    PetscCall(VecPointwiseMult(*columns, *columns, sums));
    PetscCall(VecNorm(*columns, NORM_INFINITY, &largestScale));
  }
  PetscCall(MatDiagonalScale(A, *rows, *columns));
  PetscCall(VecDestroy(&sums));
  PetscCall(MatDestroy(&sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
