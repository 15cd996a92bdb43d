/* KSPTSCSP's solve: rounds of an iteration on the normal form, between true residuals in the user's own layout. */
#ifndef TSCSP_DRIVER_H
#define TSCSP_DRIVER_H

#include "ksp/iteration.h"

typedef struct {
  KSPTSCSPAcceleration acceleration;
  Iteration            iteration;
  Block                held;
  PetscInt             boundsSetUp; /* the PC's set-up that the iteration's bounds belong to */
  Vec                  built;       /* the solution, for a monitor that brings no vector */
  PetscBool            broughtPC;   /* and it has not read its options yet */
} KSP_TSCSP;

PetscErrorCode KSPTSCSPPrepare(KSP ksp);
PetscErrorCode KSPSolve_TSCSP(KSP ksp);
PetscErrorCode KSPMatSolve_TSCSP(KSP ksp, Mat B, Mat X);
/* Passes a failure on, as KSPSolve() would */
PetscErrorCode KSPMatSolveConclude(KSP ksp, Mat X);
PetscErrorCode KSPBuildSolution_TSCSP(KSP ksp, Vec target, Vec *solution);

#endif
