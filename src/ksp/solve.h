/* KSPTSCSP as an iteration of the driver: rounds on the normal form, each from the true residual in the user's own layout. */
#ifndef TSCSP_SOLVE_H
#define TSCSP_SOLVE_H

#include "control/round.h"
#include "iteration/recurrence.h"
#include "ksp/arnoldi.h"
#include "ksp/ownpc.h"
#include "stages/choices.h"

/* A program that was written for a direct solver has had no reason to give a tolerance, and expects more digits than PETSc's default has */
#define PETSC_RTOL  1e-5
#define DIRECT_RTOL 1e-8

typedef struct {
  KSPTSCSPAcceleration acceleration;
  Recurrence           recurrence;
  Round               *round;       /* the one that is running, or NULL */
  PetscBool            isBlock;     /* of this solve */
  PetscInt             knownSetUp;  /* the PC's set-up that Chebyshev's bounds belong to */
  PetscInt             resumableBy; /* the round of this solve that may go on with COCG's direction; zero for none */
  StepKind             lastKind;
  Vec                  built;   /* the solution, for a monitor that brings no vector */
  Arnoldi              arnoldi; /* if the program has asked for singular values or eigenvalues */
  OwnPC                own;
  PetscBool            tightened; /* it has changed the default tolerance */
} KSP_TSCSP;

static inline PetscBool KSPTSCSPIsAutomatic(const KSP_TSCSP *tscsp)
{
  return (PetscBool)(tscsp->acceleration == KSP_TSCSP_ACCELERATION_AUTO);
}

/* Tells the KSP's PC, which it makes a PCTSCSP, of the iteration that it is to serve. The PC is set up next. */
PetscErrorCode KSPSetUp_TSCSP(KSP ksp);
/* Before each solve */
PetscErrorCode KSPTSCSPPrepare(KSP ksp);
/* For a block, or else for the KSP's own two vectors */
PetscErrorCode KSPTSCSPSolveColumns(KSP ksp, PetscBool isBlock, PetscInt count, const Vec b[], const Vec x[]);
PetscErrorCode KSPBuildSolution_TSCSP(KSP ksp, Vec target, Vec *solution);

#endif
