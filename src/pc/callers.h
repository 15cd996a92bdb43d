/*
  The solvers that are running around us. PETSc gives a PC no way up to them: PCCOMPOSITE and KSPMatSolve() never call its
  presolve, and a tab level or a prefix marks SNES's KSP as it does an inner one. So this reads the call stack.
*/
#ifndef TSCSP_CALLERS_H
#define TSCSP_CALLERS_H

#include "compat.h"

/* The Krylov methods that allow a PC to be nonlinear, and the iterations that ask nothing of it */
#define FLEXIBLE_TYPES    KSPFGMRES, KSPGCR, KSPFCG, KSPFBCGS, KSPFBCGSR, KSPPIPEFGMRES, KSPPIPEGCR, KSPPIPEFCG
#define INDIFFERENT_TYPES KSPPREONLY, KSPRICHARDSON, KSPCHEBYSHEV

/* All are false where the stack cannot be read */
typedef struct {
  PetscBool inPC;         /* the nearest KSP is part of another preconditioner */
  PetscBool inKSP;        /* it runs within another KSP */
  PetscBool preonlyBlock; /* it is preonly, in KSPMatSolve() */
  PetscBool needLinear;   /* the outermost Krylov method is not known to be flexible */
} Callers;

/* Collective, so that every rank acts alike */
PetscErrorCode CallersFind(MPI_Comm comm, Callers *callers);

#endif
