/* A file that holds one triangle of a matrix, or of its blocks. PETSc saves an SBAIJ matrix so, and nothing in the file says that. */
#include "triangle.h"
#include "problems/rows.h"
#include "reader/assemble.h"
#include <inttypes.h>

/* Whether there is a nonzero below the diagonal blocks of that size, and one above them */
static PetscErrorCode FindSides(const LoadedFile *file, int64_t block_size, int has_side[2])
{
  PetscFunctionBeginUser;
  has_side[0] = has_side[1] = 0;
  for (size_t k = 0; k < file->count && !(has_side[0] && has_side[1]); k++) {
    const int64_t row = file->entries[k].row / block_size, column = file->entries[k].column / block_size;

    if (row != column) has_side[row < column] = 1;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, has_side, 2, MPI_INT, MPI_LOR, file->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The smallest block size with which the matrix is triangular and not diagonal, or 0 */
static PetscErrorCode FindTriangle(const LoadedFile *file, int64_t *block_size)
{
  int has_side[2] = {1, 1};

  PetscFunctionBeginUser;
  *block_size = 0;
  for (int64_t size = 1; 2 * size <= file->header.rows && has_side[0] && has_side[1]; size++) {
    if (file->header.rows % size) continue;
    PetscCall(FindSides(file, size, has_side));
    if (has_side[0] != has_side[1]) *block_size = size;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Mat stored, transposed;
} Triangle;

/* A diagonal block may be stored in full, so a mirror image goes only where there is no entry */
static PetscErrorCode MirroredRow(const void *context, PetscInt index, Row *row)
{
  const Triangle    *triangle = context;
  PetscInt           lengths[2], position;
  const PetscInt    *columns[2];
  const PetscScalar *values[2];

  PetscFunctionBeginUser;
  PetscCall(MatGetRow(triangle->stored, index, &lengths[0], &columns[0], &values[0]));
  PetscCall(MatGetRow(triangle->transposed, index, &lengths[1], &columns[1], &values[1]));
  for (PetscInt k = 0; k < lengths[0]; k++) PetscCall(RowAppend(row, columns[0][k], values[0][k]));
  for (PetscInt k = 0; k < lengths[1]; k++) {
    PetscCall(PetscFindInt(columns[1][k], lengths[0], columns[0], &position));
    if (position < 0) PetscCall(RowAppend(row, columns[1][k], values[1][k]));
  }
  PetscCall(MatRestoreRow(triangle->transposed, index, &lengths[1], &columns[1], &values[1]));
  PetscCall(MatRestoreRow(triangle->stored, index, &lengths[0], &columns[0], &values[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Mirror(Mat *part)
{
  Triangle triangle = {.stored = *part};
  PetscInt rows, block_size;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(*part, &rows, NULL));
  PetscCall(MatGetBlockSize(*part, &block_size));
  PetscCall(MatTranspose(*part, MAT_INITIAL_MATRIX, &triangle.transposed));
  PetscCall(MatCreateFromRows(PetscObjectComm((PetscObject)*part), rows, block_size, MirroredRow, &triangle, part));
  PetscCall(MatSetOption(*part, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatDestroy(&triangle.stored));
  PetscCall(MatDestroy(&triangle.transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AssembleSquare(LoadedFile *file, Triangular triangular, Mat *real, Mat *imaginary)
{
  int64_t block_size = 0;
  char    blocks[64] = "";

  PetscFunctionBeginUser;
  if (triangular != TRIANGULAR_KEEP) PetscCall(FindTriangle(file, &block_size));
  if (block_size > 1) snprintf(blocks, sizeof(blocks), " of %" PRId64 " x %" PRId64 " blocks", block_size, block_size);
  PetscCheck(
      !block_size || triangular == TRIANGULAR_MIRROR, file->comm, PETSC_ERR_USER_INPUT,
      "%s: the matrix has one triangle%s only, as when PETSc saves an SBAIJ matrix. Give -triangular mirror if that stands for a symmetric matrix, or -triangular keep if it is all there is",
      file->path, blocks);
  PetscCall(LoadedFileAssemble(file, real, imaginary));
  PetscCall(LoadedFileDestroy(file));
  if (!block_size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Mirror(real));
  if (imaginary) PetscCall(Mirror(imaginary));
  PetscCall(PetscPrintf(file->comm, "%-15s%s has one triangle%s, which is mirrored\n", "", file->path, blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}
