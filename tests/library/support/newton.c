#include "newton.h"
#include "pencil.h"

static PetscErrorCode Product(PETSC_UNUSED SNES snes, Vec z, Vec product, void *A)
{
  return MatMult(A, z, product);
}

/* Assembly gives the differenced operator of -snes_mf_operator its new base */
static PetscErrorCode KeepMatrix(PETSC_UNUSED SNES snes, PETSC_UNUSED Vec z, Mat jacobian, Mat A, PETSC_UNUSED void *context)
{
  return jacobian == A ? PETSC_SUCCESS : Assemble(jacobian);
}

PetscErrorCode LinearSNES(Mat A, SNES *snes)
{
  PetscFunctionBeginUser;
  PetscCall(SNESCreate(WORLD, snes));
  PetscCall(Keep(*snes));
  PetscCall(SNESSetFunction(*snes, NULL, Product, A));
  PetscCall(SNESSetJacobian(*snes, A, A, KeepMatrix, NULL));
  PetscCall(SNESSetFromOptions(*snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
