/* Finds the layout and the form, and reads W and T. What is read from the rows must give the products that have screened the layout, or nearly. */
#ifndef TSCSP_RECOGNISE_H
#define TSCSP_RECOGNISE_H

#include "system/system.h"

/* Leaves the two columns of each isolated row's own 2x2 block in probe. For an unsymmetric matrix it leaves no pairing. */
PetscErrorCode SystemRecognise(System *system, const SystemInput *input, PetscBool sameStructure, Block probe[2]);
/* Raises an error unless the matrix is square, and all that will be read is assembled */
PetscErrorCode SystemCheckInput(Mat A, const SystemInput *input);

#endif
