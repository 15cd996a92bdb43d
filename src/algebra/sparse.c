#include "algebra/sparse.h"

PetscErrorCode SlotsFromIndices(PetscLayout layout, PetscInt count, PetscInt indices[], PetscInt *ghostCount, PetscInt *ghosts[])
{
  PetscInt *sorted, length = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) length += indices[k] >= 0 && !LayoutOwns(layout, indices[k]);
  PetscCall(PetscMalloc1(length + 1, &sorted));
  for (PetscInt k = 0, g = 0; k < count; k++) {
    if (indices[k] >= 0 && !LayoutOwns(layout, indices[k])) sorted[g++] = indices[k];
  }
  PetscCall(PetscSortRemoveDupsInt(&length, sorted));
  PetscCall(PetscMalloc1(length + 1, ghosts));
  PetscCall(PetscArraycpy(*ghosts, sorted, length));
  PetscCall(PetscFree(sorted));
  *ghostCount = length;
  for (PetscInt k = 0; k < count; k++) {
    if (LayoutOwns(layout, indices[k])) indices[k] -= layout->rstart;
    else if (indices[k] >= 0) {
      PetscCall(PetscFindInt(indices[k], length, *ghosts, &indices[k]));
      indices[k] += layout->n;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseAllocate(PetscInt rows, size_t entries, Sparse *P)
{
  PetscFunctionBegin;
  PetscCheck(entries < INT32_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, TOO_MANY_ENTRIES);
  *P = (Sparse){.rows = rows};
  PetscCall(MallocLarge(rows + 2, &P->start));
  PetscCall(PetscArrayzero(P->start, rows + 2));
  PetscCall(MallocLarge(entries, &P->slot));
  PetscCall(MallocLarge(entries, &P->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SparseStartRows(Sparse *P)
{
  for (PetscInt i = 0; i < P->rows; i++) P->start[i + 2] += P->start[i + 1];
}

PetscErrorCode SparseCopyColumns(const Sparse *from, Sparse *P)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutReference(from->columns, &P->columns));
  PetscCall(PetscMalloc1(from->ghostCount, &P->ghosts));
  PetscCall(PetscArraycpy(P->ghosts, from->ghosts, from->ghostCount));
  P->ghostCount = from->ghostCount;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseCreate(PetscLayout rows, PetscLayout columns, Triplets entries, Sparse *P)
{
  PetscFunctionBegin;
  PetscCall(SparseAllocate(rows->n, entries.count, P));
  PetscCall(PetscLayoutReference(columns, &P->columns));
  for (size_t e = 0; e < entries.count; e++) P->start[entries.items[e].row - rows->rstart + 2]++;
  SparseStartRows(P);
  for (size_t e = 0; e < entries.count; e++) {
    const PetscInt k = P->start[entries.items[e].row - rows->rstart + 1]++;

    P->slot[k]  = entries.items[e].column;
    P->value[k] = entries.items[e].value;
  }
  if (columns->n < columns->N) PetscCall(SlotsFromIndices(columns, (PetscInt)entries.count, P->slot, &P->ghostCount, &P->ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseTranspose(const Sparse *P, Sparse *transpose)
{
  PetscFunctionBegin;
  PetscCall(SparseAllocate(SparseSlotCount(P), P->start[P->rows], transpose));
  for (PetscInt e = 0; e < P->start[P->rows]; e++) transpose->start[P->slot[e] + 2]++;
  SparseStartRows(transpose);
  for (PetscInt i = 0; i < P->rows; i++) {
    for (PetscInt e = P->start[i]; e < P->start[i + 1]; e++) {
      const PetscInt k = transpose->start[P->slot[e] + 1]++;

      transpose->slot[k]  = i;
      transpose->value[k] = P->value[e];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseDestroy(Sparse *P)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(P->start));
  PetscCall(PetscFree(P->slot));
  PetscCall(PetscFree(P->value));
  PetscCall(PetscFree(P->ghosts));
  PetscCall(PetscLayoutDestroy(&P->columns));
  *P = (Sparse){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SparseMultAdd(const Sparse *P, const Pair x[], Pair y[])
{
  for (PetscInt i = 0; i < P->rows; i++) {
    Pair sum = MakePair(0, 0);

    for (PetscInt e = P->start[i]; e < P->start[i + 1]; e++) sum += P->value[e] * x[P->slot[e]];
    y[i] += sum;
  }
}
