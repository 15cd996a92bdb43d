/* The steps from the user's matrix to the normal form, in their order. */
#ifndef TSCSP_SETUP_H
#define TSCSP_SETUP_H

#include "system/system.h"

/* With sameStructure it keeps the layout, if that still fits. A matrix that has no normal form is foreign, or an error. */
PetscErrorCode SystemSetUp(System *system, Mat A, const SystemInput *input, PetscBool sameStructure);
/* Drops all that was found in the matrix, for a solver that takes it as it is */
PetscErrorCode SystemMakeForeign(System *system);
PetscErrorCode SystemReset(System *system);
/* Appends lines of text */
PetscErrorCode SystemDescribe(const System *system, char text[], size_t size);

#endif
