/* One line for an error, in place of PETSc's traceback. */
#ifndef TSCSP_CLI_ERRORS_H
#define TSCSP_CLI_ERRORS_H

#include "compat.h"

PetscErrorCode ErrorsMakeBrief(void);
PetscErrorCode ErrorsRestore(void);
const char    *ErrorsLastMessage(void);

#endif
