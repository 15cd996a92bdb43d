/* Checks of what was read from the rows against the products with the matrix. x is noise, and probe holds A x and A (i x). */
#ifndef TSCSP_VERIFY_H
#define TSCSP_VERIFY_H

#include "system/layouts.h"

/* What the rows that were read make of x */
typedef struct {
  Block product;
  Block skew; /* (A - A^T) x without the isolated rows and their columns, which is the same on any number of ranks */
} Reading;

PetscErrorCode ReadingCreate(const Reader *reader, const Pencil *pencil, Reading *reading);
PetscErrorCode ReadingDestroy(Reading *reading);
/* Whether the rows that were read, in the system's form, are the matrix, or are near it */
PetscErrorCode VerifyForm(const System *system, const Reading *reading, const Block probe[2], PetscBool *agrees, PetscBool *isNear);
PetscErrorCode VerifySymmetry(const System *system, const Reading *reading, PetscBool *symmetric);
/* The imaginary row of an isolated pair was not read. It is isolated too if it does not see the other pairs. */
PetscErrorCode VerifyIsolated(System *system, Block x, const Block probe[2], PetscBool *agrees);

#endif
