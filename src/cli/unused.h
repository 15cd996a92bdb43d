/* Options that nothing has used. PETSc passes over them, so a misspelt one would solve another system, or to another tolerance. */
#ifndef TSCSP_CLI_UNUSED_H
#define TSCSP_CLI_UNUSED_H

#include "compat.h"

typedef enum {
  BEFORE_READING,
  AFTER_SET_UP
} Moment;

/* Refuses an option that should have been read by that moment */
PetscErrorCode RefuseUnusedOptions(MPI_Comm comm, Moment moment);
/* At the end, for the rest */
PetscErrorCode WarnOfUnusedOptions(MPI_Comm comm);

#endif
