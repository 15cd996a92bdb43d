/*
  MatConvert() serves most types. It takes a virtual transpose apart column by column or not at all, cannot read every block of a nest,
  and rebuilds the very MPIBAIJ or MPISELL matrix that it is to copy, so those are done here.
*/
#include "algebra/convert.h"
#include "algebra/halo.h"
#include <petsc/private/matimpl.h>

/* The matrix under a virtual transpose of either kind; NULL if A is none */
static PetscErrorCode GetTransposed(Mat A, Mat *inner, PetscBool *conjugates)
{
  PetscBool transposes;

  PetscFunctionBegin;
  *inner = NULL;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATTRANSPOSEVIRTUAL, &transposes));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATHERMITIANTRANSPOSEVIRTUAL, conjugates));
  if (transposes) PetscCall(MatTransposeGetMat(A, inner));
  if (*conjugates) PetscCall(MatHermitianTransposeGetMat(A, inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Looks through nests and transposes, at the matrices that hold the values. A Hermitian transpose may count as one of those. */
static PetscErrorCode HoldsForBlocks(Mat A, PetscBool stopsAtAdjoint, PetscErrorCode (*test)(Mat, PetscBool *), PetscBool *holds)
{
  PetscBool nest, conjugates;
  PetscInt  rows = 0, columns = 0;
  Mat     **blocks, inner;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, &nest));
  PetscCall(GetTransposed(A, &inner, &conjugates));
  if (nest) {
    PetscCall(MatNestGetSubMats(A, &rows, &columns, &blocks));
    *holds = PETSC_TRUE;
    for (PetscInt b = 0; b < rows * columns && *holds; b++) {
      if (blocks[b / columns][b % columns]) PetscCall(HoldsForBlocks(blocks[b / columns][b % columns], stopsAtAdjoint, test, holds));
    }
  } else PetscCall(inner && !(conjugates && stopsAtAdjoint) ? HoldsForBlocks(inner, stopsAtAdjoint, test, holds) : test(A, holds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HoldsForAllBlocks(Mat A, PetscErrorCode (*test)(Mat, PetscBool *), PetscBool *holds)
{
  return HoldsForBlocks(A, PETSC_FALSE, test, holds);
}

static PetscErrorCode BlockHasEntries(Mat A, PetscBool *has)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, has, MATIS, MATHYPRE, MATCONSTANTDIAGONAL, MATMPISELL, ""));
  if (!*has) PetscCall(MatHasOperation(A, MATOP_GET_ROW, has));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatHasEntries(Mat A, PetscBool *has)
{
  return HoldsForAllBlocks(A, BlockHasEntries, has);
}

static PetscErrorCode BlockIsNotSELL(Mat A, PetscBool *isNot)
{
  PetscBool is;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &is, MATSEQSELL, MATMPISELL, ""));
  *isNot = (PetscBool)!is;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatIsFreeOfSELL(Mat A, PetscBool *isFree)
{
  return HoldsForAllBlocks(A, BlockIsNotSELL, isFree);
}

