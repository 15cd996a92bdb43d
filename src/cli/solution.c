#include "solution.h"
#include "output.h"
#include "progress.h"

enum {
  PIECE_SIZE = 1 << 14 /* reals in a message */
};

/* A complex array and an interleaved real one are the same reals in the same order */
static void WritePiece(Output *output, const PetscReal reals[], int count, const LinearSystem *system)
{
  const int step = system->is_as_stored && !PetscDefined(USE_COMPLEX) ? 1 : 2;

  for (int i = 0; i < count && !output->fault.text[0]; i += step) {
    const int written = system->is_block_form ? gzprintf(output->stream, "%.16e\n", (double)reals[i])
                                              : gzprintf(output->stream, "%.16e %.16e\n", (double)reals[i], step == 2 ? (double)reals[i + 1] : 0);

    if (written <= 0) OutputFail(output);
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
    if (PetscGlobalRank == 0) WritePiece(output, size ? reals + sent : NULL, size, system);
    else PetscCallMPI(MPI_Ssend(size ? reals + sent : NULL, size, MPIU_REAL, 0, 0, system->comm));
  }
  if (PetscGlobalRank != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(PIECE_SIZE, &received));
  for (PetscMPIInt rank = 1; rank < PetscGlobalSize; rank++) {
    for (size = PIECE_SIZE; size == PIECE_SIZE;) {
      MPI_Status status;

      PetscCallMPI(MPI_Recv(received, PIECE_SIZE, MPIU_REAL, rank, 0, system->comm, &status));
      PetscCallMPI(MPI_Get_count(&status, MPIU_REAL, &size));
      WritePiece(output, received, size, system);
    }
  }
  PetscCall(PetscFree(received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolutionWrite(const LinearSystem *system, Mat Z, const char path[])
{
  Output   output = OutputOfSolution(path);
  PetscInt local_rows;

  PetscFunctionBeginUser;
  if (PetscGlobalRank == 0) OutputOpen(&output);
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
  OutputClose(&output, OUTPUT_COMPLETE);
  PetscCall(FaultRaise(system->comm, &output.fault));
  PetscCall(PetscPrintf(system->comm, "%-15s%s\n", "z", path));
  PetscFunctionReturn(PETSC_SUCCESS);
}
