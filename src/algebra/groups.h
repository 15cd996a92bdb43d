/* Groups of items that may span ranks. Each is named by a row, its root, and its values are kept by the rank that owns that row. */
#ifndef TSCSP_GROUPS_H
#define TSCSP_GROUPS_H

#include "algebra/halo.h"

/* An array "by slots" has a place for each local row, and then for each root on another rank that a local item names */
typedef struct {
  PetscLayout rows;
  PetscInt   *slot; /* of each item's root */
  PetscInt    slotCount, *ghosts;
  PetscSF     halo;
} Groups;

/* All are collective. The roots are global rows. */
PetscErrorCode GroupsCreate(PetscLayout rows, PetscInt count, const PetscInt roots[], Groups *groups);
PetscErrorCode GroupsDestroy(Groups *groups);
/* Gives every slot of a group the value of its owner */
PetscErrorCode GroupsShare(const Groups *groups, MPI_Datatype unit, void *values);
/* Gives every slot of a group the sum or the maximum of the values in all its slots */
PetscErrorCode GroupsCombine(const Groups *groups, MPI_Datatype unit, MPI_Op operation, void *values);
PetscErrorCode GroupsCombinePairs(const Groups *groups, MPI_Op operation, Pair values[]);

#endif