static PetscErrorCode BlockMultipliesTransposed(Mat A, PetscBool *does)
{
  PetscBool fails;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &fails, MATSEQSELL, MATMPISELL, MATHERMITIANTRANSPOSEVIRTUAL, ""));
  *does = (PetscBool)!fails;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatMultipliesTransposed(Mat A, PetscBool *does)
{
  PetscFunctionBegin;
  PetscCall(MatHasOperation(A, MATOP_MULT_TRANSPOSE, does));
  if (*does) PetscCall(HoldsForBlocks(A, (PetscBool)ADJOINT_FEIGNS_TRANSPOSE, BlockMultipliesTransposed, does));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCheckAssembled(MPI_Comm comm, Mat A, const char name[])
{
  PetscBool assembled;

  PetscFunctionBegin;
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HoldsForAllBlocks(A, MatAssembled, &assembled));
  PetscCall(ReduceAll(comm, &assembled));
  PetscCheck(assembled, comm, PETSC_ERR_ARG_WRONGSTATE, "%s is not assembled. Call MatAssemblyBegin() and MatAssemblyEnd() after its last MatSetValues()",
             name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the explicit transpose the scalings and shifts that the program has put on the virtual one */
static PetscErrorCode ScaleAndShiftAlike(PETSC_UNUSED Mat virtual, PETSC_UNUSED Mat aij)
{
  PetscFunctionBegin;
#if HAVE_SHELL_SCALING
  PetscScalar shift, scale;
  Vec         diagonal, left, right;
  Mat         summand;
  IS          zeroedRows, zeroedColumns;

  PetscCall(MatShellGetScalingShifts(virtual, &shift, &scale, &diagonal, &left, &right, &summand, &zeroedRows, &zeroedColumns));
  PetscCall(MatSetOption(aij, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatScale(aij, scale));
  if (shift != 0) PetscCall(MatShift(aij, shift));
  if (diagonal) PetscCall(MatDiagonalSet(aij, diagonal, ADD_VALUES));
  PetscCall(MatDiagonalScale(aij, left, right));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConvertTranspose(Mat A, Mat inner, PetscBool conjugates, Mat *aij)
{
  PetscBool agrees = PETSC_TRUE;
  Mat       entries;

  PetscFunctionBegin;
  PetscCall(MatGetAsAIJ(inner, &entries));
  PetscCall((conjugates ? MatHermitianTranspose : MatTranspose)(entries, MAT_INITIAL_MATRIX, aij));
  PetscCall(MatDestroy(&entries));
  PetscCall(ScaleAndShiftAlike(A, *aij));
  /* Whatever else the program has done to a shell is left to PETSc */
  if (TRANSPOSE_IS_SHELL) PetscCall(MatMultEqual(A, *aij, 1, &agrees));
  if (agrees) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(aij));
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Through a nest of the same shape whose blocks are AIJ */
static PetscErrorCode ConvertNest(Mat A, Mat *aij)
{
  PetscInt rows, columns;
  Mat    **blocks, *converted, nest;
  IS      *rowSets, *columnSets;

  PetscFunctionBegin;
  PetscCall(MatNestGetSubMats(A, &rows, &columns, &blocks));
  PetscCall(PetscCalloc3(rows * columns, &converted, rows, &rowSets, columns, &columnSets));
  PetscCall(MatNestGetISs(A, rowSets, columnSets));
  for (PetscInt b = 0; b < rows * columns; b++) {
    if (blocks[b / columns][b % columns]) PetscCall(MatGetAsAIJ(blocks[b / columns][b % columns], &converted[b]));
  }
  PetscCall(MatCreateNest(PetscObjectComm((PetscObject)A), rows, rowSets, columns, columnSets, converted, &nest));
  PetscCall(MatConvert(nest, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscCall(MatDestroy(&nest));
  for (PetscInt b = 0; b < rows * columns; b++) PetscCall(MatDestroy(&converted[b]));
  PetscCall(PetscFree3(converted, rowSets, columnSets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The block of a rank's own columns and that of the others, whose columns count in ghosts */
static PetscErrorCode GetSELLBlocks(Mat A, Mat blocks[2], const PetscInt *ghosts[])
{
  PetscFunctionBegin;
#if HAVE_SELL_BLOCKS
  PetscCall(MatMPISELLGetSeqSELL(A, &blocks[0], &blocks[1], ghosts));
#else
  PetscInt count;

  PetscCall(PetscArraycpy(blocks, (Mat *)A->data, 2)); /* they are the first two members of Mat_MPISELL */
  PetscCall(MatGetGhosts(A, &count, ghosts));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConvertParallelSELL(Mat A, Mat *aij)
{
  const PetscInt    *ghosts, *local;
  const PetscScalar *values;
  PetscInt          *lengths[2], *global, length, longest = 0;
  PetscLayout        rows, columns;
  Mat                blocks[2];

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &rows, &columns));
  PetscCall(GetSELLBlocks(A, blocks, &ghosts));
  PetscCall(PetscMalloc2(rows->n, &lengths[0], rows->n, &lengths[1]));
  for (int k = 0; k < 2; k++) {
    for (PetscInt i = 0; i < rows->n; i++) {
      PetscCall(MatGetRow(blocks[k], i, &length, NULL, NULL));
      lengths[k][i] = length;
      longest       = PetscMax(longest, length);
      PetscCall(MatRestoreRow(blocks[k], i, &length, NULL, NULL));
    }
  }
  PetscCall(MatCreateAIJ(rows->comm, rows->n, columns->n, rows->N, columns->N, 0, lengths[0], 0, lengths[1], aij));
  PetscCall(MatSetBlockSizesFromMats(*aij, A, A));
  PetscCall(PetscMalloc1(longest, &global));
  for (int k = 0; k < 2; k++) {
    for (PetscInt i = 0, row = rows->rstart; i < rows->n; i++, row++) {
      PetscCall(MatGetRow(blocks[k], i, &length, &local, &values));
      for (PetscInt e = 0; e < length; e++) global[e] = k ? ghosts[local[e]] : columns->rstart + local[e];
      PetscCall(MatSetValues(*aij, 1, &row, length, global, values, INSERT_VALUES));
      PetscCall(MatRestoreRow(blocks[k], i, &length, &local, &values));
    }
  }
  PetscCall(MatAssemblyBegin(*aij, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*aij, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscFree(global));
  PetscCall(PetscFree2(lengths[0], lengths[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's conversion moves the values of its source, and a program's MatFDColoring keeps their addresses */
static PetscErrorCode ConvertParallelBAIJ(Mat A, Mat *aij)
{
  Mat copy;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &copy));
  PetscCall(MatConvert(copy, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGetAsAIJ(Mat A, Mat *aij)
{
  PetscBool isAIJ, isNest, isParallelBAIJ, isParallelSELL, conjugates;
  Mat       inner;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &isAIJ, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, &isNest));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)A, MATMPIBAIJ, &isParallelBAIJ));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPISELL, &isParallelSELL));
  PetscCall(GetTransposed(A, &inner, &conjugates));
  *aij = A;
  if (isAIJ) PetscCall(PetscObjectReference((PetscObject)A));
  else if (inner) PetscCall(ConvertTranspose(A, inner, conjugates, aij));
  else if (isNest) PetscCall(ConvertNest(A, aij));
  else if (isParallelBAIJ) PetscCall(ConvertParallelBAIJ(A, aij));
  else if (isParallelSELL) PetscCall(ConvertParallelSELL(A, aij));
  else PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}
