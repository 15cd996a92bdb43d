/*
  The PC as the whole solver. A program that is written for a direct solver takes one application of its PC for the solution,
  so under KSPPREONLY an application is a solve, by a KSP of our own around the same PC.
*/
#ifndef TSCSP_PC_PREONLY_H
#define TSCSP_PC_PREONLY_H

#include "pc/types.h"

/* It is not if the user has asked for one application, or PETSc knows the KSP to be part of another preconditioner */
PetscErrorCode PreonlyIsSolve(PC pc, PetscBool *whole);
/* A failure is that of the PC, and marks the result */
PetscErrorCode PreonlySolve(PC pc, PetscBool transpose, Vec b, Vec x);
PetscErrorCode PreonlyMatSolve(PC pc, PetscBool transpose, Mat B, Mat X);

#endif
