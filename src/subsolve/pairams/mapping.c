#include "subsolve/pairams/mapping.h"

INLINED void PrefetchRow(const Sparse *M, PetscInt i, const void *item)
{
  PrefetchAhead(M->value + M->start[i], 1);
  PrefetchAhead(M->slot + M->start[i], 1);
  PrefetchAhead(item, 1);
}

#define KERNELS "subsolve/pairams/mappingkernels.h"
#include "algebra/widths.h"

PetscErrorCode MappingCreate(PetscLayout edges, PetscLayout vertices, Triplets *entries, Mapping *mapping)
{
  PetscFunctionBegin;
  *mapping = (Mapping){0};
  PetscCall(SparseCreate(edges, vertices, *entries, &mapping->matrix));
  PetscCall(TripletsDestroy(entries));
  PetscCall(HaloCreate(vertices, mapping->matrix.ghostCount, mapping->matrix.ghosts, &mapping->halo));
  PetscCall(MallocLarge(SparseSlotCount(&mapping->matrix), &mapping->slots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MappingDestroy(Mapping *mapping)
{
  PetscFunctionBegin;
  PetscCall(SparseDestroy(&mapping->matrix));
  PetscCall(PetscSFDestroy(&mapping->halo));
  PetscCall(PetscFree(mapping->slots));
  PetscCall(PanelsFree(&mapping->panel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MappingFetch(const Mapping *mapping, PetscReal factor, const Pair x[])
{
  const PetscInt n = mapping->matrix.columns->n;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < n; v++) mapping->slots[v] = factor * x[v];
  PetscCall(HaloFetch(mapping->halo, 1, mapping->slots, mapping->slots + n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MappingCollect(const Mapping *mapping, PetscReal factor, Pair x[])
{
  const PetscInt n = mapping->matrix.columns->n;

  PetscFunctionBegin;
  PetscCall(HaloAdd(mapping->halo, 1, mapping->slots + n, mapping->slots));
  for (PetscInt v = 0; v < n; v++) x[v] += factor * mapping->slots[v];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MappingMultAdd(Mapping *mapping, PetscReal factor, Panels x, Panels y, Panels z)
{
  const Sparse *M     = &mapping->matrix;
  const size_t  owned = (size_t)x.rows * x.width;

  PetscFunctionBegin;
  PetscCall(PanelsReserve(&mapping->panel, SparseSlotCount(M), 1, x.width));
  Pair *slots = mapping->panel.values;

  for (PetscInt k = 0; k < x.count; k++) {
    PetscCall(BlockAXPBY(factor, (Block){PanelsGet(x, k), x.rows, x.width}, 0, (Block){slots, x.rows, x.width}));
    PetscCall(HaloFetch(mapping->halo, x.width, slots, slots + owned));
    if (x.width == 1) MultAddForPairs(*M, slots, PanelsGet(y, k), PanelsGet(z, k));
    else MultAddForPanels(*M, (Panel *)slots, (Panel *)PanelsGet(y, k), (Panel *)PanelsGet(z, k));
  }
  PetscCall(PetscLogFlops(4.0 * x.count * x.width * M->start[M->rows]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MappingMultTransposeAdd(Mapping *mapping, PetscReal factor, Panels y, Panels x)
{
  const Sparse *M     = &mapping->matrix;
  const size_t  owned = (size_t)x.rows * x.width;

  PetscFunctionBegin;
  PetscCall(PanelsReserve(&mapping->panel, SparseSlotCount(M), 1, x.width));
  Pair *slots = mapping->panel.values;

  for (PetscInt k = 0; k < x.count; k++) {
    PetscCall(BlockZero(PanelsFlatten(mapping->panel)));
    if (x.width == 1) MultTransposeAddForPairs(*M, PanelsGet(y, k), slots);
    else MultTransposeAddForPanels(*M, (Panel *)PanelsGet(y, k), (Panel *)slots);
    PetscCall(HaloAdd(mapping->halo, x.width, slots + owned, slots));
    PetscCall(BlockAXPBY(factor, (Block){slots, x.rows, x.width}, 1, (Block){PanelsGet(x, k), x.rows, x.width}));
  }
  PetscCall(PetscLogFlops(4.0 * x.count * x.width * M->start[M->rows]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
