/* Writes z as a Matrix Market array. The first rank writes a temporary file, a piece at a time, and renames it once it is whole and on disk. */
#include "command.h"
#include "reader/load.h"
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
  PIECE_SIZE = 1 << 14 /* reals in a message */
};

typedef struct {
  const char *path;
  char        target[PATH_MAX], temporary[PATH_MAX + 16]; /* no temporary for a device or a pipe, which a rename would replace */
  int         descriptor;
  gzFile      stream;
  Fault       fault;
} Output;

static void Fail(Output *output)
{
  FaultSet(&output->fault, output->path, 0, "cannot write the solution: %s. Name another place with -o", strerror(errno));
}

static bool SameFile(const struct stat *a, const struct stat *b)
{
  return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static int OpenTemporary(Output *output, const struct stat *existing)
{
  const mode_t mask = umask(0);

  umask(mask);
  if (existing && access(output->path, W_OK)) return -1;
  if (!realpath(output->path, output->target)) snprintf(output->target, sizeof(output->target), "%s", output->path);
  snprintf(output->temporary, sizeof(output->temporary), "%s.XXXXXX", output->target);
  const int descriptor = mkstemp(output->temporary);

  if (descriptor < 0) output->temporary[0] = '\0';
  else fchmod(descriptor, existing ? existing->st_mode & 0777 : 0666 & ~mask);
  return descriptor;
}

static void Open(Output *output)
{
  const char *extension = strrchr(output->path, '.');
  struct stat status, report;
  const bool  exists = !stat(output->path, &status);

  if (exists && !fstat(STDOUT_FILENO, &report) && SameFile(&status, &report)) output->descriptor = dup(STDOUT_FILENO);
  else if (exists && !S_ISREG(status.st_mode)) output->descriptor = open(output->path, O_WRONLY);
  else output->descriptor = OpenTemporary(output, exists ? &status : NULL);
  if (output->descriptor >= 0) output->stream = gzdopen(output->descriptor, extension && !strcmp(extension, ".gz") ? "wb" : "wbT");
  if (!output->stream) Fail(output);
}

static void Close(Output *output, bool keep)
{
  if (output->stream) {
    if (keep && (gzflush(output->stream, Z_FINISH) != Z_OK || (output->temporary[0] && fsync(output->descriptor)))) Fail(output);
    if (gzclose(output->stream) != Z_OK) Fail(output);
  }
  if (!output->temporary[0]) return;
  if (keep && !output->fault.text[0] && rename(output->temporary, output->target)) Fail(output);
  if (!keep || output->fault.text[0]) unlink(output->temporary);
}

/* Finds a bad -o before the solve, not after it */
PetscErrorCode OutputCheck(MPI_Comm comm, const Request *request)
{
  const char *const inputs[] = {request->A, request->W, request->T, request->b};
  Output            output   = {.path = request->output};
  struct stat       status, input;

  PetscFunctionBeginUser;
  if (PetscGlobalRank == 0) {
    const bool exists = !stat(output.path, &status);

    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(inputs); i++)
      if (exists && S_ISREG(status.st_mode) && !stat(inputs[i], &input) && SameFile(&status, &input))
        FaultSet(&output.fault, output.path, 0, "the solution would overwrite this input. Name another file with -o");
    if (!exists || S_ISREG(status.st_mode) || S_ISDIR(status.st_mode)) Open(&output);
    Close(&output, false);
  }
  PetscCall(FaultRaise(comm, &output.fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A complex array and an interleaved real one are the same reals in the same order */
static void WritePiece(Output *output, const PetscReal reals[], int count, PetscBool is_block_form)
{
  const int step = is_block_form && !PetscDefined(USE_COMPLEX) ? 1 : 2;

  for (int i = 0; i < count && !output->fault.text[0]; i += step) {
    const int written = is_block_form ? gzprintf(output->stream, "%.16e\n", (double)reals[i])
                                      : gzprintf(output->stream, "%.16e %.16e\n", (double)reals[i], (double)reals[i + 1]);

    if (written <= 0) Fail(output);
  }
}

/* Each rank sends its rows in pieces, the last of them short. Synchronous sends keep them from piling up on the first rank. */
static PetscErrorCode WriteColumn(const LinearSystem *system, const PetscReal reals[], PetscInt64 count, Output *output)
{
  PetscReal *received;
  int        size = PIECE_SIZE;

  PetscFunctionBeginUser;
  for (PetscInt64 sent = 0; size == PIECE_SIZE; sent += size) {
    size = (int)PetscMin(count - sent, PIECE_SIZE);
    if (PetscGlobalRank == 0) WritePiece(output, size ? reals + sent : NULL, size, system->is_block_form);
    else PetscCallMPI(MPI_Ssend(size ? reals + sent : NULL, size, MPIU_REAL, 0, 0, system->comm));
  }
  if (PetscGlobalRank != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(PIECE_SIZE, &received));
  for (PetscMPIInt rank = 1; rank < PetscGlobalSize; rank++) {
    for (size = PIECE_SIZE; size == PIECE_SIZE;) {
      MPI_Status status;

      PetscCallMPI(MPI_Recv(received, PIECE_SIZE, MPIU_REAL, rank, 0, system->comm, &status));
      PetscCallMPI(MPI_Get_count(&status, MPIU_REAL, &size));
      WritePiece(output, received, size, system->is_block_form);
    }
  }
  PetscCall(PetscFree(received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputWrite(const LinearSystem *system, Mat Z, const char path[])
{
  Output   output = {.path = path};
  PetscInt local_rows;

  PetscFunctionBeginUser;
  if (PetscGlobalRank == 0) Open(&output);
  if (output.stream)
    gzprintf(output.stream, "%%%%MatrixMarket matrix array %s general\n%" PetscInt_FMT " %" PetscInt_FMT "\n", system->is_block_form ? "real" : "complex",
             system->rows, system->columns);
  PetscCall(MatGetLocalSize(Z, &local_rows, NULL));
  for (PetscInt column = 0; column < system->columns; column++) {
    PetscScalar *values;

    Progress("writing %s: column %" PetscInt_FMT, path, column + 1);
    PetscCall(MatDenseGetColumn(Z, column, &values));
    PetscCall(WriteColumn(system, (const PetscReal *)values, (PetscInt64)local_rows * (PetscDefined(USE_COMPLEX) ? 2 : 1), &output));
    PetscCall(MatDenseRestoreColumn(Z, &values));
  }
  Close(&output, true);
  PetscCall(FaultRaise(system->comm, &output.fault));
  PetscCall(PetscPrintf(system->comm, "%-15s%s\n", "z", path));
  PetscFunctionReturn(PETSC_SUCCESS);
}
