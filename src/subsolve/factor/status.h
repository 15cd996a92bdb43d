/* What MUMPS's status INFOG(1) means. The numbers are from the section "Error and warning diagnostics" of its users' guide. */
#ifndef TSCSP_FACTOR_STATUS_H
#define TSCSP_FACTOR_STATUS_H

#include "compat.h"

#define MUMPS_SINGULAR (-10)

/* A work array (-8, -9) or a message buffer (-17, -20) was too small, which a larger ICNTL(14) mends */
static inline PetscBool MumpsNeedsMoreWorkspace(PetscInt status)
{
  return (PetscBool)(status == -8 || status == -9 || status == -17 || status == -20);
}

/* That, or an allocation has failed (-5, -7, -13), or a work array of the solve is too small (-11, -12, -14, -15), or ICNTL(23) allows too little (-19) */
static inline PetscBool MumpsLacksMemory(PetscInt status)
{
  return (PetscBool)(MumpsNeedsMoreWorkspace(status) || status == -5 || status == -7 || (status >= -15 && status <= -11) || status == -19);
}

/* MatFactorGetError() for a factor of PETSc's. Its own interface to MUMPS takes only some of those numbers for a lack of memory. */
static inline PetscErrorCode FactorGetError(Mat F, MatFactorError *error)
{
  PetscFunctionBegin;
  PetscCall(MatFactorGetError(F, error));
#if defined(PETSC_HAVE_MUMPS)
  MatSolverType package;
  PetscInt      status = 0;

  PetscCall(MatFactorGetSolverType(F, &package));
  if (*error == MAT_FACTOR_OTHER && !strcmp(package, MATSOLVERMUMPS)) PetscCall(MatMumpsGetInfog(F, 1, &status));
  if (MumpsLacksMemory(status)) *error = MAT_FACTOR_OUTMEMORY;
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
