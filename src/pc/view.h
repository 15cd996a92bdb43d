/* What was found in the matrix, what was chosen and why. */
#ifndef TSCSP_VIEW_H
#define TSCSP_VIEW_H

#include "pc/types.h"

/* Fills family->description */
PetscErrorCode FamilyDescribe(PC_Splitting *family);
PetscErrorCode PCView_Splitting(PC pc, PetscViewer viewer);

#endif
