/*
  Edge elements of the second order have two unknowns on each edge and on each face. The patch of an unknown lists those whose elements
  are all among its own, as the pattern shows: for an edge also the faces around it, and for a face inside the mesh only its two unknowns.
*/
#ifndef TSCSP_PATCHES_H
#define TSCSP_PATCHES_H

#include "gradient/overlap.h"
#include "gradient/star.h"

#define FACE_PATCH 2 /* unknowns */

/*
  The share of a row's entries that may lie outside another, since a program may have dropped some zeros from that one.
  Of a face's 32 entries, 12 lie outside the row of an edge that shares only one of its two elements.
*/
#define MOST_OUTSIDE 0.15

/*
  The overlap must have kept its zeros. A patch starts with the row itself. Its values count the places in which the pattern of each
  row differs from that one. The marks, by slots, are zero between calls.
*/
void FindPatch(const Overlap *overlap, PetscInt row, _Bool marks[], Star *patch);
/* Of this rank's rows, with the overlap's slots */
PetscErrorCode FindPatches(const Overlap *overlap, Sparse *patches);
/* Collective. In a new array by slots: whether the patch is larger than that of a face inside the mesh, as that of every edge is */
PetscErrorCode MarkLargePatches(const Overlap *overlap, const Sparse *patches, PetscBool *isLarge[]);
void           GetPatch(const Sparse *patches, PetscInt row, Star *patch);
/* The row and those that differ least from it: the unknowns of its edge or face, and at the boundary those of others in the same elements */
void GetTwins(const Star *patch, Star *twins);

#endif
