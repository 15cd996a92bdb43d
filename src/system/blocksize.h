/*
  The block size that the entries of a matrix show. It is that of a vector field such as a displacement, with the unknowns of each node
  in consecutive rows: the block that couples two nodes has a symmetric pattern, and a constant in one component causes no force in another.
  Grids and edge elements may pass one of these tests, but not both. Eliminated multipliers may follow the last node.
*/
#ifndef TSCSP_BLOCKSIZE_H
#define TSCSP_BLOCKSIZE_H

#include "system/system.h"

/* Collective. Sets blockSize and isVectorField. A size that the user has set stays. */
PetscErrorCode SystemFindBlockSize(System *system);

#endif
