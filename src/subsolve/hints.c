#include <tscsp.h>
#include "subsolve/hints.h"
#include "subsolve/hypre/pchypre.h"
#include "subsolve/mark.h"
#include "subsolve/pairamg/pairamg.h"
#include "subsolve/pairams/pairams.h"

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

static PetscErrorCode CheckGradient(const Subsolve *sub)
{
  const SubsolveHints *hints = sub->hints;
  const PetscLayout    rows  = sub->H.pattern->rows;
  PetscInt             edges, vertices;
  PetscBool            fits[2];

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(hints->gradient, &edges, &vertices));
  fits[0] = (PetscBool)(edges == rows->n);
  fits[1] = (PetscBool)(!hints->dimension || (vertices == hints->points && hints->dimension <= 3));
  for (int k = 0; k < 2; k++) PetscCall(ReduceAll(rows->comm, &fits[k]));
  PetscCheck(
      fits[0], rows->comm, PETSC_ERR_ARG_SIZ,
      "The discrete gradient does not fit the system. Give it one row, on each rank, for each complex unknown. If only some are edges, name them with PCSplittingSetEdges(), or compose them on the matrix as \"splitting_edges\"");
  PetscCheck(fits[1], rows->comm, PETSC_ERR_ARG_SIZ,
             "The coordinates do not fit the discrete gradient. Give PCSetCoordinates() one point, on each rank, for each of its columns");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckInterpolation(const Subsolve *sub)
{
  const SubsolveHints *hints = sub->hints;
  const PetscLayout    rows  = sub->H.pattern->rows;
  PetscInt             edges;
  PetscBool            fits;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(hints->interpolation, &edges, NULL));
  fits = (PetscBool)(edges == rows->n && (hints->components == 2 || hints->components == 3));
  PetscCall(ReduceAll(rows->comm, &fits));
  PetscCheck(
      fits, rows->comm, PETSC_ERR_ARG_SIZ,
      "The interpolation does not fit the discrete gradient. Give it the same rows, and two or three columns for each node; if its nodes are others, set that number as its column block size");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolvePassHints(const Subsolve *sub, PetscBool isUpdate)
{
  const SubsolveHints *hints = sub->hints;
  const PetscLayout    rows  = sub->H.pattern->rows;
  PetscBool            hypre, ourAMS, fit;
  PC                   pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(sub->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCHYPRE, &hypre));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCPAIRAMS, &ourAMS));
  if (hints->gradient && (ourAMS || (hypre && !isUpdate))) PetscCall(CheckGradient(sub));
  if (hints->interpolation && ourAMS) PetscCall(CheckInterpolation(sub));
  PCPairAMGSetHints(pc, hints);
  PCPairAMSSetHints(pc, hints, SubsolveMayGauge(sub));
  if (isUpdate) PetscFunctionReturn(PETSC_SUCCESS);
  if (hints->nearNullSpace.count && !sub->paired) PetscCall(PassNearNullSpace(sub));
  if (hints->gradient) PetscCall(PCHypreSetGradient(pc, hints->gradient));
  /* GAMG reads coordinates of any other length past their end */
  fit = (PetscBool)(hypre || hints->points * hints->blockSize == rows->n);
  PetscCall(ReduceAll(rows->comm, &fit));
  if (hints->dimension && fit) PetscCall(PCSetCoordinates(pc, hints->dimension, hints->points, hints->coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The gradient may be that of the split already, or have a row for each unknown */
static PetscErrorCode PassGradientToSplit(const Subsolve *sub, IS split, PC pc)
{
  const SubsolveHints *hints = sub->hints;
  PetscInt             size, rows;
  Mat                  gradient = hints->gradient;

  PetscFunctionBegin;
  PetscCall(ISGetSize(split, &size));
  PetscCall(MatGetSize(gradient, &rows, NULL));
  if (rows == size) PetscCall(PetscObjectReference((PetscObject)gradient));
  else {
    PetscCall(CheckGradient(sub));
    PetscCall(MatCreateSubMatrix(hints->gradient, split, NULL, MAT_INITIAL_MATRIX, &gradient));
  }
  PetscCall(PCHypreSetGradient(pc, gradient));
  PetscCall(MatDestroy(&gradient));
  if (hints->dimension) PetscCall(PCSetCoordinates(pc, hints->dimension, hints->points, hints->coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolvePassHintsToSplits(const Subsolve *sub)
{
  PetscInt count;
  KSP     *splits;
  PC       outer;

  PetscFunctionBegin;
  if (!sub->hints->gradient) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(sub->ksp, &outer));
  PetscCall(PCFieldSplitGetSubKSP(outer, &count, &splits));
  for (PetscInt k = 0; k < count; k++) {
    PetscBool ams, prepared = PETSC_FALSE;
    IS        split;
    PC        pc;

    PetscCall(KSPGetPC(splits[k], &pc));
    PetscCall(PCHypreIsAMS(pc, &ams));
    PetscCall(PCIsPrepared(pc, &prepared));
    if (!ams || prepared) continue;
    PetscCall(PCFieldSplitGetISByIndex(outer, k, &split));
    PetscCall(PassGradientToSplit(sub, split, pc));
    PetscCall(PCSetPrepared(pc, PETSC_TRUE));
  }
  PetscCall(PetscFree(splits));
  PetscFunctionReturn(PETSC_SUCCESS);
}
