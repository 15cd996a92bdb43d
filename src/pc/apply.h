/* M^-1 on the user's vectors. */
#ifndef TSCSP_PC_APPLY_H
#define TSCSP_PC_APPLY_H

#include "pc/types.h"

PetscErrorCode PCApply_Splitting(PC pc, Vec r, Vec z);
PetscErrorCode PCApplyTranspose_Splitting(PC pc, Vec r, Vec z);
PetscErrorCode PCMatApply_Splitting(PC pc, Mat R, Mat Z);
PetscErrorCode PCMatApplyTranspose_Splitting(PC pc, Mat R, Mat Z);

#endif
