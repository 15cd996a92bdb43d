/*
  A coarse level by plain aggregation within each rank. Its matrix is a sum of entries, its transfers need no weights, and new
  values need no new aggregates. All functions are collective.
*/
#ifndef TSCSP_AGGREGATES_H
#define TSCSP_AGGREGATES_H

#include "algebra/symmetric.h"
#include "algebra/triplets.h"

typedef struct {
  Pattern    *pattern; /* that they were found on; NULL for none */
  PetscInt    blockSize, pairings;
  PetscInt   *of;       /* the local aggregate of each row, or a negative number for none */
  PetscLayout layout;   /* of the aggregates */
  PetscReal   inner;    /* the mean share of a row's couplings that lay within its aggregate when they were found */
  PetscReal  *diagonal; /* of the coarse matrix, for the latest values */
  PetscInt    uses;     /* the sets of values that they have served */
} Aggregates;

/* For each new A. It keeps the aggregates if they are of its pattern, and its values still bind them. */
PetscErrorCode AggregatesUpdate(SymMatrix A, PetscInt blockSize, PetscInt pairings, Aggregates *aggregates);
/* The global aggregate of each row and then of each ghost, in a new array, and the terms of the coarse matrix */
PetscErrorCode AggregatesCoarsen(const Aggregates *aggregates, SymMatrix A, PetscInt *indices[], Triplets *terms);
PetscErrorCode AggregatesDestroy(Aggregates *aggregates);

#endif
