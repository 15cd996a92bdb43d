/* Checks of what was read from the rows against the products with the matrix. x is noise, and probe holds A x and A (i x). */
#ifndef TSCSP_VERIFY_H
#define TSCSP_VERIFY_H

#include "system/layouts.h"

/* Whether the pencil, in the system's form, is the matrix to rounding. That is the usual case, and takes one product. */
PetscErrorCode VerifyToRounding(const System *system, Block x, const Block probe[2], PetscBool *agrees);
/* Whether the rows that were read, in that form, are the matrix or are near it, and whether they are symmetric */
PetscErrorCode VerifyRows(const System *system, const Reader *reader, const Block probe[2], PetscBool *agrees, PetscBool *isNear, PetscBool *symmetric);
/* The last of these alone */
PetscErrorCode VerifyRowsAreSymmetric(const System *system, const Reader *reader, PetscBool *symmetric);
/* The imaginary row of an isolated pair was not read. It is isolated too if it does not see the other pairs. */
PetscErrorCode VerifyIsolated(System *system, Block x, const Block probe[2], PetscBool *agrees);

#endif
