#include "subsolve/factor/status.h"

static const char *Explain(PetscInt status)
{
  switch (status) {
  case -38:
  case -50:
    return "its ordering package is missing or has failed. Leave out -mat_mumps_icntl_7, -mat_mumps_icntl_28 and -mat_mumps_icntl_29, or name another";
  case -40:
    return "the matrix is not positive definite, as it was said to be. Leave out MAT_SPD";
  case -51:
  case -52:
    return "the matrix is too large for the 32-bit integers of its ordering package. Use -mat_mumps_icntl_7 2, or a MUMPS with 64-bit integers";
  case -90:
    return "it cannot write or read its factors out of core. Set MUMPS_OOC_TMPDIR to a folder with enough space, or leave out -mat_mumps_icntl_22";
  default:
    return "its manual has the cause. Check the options -mat_mumps_icntl_<n>";
  }
}

PetscErrorCode MumpsCheckStatus(PetscObject owner, PetscInt status, PetscInt detail)
{
  PetscFunctionBegin;
  CheckFor(owner, status >= 0 || MumpsFindsSingular(status) || MumpsLacksMemory(status), PETSC_ERR_LIB,
           "MUMPS failed with INFOG(1) = %" PetscInt_FMT ", INFOG(2) = %" PetscInt_FMT ": %s", status, detail, Explain(status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorGetError(PETSC_UNUSED PetscObject owner, Mat F, MatFactorError *error)
{
  PetscFunctionBegin;
  PetscCall(MatFactorGetError(F, error));
#if defined(PETSC_HAVE_MUMPS)
  MatSolverType package;
  PetscInt      status, detail;

  PetscCall(MatFactorGetSolverType(F, &package));
  if (*error != MAT_FACTOR_OTHER || strcmp(package, MATSOLVERMUMPS) != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMumpsGetInfog(F, 1, &status));
  PetscCall(MatMumpsGetInfog(F, 2, &detail));
  PetscCall(MumpsCheckStatus(owner, status, detail));
  if (MumpsLacksMemory(status)) *error = MAT_FACTOR_OUTMEMORY;
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}
