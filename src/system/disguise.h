/* Matrices that are symmetric in disguise. Four steps unmask them: eliminate multipliers, scale, set a border aside, and turn the odd unknowns of the rest. */
#ifndef TSCSP_DISGUISE_H
#define TSCSP_DISGUISE_H

#include "system/system.h"

/*
  The system's pencil has been read by this reader. If the steps help, it is read again from the core, and the system gets the
  multipliers, the scaling and the border. *symmetric tells whether the pencil stands for the matrix, before and after.
*/
PetscErrorCode SystemUnmask(System *system, const Reader *reader, Pattern *previous, const SystemInput *input, PetscBool *symmetric);

#endif
