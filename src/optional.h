/* The packages that a build may lack. The words on each come from config/packages/parts.txt. */
#ifndef TSCSP_OPTIONAL_H
#define TSCSP_OPTIONAL_H

#include "compat.h"

typedef enum {
  OPTIONAL_HYPRE,
  OPTIONAL_REAL_MUMPS,
  OPTIONAL_COMPLEX_MUMPS,
  OPTIONAL_SINGLE_MUMPS
} OptionalPart;

/* For a set-up that would use this part. If the build lacks it, the user is told, once in a process. It does not communicate. */
PetscErrorCode TellIfMissing(PC pc, OptionalPart part);

#endif
