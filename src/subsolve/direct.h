/* The best factorisation that this PETSc has for the number of ranks, and the next when that one fails. */
#ifndef TSCSP_DIRECT_H
#define TSCSP_DIRECT_H

#include "subsolve/subsolve.h"

/* Appends what it chose to sub->reason. A null space that the system does not share is a failure. So is, without mayPivot, a matrix
   that a package which does not pivot finds indefinite, and so is a lack of memory, which sets sub->outOfMemory. */
PetscErrorCode SubsolveFactor(Subsolve *sub, PetscBool mayPivot);
/* By MUMPS in single precision, which the build must have. It records a failure if that gives too few digits. */
PetscErrorCode SubsolveFactorInSingle(Subsolve *sub);

#endif
