#include "columns.h"
#include "files.h"
#include "reader/assemble.h"
#include <inttypes.h>
#include <unistd.h>

/* A sparse file may stand for a dense block of any size */
static PetscErrorCode CheckColumns(const LoadedFile *b)
{
  const double copies               = 5; /* the two parts of the file, B, Z, and the best Z of -compare */
  const double bytes                = copies * 2 * sizeof(PetscReal) * (double)b->header.rows * (double)b->header.columns;
  const int    zero_columns_allowed = 100; /* a few sources may be zero; far more show a wrong size */
  double       memory               = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);

  PetscFunctionBeginUser;
  LoadedFileCheck(b->header.columns <= b->nonzeros + zero_columns_allowed, b,
                  "%" PRId64 " nonzeros cannot fill %" PRId64 " right-hand sides. Are the sizes right?", b->nonzeros, b->header.columns);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &memory, 1, MPI_DOUBLE, MPI_SUM, b->comm));
  LoadedFileCheck(bytes <= memory, b, "%" PRId64 " right-hand sides need %.0f GB, which is more than there is. Give fewer at a time", b->header.columns,
                  bytes / 1e9);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadColumns(const Request *request, const char role[], const char path[], Mat W, const LinearSystem *system, FileColumns *columns)
{
  LoadedFile b;
  PetscInt   block_size;

  PetscFunctionBeginUser;
  PetscCall(MatGetBlockSize(W, &block_size));
  PetscCall(ReadFile(system->comm, request, role, path, system->rows, block_size, &b));
  LoadedFileCheck(b.header.rows == system->rows, &b, "%s has %" PRId64 " row%s, but the matrix has %" PetscInt_FMT ". %s", role, b.header.rows,
                  b.header.rows == 1 ? "" : "s", system->rows,
                  b.header.columns != system->rows ? "Is this the right file?"
                  : strcmp(role, "b")              ? "Transpose it: each probe is a column"
                                                   : "Transpose it: each right-hand side is a column");
  PetscCall(CheckColumns(&b));
  columns->is_complex = b.has_imaginary_part;
  PetscCall(LoadedFileAssemble(&b, &columns->parts[0], &columns->parts[1]));
  PetscCall(LoadedFileDestroy(&b));
  for (int i = 0; i < 2; i++) PetscCall(MatConvert(columns->parts[i], MATDENSE, MAT_INPLACE_MATRIX, &columns->parts[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetColumn(const LinearSystem *system, Mat B, PetscInt column, Vec f, Vec g)
{
  Vec b;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVecWrite(B, column, &b));
  if (system->is_as_stored) PetscCall(VecCopy(f, b));
  else PetscCall(ModelJoinParts(f, g, PC_SPLITTING_LAYOUT_INTERLEAVED, b));
  PetscCall(MatDenseRestoreColumnVecWrite(B, column, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateColumns(Mat from_file[2], ModelProblem *parts, const LinearSystem *system, Mat *B)
{
  PetscInt local_rows, columns = 1;

  PetscFunctionBeginUser;
  if (from_file[0]) PetscCall(MatGetSize(from_file[0], NULL, &columns));
  if (!parts->f) {
    PetscCall(MatCreateVecs(parts->W, &parts->f, &parts->g));
    PetscCall(MatGetRowSum(parts->W, parts->f));
    PetscCall(MatGetRowSum(parts->T, parts->g));
  }
  PetscCall(MatGetLocalSize(system->A, &local_rows, NULL));
  PetscCall(MatCreateDense(system->comm, local_rows, PETSC_DECIDE, PETSC_DETERMINE, columns, NULL, B));
  for (PetscInt column = 0; column < columns; column++) {
    if (from_file[0]) PetscCall(MatGetColumnVector(from_file[0], parts->f, column));
    if (from_file[1]) PetscCall(MatGetColumnVector(from_file[1], parts->g, column));
    PetscCall(SetColumn(system, *B, column, parts->f, parts->g));
  }
  PetscCall(MatAssemblyBegin(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*B, MAT_FINAL_ASSEMBLY));
  for (int i = 0; i < 2; i++) PetscCall(MatDestroy(&from_file[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
