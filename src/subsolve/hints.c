#include "subsolve/hints.h"
#include <petsc/private/petscimpl.h>

static PetscErrorCode PassNearNullSpace(const Subsolve *sub)
{
  const RealBasis *basis = &sub->hints->nearNullSpace;
  const PetscInt   n     = sub->H.pattern->rows->n;
  MatNullSpace     space;
  PetscScalar     *values;
  Vec             *vectors;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(basis->count, &vectors));
  for (PetscInt k = 0; k < basis->count; k++) {
    PetscCall(MatCreateVecs(sub->matrix, &vectors[k], NULL));
    PetscCall(VecGetArrayWrite(vectors[k], &values));
    for (PetscInt i = 0; i < n; i++) values[i] = basis->values[(size_t)k * n + i];
    PetscCall(VecRestoreArrayWrite(vectors[k], &values));
  }
  PetscCall(MatNullSpaceCreate(sub->H.pattern->rows->comm, PETSC_FALSE, basis->count, vectors, &space));
  PetscCall(MatSetNearNullSpace(sub->matrix, space));
  PetscCall(MatNullSpaceDestroy(&space));
  for (PetscInt k = 0; k < basis->count; k++) PetscCall(VecDestroy(&vectors[k]));
  PetscCall(PetscFree(vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PassGradient(const Subsolve *sub, PC pc)
{
  const SubsolveHints *hints = sub->hints;
  const PetscLayout    rows  = sub->H.pattern->rows;
  PetscInt             edges, vertices;
  PetscBool            fits[2];

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(hints->gradient, &edges, &vertices));
  fits[0] = (PetscBool)(edges == rows->n);
  fits[1] = (PetscBool)(!hints->dimension || vertices == hints->points);
  for (int k = 0; k < 2; k++) PetscCall(ReduceAll(rows->comm, &fits[k]));
  PetscCheck(fits[0], rows->comm, PETSC_ERR_ARG_SIZ, "The discrete gradient does not fit the system. Give it one row, on each rank, for each complex unknown");
  PetscCheck(fits[1], rows->comm, PETSC_ERR_ARG_SIZ,
             "The coordinates do not fit the discrete gradient. Give PCSetCoordinates() one point, on each rank, for each of its columns");
  PetscTryMethod(pc, "PCHYPRESetDiscreteGradient_C", (PC, Mat), (pc, hints->gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolvePassHints(const Subsolve *sub)
{
  const SubsolveHints *hints = sub->hints;
  const PetscLayout    rows  = sub->H.pattern->rows;
  PetscBool            hypre, fit;
  PC                   pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(sub->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCHYPRE, &hypre));
  if (hints->nearNullSpace.count && !sub->paired) PetscCall(PassNearNullSpace(sub));
  if (hints->gradient && hypre) PetscCall(PassGradient(sub, pc));
  /* GAMG reads coordinates of any other length past their end */
  fit = (PetscBool)(hypre || hints->points * hints->blockSize == rows->n);
  PetscCall(ReduceAll(rows->comm, &fit));
  if (hints->dimension && fit) PetscCall(PCSetCoordinates(pc, hints->dimension, hints->points, hints->coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}
