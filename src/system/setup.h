/* The steps from the user's matrix to the normal form, in their order. */
#ifndef TSCSP_SETUP_H
#define TSCSP_SETUP_H

#include "system/system.h"

/* With sameStructure it keeps the layout, if that still fits. A matrix that is no complex symmetric system is an error. */
PetscErrorCode SystemSetUp(System *system, Mat A, const SystemInput *input, PetscBool sameStructure);
PetscErrorCode SystemReset(System *system);
/* Appends lines of text */
PetscErrorCode SystemDescribe(const System *system, char text[], size_t size);

#endif
