/*
  The one adapter of the KSP that solves with us, which alone reaches into a KSP of PETSc's. A PC learns of its KSP only when a solve
  starts. So that is where the solver is made to suit it, wrong combinations are refused, and the solve is handed to the driver.
*/
#ifndef TSCSP_OUTER_H
#define TSCSP_OUTER_H

#include "control/round.h"
#include "pc/types.h"

PetscErrorCode PCSetUpOnBlocks_Splitting(PC pc);
PetscErrorCode PCPreSolve_Splitting(PC pc, KSP ksp, Vec b, Vec x);
PetscErrorCode PCPostSolve_Splitting(PC pc, KSP ksp, Vec b, Vec x);
/* Refuses the product with the preconditioned operator, through which PETSc computes its matrix */
PetscErrorCode PCApplyBA_RealLinear(PC pc, PCSide side, Vec x, Vec y, Vec work);

/* Sets the KSP's PC up as its next solve would. It is an error if that is not of the family. */
PetscErrorCode OuterSetUp(KSP ksp, PC_Splitting **family);
/* Has the driver solve as the KSP asks, and sets its reason and count: for a block, or else for its own two vectors. usesDefault: the user has given no rtol. */
PetscErrorCode OuterSolve(KSP ksp, const Iteration *iteration, PetscBool isBlock, PetscBool usesDefault, PetscInt count, const Vec b[], const Vec x[]);

#endif
