/*
  Factors d with d_i a_ij = d_j a_ji, passed from row to row along the entries. That fixes them but for one constant on each
  patch, a connected part of a rank's plain rows. Dense rows pass nothing on, since one wrong entry there would spoil all.
*/
#ifndef TSCSP_PATCHES_H
#define TSCSP_PATCHES_H

#include "system/mirrored.h"

typedef struct {
  PetscInt  count;        /* zero if the plain rows need no scaling */
  PetscInt *start, *rows; /* the local rows, patch by patch */
  Pair     *d;            /* by nodes; 1 for a row that is in no patch */
} Patches;

PetscErrorCode PatchesCreate(const Mirrored *m, Patches *patches);
/* Suits each patch's constant to the largest patch that it is connected with on any rank, and then gives the dense rows their d */
PetscErrorCode PatchesJoin(const Mirrored *m, Patches *patches);
PetscErrorCode PatchesDestroy(Patches *patches);

#endif
