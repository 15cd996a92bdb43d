/* M^-1 on the user's vectors. */
#ifndef TSCSP_PC_APPLY_H
#define TSCSP_PC_APPLY_H

#include "pc/types.h"

PetscErrorCode PCApply_Splitting(PC pc, Vec r, Vec z);
PetscErrorCode PCApplyTranspose_Splitting(PC pc, Vec r, Vec z);
/* M^-1 A x or A M^-1 x, while the driver is at work */
PetscErrorCode PCApplyBA_Splitting(PC pc, PCSide side, Vec x, Vec y, Vec work);
PetscErrorCode PCMatApply_Splitting(PC pc, Mat R, Mat Z);
PetscErrorCode PCMatApplyTranspose_Splitting(PC pc, Mat R, Mat Z);

#endif
