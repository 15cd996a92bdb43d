/*
  The KSP that solves with us. A PC learns of it only when a solve starts, so that is where the parameters are made to
  suit it, wrong combinations are refused, and the solve is put under supervision.
*/
#ifndef TSCSP_OUTER_H
#define TSCSP_OUTER_H

#include "pc/types.h"

PetscErrorCode PCPreSolve_Splitting(PC pc, KSP ksp, Vec b, Vec x);
PetscErrorCode PCPostSolve_Splitting(PC pc, KSP ksp, Vec b, Vec x);
/* Warns once if one application is taken for a solve. For a block it first finds out whether the KSP is preonly. */
PetscErrorCode OuterCheckPreonly(PC_Splitting *family, PetscBool block);

#endif
