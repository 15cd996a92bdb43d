/* The bandwidth of the memory, by J. McCalpin's triad. It updates in place, so that no write hides a read. */
#include "driver.h"
#include "algebra/memory.h"

#define LENGTH  (1 << 25) /* 256 MiB in each array, which no cache holds */
#define REPEATS 10

typedef PetscReal Line __attribute__((vector_size(64), aligned(sizeof(PetscReal))));

PetscErrorCode MeasureBandwidth(PetscReal *gigabytes)
{
  const size_t   lines = LENGTH * sizeof(PetscReal) / sizeof(Line);
  PetscLogDouble best  = PETSC_MAX_REAL;
  PetscMPIInt    ranks;
  Line          *a, *b;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(MallocLarge(lines, &a));
  PetscCall(MallocLarge(lines, &b));
  for (size_t i = 0; i < lines; i++) a[i] = b[i] = (Line){1};
  for (int repeat = 0; repeat < REPEATS; repeat++) {
    PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
    const PetscLogDouble start = MPI_Wtime();

    for (size_t i = 0; i < lines; i++) a[i] += 3 * b[i];
    PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
    best = PetscMin(best, MPI_Wtime() - start);
  }
  PetscCheck(a[lines - 1][0] == 1 + 3 * REPEATS, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The triad has gone wrong");
  *gigabytes = 3.0 * ranks * LENGTH * sizeof(PetscReal) / best / 1e9; /* two reads and a write */
  PetscCall(PetscFree(a));
  PetscCall(PetscFree(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
