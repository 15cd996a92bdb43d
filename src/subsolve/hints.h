/* Hands the near-null space, the coordinates and the gradient to the solver that is about to be set up. */
#ifndef TSCSP_SUBSOLVE_HINTS_H
#define TSCSP_SUBSOLVE_HINTS_H

#include "subsolve/subsolve.h"

/* A solver that is only updated for new values has them already */
PetscErrorCode SubsolvePassHints(const Subsolve *sub, PetscBool isUpdate);
/* To each AMS within a fieldsplit, once that has made its solvers */
PetscErrorCode SubsolvePassHintsToSplits(const Subsolve *sub);

#endif
