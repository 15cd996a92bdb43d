/* KSPTSCSP as a way of solving: rounds of an iteration on the normal form, each from the true residual in the user's own layout. */
#ifndef TSCSP_SOLVE_H
#define TSCSP_SOLVE_H

#include "control/splitting.h"
#include "ksp/iteration.h"

typedef struct {
  KSPTSCSPAcceleration acceleration;
  Splitting           *splitting; /* the PC's, as the last preparation found it */
  Iteration            iteration;
  PetscInt             knownSetUp; /* the PC's set-up that the iteration's bounds belong to */
  PetscInt             examined;   /* the one that has met a later operator, or zero */
  PetscBool            ranSafely;  /* the last round took the safe iteration */
  PetscBool            paused;     /* the last round was of COCG, and has ended for a look */
  Vec                  built;      /* the solution, for a monitor that brings no vector */
  PetscBool            broughtPC;  /* and it has not read its options yet */
  PetscBool            tightened;  /* it has changed the default tolerance */
} KSP_TSCSP;

static inline PetscBool KSPTSCSPIsAutomatic(const KSP_TSCSP *tscsp)
{
  return (PetscBool)(tscsp->acceleration == KSP_TSCSP_ACCELERATION_AUTO);
}

/* Finds the KSP's PC, which must be PCTSCSP, and the kind of iteration that it is to serve */
PetscErrorCode KSPTSCSPFindPC(KSP ksp, OuterKind *kind);
/* Before each solve */
PetscErrorCode KSPTSCSPPrepare(KSP ksp);
/* For a block, or else for the KSP's own two vectors */
PetscErrorCode KSPTSCSPSolveColumns(KSP ksp, PetscBool isBlock, PetscInt count, const Vec b[], const Vec x[]);
PetscErrorCode KSPBuildSolution_TSCSP(KSP ksp, Vec target, Vec *solution);

#endif
