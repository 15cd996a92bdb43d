#include "system/rowoperation.h"
#include "algebra/sparse.h"

PetscErrorCode RowOperationCreate(PetscLayout rows, Map2 map, Triplets *entries, RowOperation *operation)
{
  PetscInt *slots, *ghosts;

  PetscFunctionBegin;
  PetscCall(TripletsDeliver(rows, PETSC_FALSE, entries));
  const size_t count = entries->count / 2;

  *operation = (RowOperation){.rows = rows->n, .count = (PetscInt)count};
  PetscCall(PetscMalloc1(count + 1, &slots));
  for (size_t e = 0; e < count; e++) slots[e] = entries->items[2 * e].column;
  PetscCall(SlotsFromIndices(rows, operation->count, slots, &operation->ghostCount, &ghosts));
  PetscCall(HaloCreate(rows, operation->ghostCount, ghosts, &operation->halo));
  PetscCall(PetscMalloc3(count, &operation->entries, count, &operation->terms, operation->ghostCount + 1, &operation->ghostValues));
  for (size_t e = 0; e < count; e++)
    operation->entries[e] = (Coupling){entries->items[2 * e].row - rows->rstart, slots[e], Map2Apply(map, TripletsPairAt(&entries->items[2 * e]))};
  PetscCall(PetscFree(slots));
  PetscCall(PetscFree(ghosts));
  PetscCall(TripletsDestroy(entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowOperationSetReplaced(RowOperation *operation, const PetscInt marks[], PetscInt least)
{
  PetscInt count = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < operation->rows; i++) count += marks[i] >= least;
  PetscCall(PetscMalloc1(count, &operation->replaced));
  for (PetscInt i = 0; i < operation->rows; i++) {
    if (marks[i] >= least) operation->replaced[operation->replacedCount++] = i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowOperationDestroy(RowOperation *operation)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(operation->entries, operation->terms, operation->ghostValues));
  PetscCall(PetscFree(operation->replaced));
  PetscCall(PetscSFDestroy(&operation->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline Pair *ValueAt(const RowOperation *operation, Pair x[], PetscInt slot)
{
  return slot < operation->rows ? &x[slot] : &operation->ghostValues[slot - operation->rows];
}

PetscErrorCode RowOperationApply(const RowOperation *operation, PetscBool transpose, Pair x[])
{
  const Coupling *entries = operation->entries;

  PetscFunctionBegin;
  PetscCall(transpose ? PetscArrayzero(operation->ghostValues, operation->ghostCount) : HaloFetch(operation->halo, 1, x, operation->ghostValues));
  for (PetscInt e = 0; e < operation->count; e++) {
    const Coupling entry = entries[e];

    operation->terms[e] = transpose ? PairTimes(PairConjugate(entry.value), x[entry.row]) : PairTimes(entry.value, *ValueAt(operation, x, entry.column));
  }
  for (PetscInt k = 0; k < operation->replacedCount; k++) x[operation->replaced[k]] = MakePair(0, 0);
  for (PetscInt e = 0; e < operation->count; e++) *ValueAt(operation, x, transpose ? entries[e].column : entries[e].row) += operation->terms[e];
  if (transpose) PetscCall(HaloAdd(operation->halo, 1, operation->ghostValues, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
