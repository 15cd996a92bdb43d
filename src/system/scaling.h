/*
  The scaling of rows or columns that makes a matrix symmetric. Many do, and they differ by a scaling of both. We want the one that
  undoes what the user's code has done, since only that leaves W and T definite, and the constants near their null space.
*/
#ifndef TSCSP_SCALING_H
#define TSCSP_SCALING_H

#include "system/mirrored.h"

/* Scales m, and leaves the factors in left or in right, which are by nodes. It leaves all alone if those would overflow. */
PetscErrorCode ScalingSymmetrise(Mirrored *m, Pair left[], Pair right[]);

#endif
