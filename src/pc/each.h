/* A block of right-hand sides, one column after the other. PETSc's own loop would report the last column alone. */
#ifndef TSCSP_EACH_H
#define TSCSP_EACH_H

#include "compat.h"

/* A failure outweighs a limit that was allowed, and that a tolerance that was met */
KSPConvergedReason ReasonWorse(KSPConvergedReason a, KSPConvergedReason b);
/* The reason and the count are those of the worst column */
PetscErrorCode KSPSolveEach(KSP ksp, PetscBool transpose, Mat B, Mat X, KSPConvergedReason *reason, PetscInt *iterations);

#endif
