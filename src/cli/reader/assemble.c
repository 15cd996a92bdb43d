#include "assemble.h"
#include <inttypes.h>

typedef struct {
  PetscInt first, count;
  size_t  *starts;
} Rows;

/* In place, and in linear time */
static PetscErrorCode GroupByRow(LoadedFile *file, Rows *rows)
{
  MatrixEntry *entries = file->entries;
  size_t      *next;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(rows->count + 1, &rows->starts));
  PetscCall(PetscMalloc1(rows->count + 1, &next));
  for (size_t k = 0; k < file->count; k++) rows->starts[entries[k].row - rows->first + 1]++;
  for (PetscInt i = 0; i < rows->count; i++) rows->starts[i + 1] += rows->starts[i];
  PetscCall(PetscArraycpy(next, rows->starts, rows->count + 1));
  for (PetscInt i = 0; i < rows->count; i++) {
    while (next[i] < rows->starts[i + 1]) {
      const size_t      here = next[i], home = next[entries[here].row - rows->first]++;
      const MatrixEntry displaced = entries[home];

      entries[home] = entries[here];
      entries[here] = displaced;
    }
  }
  PetscCall(PetscFree(next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The line breaks ties, so that duplicates are summed in one order on any number of ranks */
static int CompareInRow(const void *left, const void *right)
{
  const MatrixEntry *a = left, *b = right;

  if (a->column != b->column) return a->column < b->column ? -1 : 1;
  return (llabs(a->line) > llabs(b->line)) - (llabs(a->line) < llabs(b->line));
}

/* Summing would double every off-diagonal entry of a full matrix that was saved as "symmetric" */
static void RefuseBothTriangles(const LoadedFile *file, Fault *fault)
{
  for (size_t k = 1; k < file->count; k++) {
    const MatrixEntry *a = &file->entries[k - 1], *b = &file->entries[k];

    if (a->row != b->row || a->column != b->column || a->line >= 0 || b->line < 0) continue;
    FaultSet(fault, file->path, b->line,
             "entry (%" PRId64 ", %" PRId64 ") is the mirror image of the one on line %" PRId64
             ", which the banner's symmetry already implies. Keep one triangle, or say \"general\" in the banner",
             b->row + 1, b->column + 1, -a->line);
    return;
  }
}

/* Leaves zeros out, but for the diagonal of a square matrix, which many of PETSc's operations need */
static PetscErrorCode AssemblePart(const LoadedFile *file, const Rows *rows, PetscBool imaginary, Mat *part)
{
  const PetscBool square = (PetscBool)(file->header.rows == file->header.columns);
  PetscInt       *starts, *columns, used = 0;
  PetscScalar    *values;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc3(rows->count + 1, &starts, file->count + rows->count, &columns, file->count + rows->count, &values));
  starts[0] = 0;
  for (PetscInt i = 0; i < rows->count; i++) {
    const PetscInt diagonal       = rows->first + i;
    PetscBool      lacks_diagonal = square;

    for (size_t k = rows->starts[i]; k < rows->starts[i + 1] || lacks_diagonal;) {
      PetscInt  column = k < rows->starts[i + 1] ? (PetscInt)file->entries[k].column : diagonal;
      PetscReal sum    = 0;

      if (lacks_diagonal && column >= diagonal) {
        column         = diagonal;
        lacks_diagonal = PETSC_FALSE;
      }
      for (; k < rows->starts[i + 1] && file->entries[k].column == column; k++) sum += imaginary ? file->entries[k].imaginary : file->entries[k].real;
      if (sum == 0 && !(square && column == diagonal)) continue;
      columns[used]  = column;
      values[used++] = sum;
    }
    starts[i + 1] = used;
  }
  PetscCall(MatCreate(file->comm, part));
  PetscCall(MatSetSizes(*part, rows->count, square ? rows->count : PETSC_DECIDE, (PetscInt)file->header.rows, (PetscInt)file->header.columns));
  if (square && file->block_size > 1) PetscCall(MatSetBlockSize(*part, (PetscInt)file->block_size));
  PetscCall(MatSetType(*part, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*part, starts, columns, values));
  PetscCall(MatMPIAIJSetPreallocationCSR(*part, starts, columns, values));
  PetscCall(MatSetOption(*part, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  PetscCall(PetscFree3(starts, columns, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoadedFileAssemble(LoadedFile *file, Mat *real, Mat *imaginary)
{
  const int64_t limit = PETSC_MAX_INT / 2; /* the real form has twice the rows */
  Rows          rows  = {.count = PETSC_DECIDE};
  PetscInt      total = (PetscInt)file->header.rows, end;
  Fault         fault = {""};

  PetscFunctionBeginUser;
  LoadedFileCheck(file->header.rows <= limit && file->header.columns <= limit, file,
                  "the sizes are too large for 32-bit indices. Use a PETSc with 64-bit indices");
  PetscCall(PetscSplitOwnershipBlock(file->comm, (PetscInt)file->block_size, &rows.count, &total));
  PetscCallMPI(MPI_Scan(&rows.count, &end, 1, MPIU_INT, MPI_SUM, file->comm));
  rows.first = end - rows.count;
  if ((int64_t)file->count + rows.count > limit)
    FaultSet(&fault, file->path, 0, "too many entries for 32-bit indices. Use more ranks, or a PETSc with 64-bit indices");
  PetscCall(GroupByRow(file, &rows));
  for (PetscInt i = 0; i < rows.count; i++) qsort(file->entries + rows.starts[i], rows.starts[i + 1] - rows.starts[i], sizeof(MatrixEntry), CompareInRow);
  RefuseBothTriangles(file, &fault);
  PetscCall(FaultRaise(file->comm, &fault));
  PetscCall(AssemblePart(file, &rows, PETSC_FALSE, real));
  if (imaginary) PetscCall(AssemblePart(file, &rows, PETSC_TRUE, imaginary));
  PetscCall(PetscFree(rows.starts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoadMatrix(MPI_Comm comm, const char path[], Mat *real, Mat *imaginary)
{
  LoadedFile file;

  PetscFunctionBeginUser;
  PetscCall(LoadedFileRead(comm, path, (MatrixRole){0}, 0, NULL, &file));
  PetscCall(LoadedFileAssemble(&file, real, imaginary));
  PetscCall(LoadedFileDestroy(&file));
  PetscFunctionReturn(PETSC_SUCCESS);
}
