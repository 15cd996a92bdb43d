/* Peak memory as Linux counts it, which includes what hypre, MUMPS and CHOLMOD allocate. */
#include "driver.h"
#include <malloc.h>

static PetscErrorCode ReadStatus(const char key[], PetscReal *megabytes)
{
  FILE *file = fopen("/proc/self/status", "r");
  char  line[256];

  PetscFunctionBeginUser;
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot read /proc/self/status. The benchmark needs Linux");
  *megabytes = 0;
  while (fgets(line, sizeof(line), file)) {
    if (!strncmp(line, key, strlen(key))) *megabytes = strtod(line + strlen(key), NULL) / 1024;
  }
  (void)fclose(file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the assembly freed goes back to the system first, or a solver could grow into it unseen */
PetscErrorCode MemoryRestartPeak(PetscReal *resident)
{
  FILE *file = fopen("/proc/self/clear_refs", "w");

  PetscFunctionBeginUser;
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot write /proc/self/clear_refs. The benchmark needs Linux 4.0 or later");
  (void)malloc_trim(0);
  (void)fputs("5", file);
  PetscCheck(!fclose(file), PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "Cannot reset the peak of the resident memory. The benchmark needs Linux 4.0 or later");
  PetscCall(ReadStatus("VmRSS:", resident));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MemoryGetPeak(PetscReal *peak)
{
  return ReadStatus("VmHWM:", peak);
}
