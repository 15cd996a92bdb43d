/* One of PETSc's iterations as a way of solving: its solve is a round, and its convergence test the report of each step. */
#ifndef TSCSP_KRYLOV_H
#define TSCSP_KRYLOV_H

#include "pc/types.h"

PetscErrorCode KrylovSolve(PC_Splitting *family, KSP ksp);

#endif
