/*
  Factors d with d_i a_ij = d_j a_ji, passed along the entries of a spanning forest. That fixes them but for one constant on each patch, a
  connected part of the plain rows. The forest is the heaviest, by weights that no two entries share, so it is the same on any number of ranks.
  Dense rows pass nothing on, since one wrong entry there would spoil all.
*/
#ifndef TSCSP_PATCHES_H
#define TSCSP_PATCHES_H

#include "algebra/groups.h"
#include "system/mirrored.h"

/* The usual case, in which only the dense rows and the border are odd, and no plain row needs a factor */
PetscErrorCode MeshIsSymmetric(const Mirrored *m, PetscBool *symmetric);
/* The items of the patches, and d, are by nodes. A row that is not plain is a patch of its own. */
PetscErrorCode PatchesCreate(const Mirrored *m, Groups *patches, Pair d[]);
/* Gives the dense rows their d, from that of their neighbours */
PetscErrorCode PatchesAttachHubs(const Mirrored *m, Pair d[]);

#endif
