#include "algebra/groups.h"
#include "algebra/sparse.h"

PetscErrorCode GroupsCreate(PetscLayout rows, PetscInt count, const PetscInt roots[], Groups *groups)
{
  PetscInt ghostCount;

  PetscFunctionBegin;
  *groups = (Groups){.rows = rows};
  PetscCall(MallocLarge(count, &groups->slot));
  PetscCall(PetscArraycpy(groups->slot, roots, count));
  PetscCall(SlotsFromIndices(rows, count, groups->slot, &ghostCount, &groups->ghosts));
  PetscCall(HaloCreate(rows, ghostCount, groups->ghosts, &groups->halo));
  groups->slotCount = rows->n + ghostCount;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GroupsDestroy(Groups *groups)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(groups->slot));
  PetscCall(PetscFree(groups->ghosts));
  PetscCall(PetscSFDestroy(&groups->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindGhostValues(const Groups *groups, MPI_Datatype unit, void *values, void **ghostValues)
{
  PetscMPIInt bytes;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_size(unit, &bytes));
  *ghostValues = (char *)values + (size_t)bytes * groups->rows->n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GroupsShare(const Groups *groups, MPI_Datatype unit, void *values)
{
  void *ghostValues;

  PetscFunctionBegin;
  if (!groups->halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindGhostValues(groups, unit, values, &ghostValues));
  PetscCall(PetscSFBcastBegin(groups->halo, unit, values, ghostValues, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(groups->halo, unit, values, ghostValues, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GroupsCombine(const Groups *groups, MPI_Datatype unit, MPI_Op operation, void *values)
{
  void *ghostValues;

  PetscFunctionBegin;
  if (!groups->halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindGhostValues(groups, unit, values, &ghostValues));
  PetscCall(PetscSFReduceBegin(groups->halo, unit, ghostValues, values, operation));
  PetscCall(PetscSFReduceEnd(groups->halo, unit, ghostValues, values, operation));
  PetscCall(GroupsShare(groups, unit, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GroupsCombinePairs(const Groups *groups, MPI_Op operation, Pair values[])
{
  MPI_Datatype unit;

  PetscFunctionBegin;
  PetscCall(HaloGetUnit(1, &unit));
  PetscCall(GroupsCombine(groups, unit, operation, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
