/* A number of the user's vectors on their way into the normal form, and of results on their way back. */
#ifndef TSCSP_COLUMNS_H
#define TSCSP_COLUMNS_H

#include "algebra/panels.h"
#include "system/system.h"

typedef struct {
  System   *system;
  PetscBool transpose;
  Block     r, z;       /* right-hand sides of the normal form, and what a solver makes of them */
  Block     held;       /* what the fixed rows need of each right-hand side */
  Panels    storage[2]; /* of r and z, with room for whole panels */
} Columns;

PetscErrorCode ColumnsReserve(Columns *columns, PetscBool transpose, PetscInt count);
PetscErrorCode ColumnsFree(Columns *columns);
/* One column of r, from a right-hand side of the user's */
PetscErrorCode ColumnsLoad(Columns *columns, PetscInt c, Vec r);
/* The user's solution, from one column of z, which it may overwrite */
PetscErrorCode ColumnsStore(Columns *columns, PetscInt c, Vec z);
/* These two overwrite the columns */

/* The solution of the fixed rows alone, with the other unknowns at zero. r may be z. */
PetscErrorCode ColumnsSolveFixedRows(Columns *columns, PetscBool transpose, Vec r, Vec z);
/* Whether a right-hand side is not zero on the fixed rows */
PetscErrorCode ColumnsHasFixedValues(Columns *columns, PetscBool transpose, Vec b, PetscBool *has);

#endif
