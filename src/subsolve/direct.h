/* The best factorisation that this PETSc has for the number of ranks, and the next when that one fails. */
#ifndef TSCSP_DIRECT_H
#define TSCSP_DIRECT_H

#include "subsolve/subsolve.h"

/* Appends what it chose to sub->reason. A singular matrix is a failure. */
PetscErrorCode SubsolveFactor(Subsolve *sub);

#endif
