#include "gradient/quadratic/patches.h"

/* It stops once there are more than the most */
static inline PetscInt CountUnmarked(const Sparse *rows, PetscInt i, const _Bool marks[], PetscInt most)
{
  PetscInt count = 0;

  for (PetscInt e = rows->start[i]; e < rows->start[i + 1] && count <= most; e++) count += !marks[rows->slot[e]];
  return count;
}

void FindPatch(const Overlap *overlap, PetscInt row, _Bool marks[], Star *patch)
{
  const Sparse   *rows       = &overlap->entries;
  const PetscInt *neighbours = rows->slot + rows->start[row], length = SparseRowLength(rows, row);

  patch->count    = length > 0;
  patch->edge[0]  = row;
  patch->value[0] = 0;
  marks[row]      = 1;
  for (PetscInt k = 0; k < length; k++) marks[neighbours[k]] = 1;
  for (PetscInt k = 0; k < length && patch->count < LARGEST_STAR; k++) {
    const PetscInt other = SparseRowLength(rows, neighbours[k]), most = (PetscInt)(MOST_OUTSIDE * other);
    const PetscInt outside = other > length + most ? other : CountUnmarked(rows, neighbours[k], marks, most);

    if (outside > most) continue;
    patch->edge[patch->count]    = neighbours[k];
    patch->value[patch->count++] = (PetscReal)(length - other + 2 * outside);
  }
  for (PetscInt k = 0; k < length; k++) marks[neighbours[k]] = 0;
  marks[row] = 0;
}

PetscErrorCode FindPatches(const Overlap *overlap, Sparse *patches)
{
  const Sparse  *rows = &overlap->entries;
  const PetscInt n    = rows->columns->n;
  _Bool         *marks;
  Star           patch;

  PetscFunctionBegin;
  PetscCall(SparseAllocate(n, (size_t)rows->start[n] + n, patches)); /* most of the room is never touched */
  PetscCall(SparseCopyColumns(rows, patches));
  PetscCall(PetscCalloc1(rows->rows, &marks));
  for (PetscInt i = 0; i < n; i++) {
    FindPatch(overlap, i, marks, &patch);
    PetscCall(PetscArraycpy(patches->slot + patches->start[i], patch.edge, patch.count));
    PetscCall(PetscArraycpy(patches->value + patches->start[i], patch.value, patch.count));
    patches->start[i + 1] = patches->start[i] + patch.count;
  }
  PetscCall(PetscFree(marks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MarkLargePatches(const Overlap *overlap, const Sparse *patches, PetscBool *isLarge[])
{
  PetscFunctionBegin;
  PetscCall(MallocLarge(overlap->entries.rows, isLarge));
  for (PetscInt i = 0; i < patches->rows; i++) (*isLarge)[i] = (PetscBool)(SparseRowLength(patches, i) > FACE_PATCH);
  PetscCall(HaloFetchItems(overlap->halo, MPIU_BOOL, *isLarge, *isLarge + patches->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GetPatch(const Sparse *patches, PetscInt row, Star *patch)
{
  patch->count = SparseRowLength(patches, row);
  for (PetscInt k = 0; k < patch->count; k++) {
    patch->edge[k]  = patches->slot[patches->start[row] + k];
    patch->value[k] = patches->value[patches->start[row] + k];
  }
}

void GetTwins(const Star *patch, Star *twins)
{
  PetscReal least = PETSC_MAX_REAL;

  twins->count = 0;
  for (PetscInt k = 1; k < patch->count; k++) least = PetscMin(least, patch->value[k]);
  for (PetscInt k = 0; k < patch->count; k++) {
    if (patch->value[k] <= least) twins->edge[twins->count++] = patch->edge[k];
  }
}
