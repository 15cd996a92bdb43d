/* KSPMatSolve() for KSPTSCSP. PETSc leaves all that KSPSolve() does around the iteration to the type. */
#ifndef TSCSP_MATSOLVE_H
#define TSCSP_MATSOLVE_H

#include "ksp/solve.h"

PetscErrorCode KSPMatSolve_TSCSP(KSP ksp, Mat B, Mat X);

#endif
