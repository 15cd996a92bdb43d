/* Which rows of the user's matrix are read as W + iT, in each layout. */
#ifndef TSCSP_SYSTEM_ROWS_H
#define TSCSP_SYSTEM_ROWS_H

#include "system/system.h"

/*
  The rows of the real parts, as [W -T]. With both, it reads their mean with those of the imaginary parts, which for a matrix that is no
  complex one is its complex-linear part. It leaves the reader closed if the matrix has no entries.
*/
PetscErrorCode SystemOpenRows(System *system, PetscBool both, Reader *reader);

#endif
