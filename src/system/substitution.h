/* The elimination of one level of constraints: the row operations L and R, and the rows of L A R. */
#ifndef TSCSP_SUBSTITUTION_H
#define TSCSP_SUBSTITUTION_H

#include "system/constraints.h"
#include "system/multipliers.h"

/* A complex matrix of our own, and a reader on it */
typedef struct {
  PetscInt *start, *column;
  Pair     *value;
  Reader    reader;
} OwnRows;

PetscErrorCode OwnRowsDestroy(OwnRows *rows);

/*
  Collective. Adds a level to the multipliers, and gives L A R with the diagonal of its local rows. The form is the map from the rows of the
  reader to the user's, on which L is to act.
*/
PetscErrorCode SubstituteSlaves(const Constraints *list, Map2 form, Multipliers *multipliers, OwnRows *reduced, Pair diagonal[]);

#endif
