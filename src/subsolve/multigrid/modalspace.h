/*
  A coarse space that holds the modes exactly: each function of a partition of unity, times each mode. Unlike an interpolation that is
  smoothed by the matrix it may be truncated at will, and it is about as good. An aggregate is a node of the next level, with a row for each mode.
*/
#ifndef TSCSP_MODALSPACE_H
#define TSCSP_MODALSPACE_H

#include "subsolve/multigrid/modes.h"
#include "subsolve/multigrid/unity.h"

/* An aggregate is named by its slot: first come those whose coarse rows this rank owns, then the ghosts */
typedef struct {
  const Nodes *nodes; /* borrowed */
  PetscInt     modeCount;
  Sparse       weights; /* of each node and each ghost node, in the aggregates */
  Sparse       P;       /* likewise with the ghost rows. The columns of an aggregate are orthonormal or zero, and start at modeCount times its slot. */
} ModalSpace;

/* Collective. It replaces the modes by those of the next level, which has these rows. */
PetscErrorCode ModalSpaceCreate(const Pattern *pattern, const Nodes *nodes, const Shares shares[], PetscLayout rows, Modes *modes, ModalSpace *space);
/* Frees all but this rank's rows of the interpolation, which it hands over */
PetscErrorCode ModalSpaceEnd(ModalSpace *space, Sparse *P);

#endif
