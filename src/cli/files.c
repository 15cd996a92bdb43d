#include "files.h"
#include "overwrite.h"
#include "progress.h"
#include <inttypes.h>

static void ReportReading(const char path[], int64_t entries)
{
  Progress("reading %s: %" PRId64 " entries", path, entries);
}

/* The matrices that name one file take its Mats in this order. One that is named as FILE:NUMBER takes no turn. */
static MatrixRole FindRole(const Request *request, const char path[], int64_t rows_of_columns)
{
  const char *const matrices[] = {request->A, request->W, request->T, request->K, request->C, request->M};
  MatrixRole        role       = {.is_columns = rows_of_columns > 0, .rows = rows_of_columns};
  char              file[PATH_SIZE];

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(matrices); i++) {
    const bool is_numbered = PathSplit(matrices[i], file)[0];

    if (matrices[i] == path) role.place = role.matrices_in_file;
    if (PathsAreSameFile(file, path) && (role.is_columns || !is_numbered)) role.matrices_in_file++;
  }
  return role;
}

PetscErrorCode ReadFile(MPI_Comm comm, const Request *request, const char role[], const char path[], int64_t rows, int64_t block_size, LoadedFile *file)
{
  PetscFunctionBeginUser;
  Progress("reading %s", path);
  PetscCall(LoadedFileRead(comm, path, FindRole(request, path, rows), block_size, ReportReading, file));
  PetscCall(OutputCheckPipe(request, file));
  const char *member = strchr(path, ':') ? "" : file->header.member;

  PetscCall(PetscPrintf(comm, "%-15s%s%s%s: %" PetscInt64_FMT " x %" PetscInt64_FMT ", %" PetscInt64_FMT " nonzeros (%s)\n", role, path, member[0] ? ":" : "",
                        member, (PetscInt64)file->header.rows, (PetscInt64)file->header.columns, (PetscInt64)file->nonzeros, file->header.format));
  Progress("assembling %s", role);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadSquare(MPI_Comm comm, const Request *request, const char role[], const char path[], int64_t block_size, LoadedFile *file)
{
  PetscFunctionBeginUser;
  PetscCall(ReadFile(comm, request, role, path, 0, block_size, file));
  LoadedFileCheck(file->header.rows == file->header.columns, file, "%s must be square, but is %" PRId64 " x %" PRId64 ". Is this the right file?", role,
                  file->header.rows, file->header.columns);
  LoadedFileCheck(!file->has_imaginary_part || !strpbrk(role, "WT"), file, "%s must be real, but has imaginary parts. Give a complex matrix with -A", role);
  if (!block_size && file->block_size > 1) PetscCall(PetscPrintf(comm, "%-15sblock size %d, from its .info file\n", "", (int)file->block_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckRowsAreFilled(const LoadedFile *file, int64_t nonzeros, const Request *request)
{
  const int rows_per_nonzero = request->triangular == TRIANGULAR_MIRROR ? 2 : 1;

  PetscFunctionBeginUser;
  LoadedFileCheck(rows_per_nonzero * nonzeros >= file->header.rows, file,
                  "%" PRId64 " nonzeros cannot fill %" PRId64 " rows, so the matrix is singular. Are the sizes right?", nonzeros, file->header.rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}
