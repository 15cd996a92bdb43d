/* The null and near-null spaces that the user attached, as real vectors on the rows of the pairs. */
#ifndef TSCSP_NULLSPACE_H
#define TSCSP_NULLSPACE_H

#include "system/system.h"

PetscErrorCode SystemPinNullSpace(System *system, Mat W);
/* The one on the matrix, on its first block or on W */
PetscErrorCode SystemGetNearNullSpace(const System *system, Mat W, RealBasis *basis);

#endif
