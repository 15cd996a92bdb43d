/* From real and imaginary parts to the matrices and vectors that a user would hold, and back. */
#include "problems.h"
#include "rows.h"
#include "compat.h"

typedef struct {
  Mat               W, T;
  PCSplittingLayout layout;
  PetscLayout       rows; /* of W */
} Parts;

/* The layout that stands for the requested one in this PETSc */
static PetscErrorCode ResolveLayout(PetscObject object, PCSplittingLayout *layout)
{
  PetscFunctionBeginUser;
  if (PetscDefined(USE_COMPLEX)) {
    *layout = PC_SPLITTING_LAYOUT_COMPLEX;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (*layout == PC_SPLITTING_LAYOUT_AUTO) *layout = PC_SPLITTING_LAYOUT_INTERLEAVED;
  PetscCheck(*layout == PC_SPLITTING_LAYOUT_INTERLEAVED || *layout == PC_SPLITTING_LAYOUT_HALVES || *layout == PC_SPLITTING_LAYOUT_NEST,
             PetscObjectComm(object), PETSC_ERR_SUP, "In real PETSc a problem is assembled as interleaved, halves or nest. Choose one of those layouts");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where a rank with n unknowns keeps the real (0) or imaginary (1) part of the i-th */
static PetscInt LocalPosition(PCSplittingLayout layout, PetscInt n, PetscInt i, PetscInt part)
{
  return layout == PC_SPLITTING_LAYOUT_INTERLEAVED ? 2 * i + part : i + part * n;
}

static PetscScalar MakeComplex(PetscReal real, PetscReal imaginary)
{
#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX(real, imaginary);
#else
  (void)imaginary;
  return real;
#endif
}

/* Appends a row of W or T, times a factor, to the columns of one part */
static PetscErrorCode AppendBlockRow(const Parts *parts, Mat block, PetscInt index, PetscScalar factor, PetscInt part, Row *row)
{
  PetscInt           length;
  const PetscInt    *columns, *ranges;
  const PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(PetscLayoutGetRanges(parts->rows, &ranges));
  PetscCall(MatGetRow(block, index, &length, &columns, &values));
  for (PetscInt k = 0; k < length; k++) {
    PetscInt column = columns[k];

    if (parts->layout != PC_SPLITTING_LAYOUT_COMPLEX) {
      PetscMPIInt owner;

      PetscCall(PetscLayoutFindOwner(parts->rows, column, &owner));
      column = 2 * ranges[owner] + LocalPosition(parts->layout, ranges[owner + 1] - ranges[owner], column - ranges[owner], part);
    }
    PetscCall(RowAppend(row, column, factor * values[k]));
  }
  PetscCall(MatRestoreRow(block, index, &length, &columns, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComplexRow(const void *context, PetscInt index, Row *row)
{
  const Parts *parts = context;

  PetscFunctionBeginUser;
  PetscCall(AppendBlockRow(parts, parts->W, index, 1, 0, row));
  PetscCall(AppendBlockRow(parts, parts->T, index, MakeComplex(0, 1), 0, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RealFormRow(const void *context, PetscInt index, Row *row)
{
  const Parts *parts = context;
  PetscInt     start, end, local, part, unknown;

  PetscFunctionBeginUser;
  PetscCall(PetscLayoutGetRange(parts->rows, &start, &end));
  local   = index - 2 * start;
  part    = parts->layout == PC_SPLITTING_LAYOUT_INTERLEAVED ? local % 2 : local >= end - start;
  unknown = start + (parts->layout == PC_SPLITTING_LAYOUT_INTERLEAVED ? local / 2 : local - part * (end - start));
  PetscCall(AppendBlockRow(parts, parts->W, unknown, 1, part, row));
  PetscCall(AppendBlockRow(parts, parts->T, unknown, part ? 1 : -1, 1 - part, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of copies, so that A is independent of W and T as in the other layouts */
static PetscErrorCode AssembleNest(Mat W, Mat T, Mat *A)
{
  Mat blocks[4];

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(W, MAT_COPY_VALUES, &blocks[0]));
  PetscCall(MatDuplicate(T, MAT_COPY_VALUES, &blocks[1]));
  PetscCall(MatScale(blocks[1], -1));
  PetscCall(MatDuplicate(T, MAT_COPY_VALUES, &blocks[2]));
  blocks[3] = blocks[0];
  PetscCall(MatCreateNest(PetscObjectComm((PetscObject)W), 2, NULL, 2, NULL, blocks, A));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  for (int k = 0; k < 3; k++) PetscCall(MatDestroy(&blocks[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelAssembleMatrix(Mat W, Mat T, PCSplittingLayout layout, Mat *A)
{
  MPI_Comm comm  = PetscObjectComm((PetscObject)W);
  Parts    parts = {W, T, layout, NULL};
  PetscInt n, blockSize;

  PetscFunctionBeginUser;
  PetscCall(ResolveLayout((PetscObject)W, &parts.layout));
  PetscCall(MatGetLayouts(W, &parts.rows, NULL));
  PetscCall(MatGetLocalSize(W, &n, NULL));
  PetscCall(MatGetBlockSize(W, &blockSize));
  if (parts.layout == PC_SPLITTING_LAYOUT_INTERLEAVED && blockSize > 1) blockSize *= 2;
  if (parts.layout == PC_SPLITTING_LAYOUT_NEST) PetscCall(AssembleNest(W, T, A));
  else if (parts.layout == PC_SPLITTING_LAYOUT_COMPLEX) PetscCall(MatCreateFromRows(comm, n, blockSize, ComplexRow, &parts, A));
  else PetscCall(MatCreateFromRows(comm, 2 * n, blockSize, RealFormRow, &parts, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The local size of a part, after checking that the whole vector has room for two */
static PetscErrorCode GetPartSize(Vec part, Vec whole, PetscInt *n)
{
  const PetscInt perUnknown = PetscDefined(USE_COMPLEX) ? 1 : 2;
  PetscInt       length;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(part, n));
  PetscCall(VecGetLocalSize(whole, &length));
  PetscCheck(length == perUnknown * *n, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "A vector of local size %" PetscInt_FMT " does not match parts of local size %" PetscInt_FMT ". Create it from the assembled matrix", length, *n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelJoinParts(Vec f, Vec g, PCSplittingLayout layout, Vec b)
{
  PetscInt           n;
  const PetscScalar *real, *imaginary = NULL;
  PetscScalar       *whole;

  PetscFunctionBeginUser;
  PetscCall(ResolveLayout((PetscObject)b, &layout));
  PetscCall(GetPartSize(f, b, &n));
  PetscCall(VecGetArrayRead(f, &real));
  if (g) PetscCall(VecGetArrayRead(g, &imaginary));
  PetscCall(VecGetArray(b, &whole));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal x = PetscRealPart(real[i]), y = imaginary ? PetscRealPart(imaginary[i]) : 0;

    if (layout == PC_SPLITTING_LAYOUT_COMPLEX) {
      whole[i] = MakeComplex(x, y);
    } else {
      whole[LocalPosition(layout, n, i, 0)] = x;
      whole[LocalPosition(layout, n, i, 1)] = y;
    }
  }
  PetscCall(VecRestoreArray(b, &whole));
  if (g) PetscCall(VecRestoreArrayRead(g, &imaginary));
  PetscCall(VecRestoreArrayRead(f, &real));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExtractPart(Vec z, PCSplittingLayout layout, PetscInt part, Vec x)
{
  PetscInt           n;
  const PetscScalar *whole;
  PetscScalar       *values;

  PetscFunctionBeginUser;
  PetscCall(GetPartSize(x, z, &n));
  PetscCall(VecGetArrayRead(z, &whole));
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = 0; i < n; i++) {
    if (layout == PC_SPLITTING_LAYOUT_COMPLEX) values[i] = part ? PetscImaginaryPart(whole[i]) : PetscRealPart(whole[i]);
    else values[i] = whole[LocalPosition(layout, n, i, part)];
  }
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscCall(VecRestoreArrayRead(z, &whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelSplitParts(Vec z, PCSplittingLayout layout, Vec x, Vec y)
{
  PetscFunctionBeginUser;
  PetscCall(ResolveLayout((PetscObject)z, &layout));
  PetscCall(ExtractPart(z, layout, 0, x));
  PetscCall(ExtractPart(z, layout, 1, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelTrueResidual(Mat A, Vec b, Vec z, PetscReal *residual)
{
  Vec       r;
  PetscReal scale;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(b, &r));
  PetscCall(MatMult(A, z, r));
  PetscCall(VecAYPX(r, -1, b));
  PetscCall(VecNorm(r, NORM_2, residual));
  PetscCall(VecNorm(b, NORM_2, &scale));
  if (scale > 0) *residual /= scale;
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
