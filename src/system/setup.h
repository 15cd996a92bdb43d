/* The steps from the user's matrix to the normal form, in their order. */
#ifndef TSCSP_SETUP_H
#define TSCSP_SETUP_H

#include "system/system.h"

/* With sameStructure it keeps the layout, if that still fits. A matrix that has no normal form is marked as unsymmetric, or an error. */
PetscErrorCode SystemSetUp(System *system, Mat A, const SystemInput *input, PetscBool sameStructure);
/* Makes an empty system the form with no transform, for a solver that takes the matrix as it is */
PetscErrorCode SystemSetUpPlain(System *system, Mat A);
PetscErrorCode SystemReset(System *system);
/* Appends lines of text */
PetscErrorCode SystemDescribe(const System *system, char text[], size_t size);

#endif
