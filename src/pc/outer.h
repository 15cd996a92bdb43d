/*
  The KSP that solves with us. A PC learns of it only when a solve starts, so that is where the parameters are made to
  suit it, wrong combinations are refused, and the solve is put under supervision.
*/
#ifndef TSCSP_OUTER_H
#define TSCSP_OUTER_H

#include "pc/types.h"

PetscErrorCode PCSetUpOnBlocks_Splitting(PC pc);
PetscErrorCode PCPreSolve_Splitting(PC pc, KSP ksp, Vec b, Vec x);
PetscErrorCode PCPostSolve_Splitting(PC pc, KSP ksp, Vec b, Vec x);
/* Refuses the product with the preconditioned operator, through which PETSc computes its matrix */
PetscErrorCode PCApplyBA_RealLinear(PC pc, PCSide side, Vec x, Vec y, Vec work);

#endif
