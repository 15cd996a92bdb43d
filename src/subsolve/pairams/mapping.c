#include "subsolve/pairams/mapping.h"

PetscErrorCode MappingCreate(PetscLayout edges, PetscLayout vertices, Triplets *entries, Mapping *mapping)
{
  PetscFunctionBegin;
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

PetscErrorCode MappingMultAdd(const Mapping *mapping, PetscReal factor, Block x, Block y)
{
  const Sparse *M = &mapping->matrix;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < x.columns; c++) {
    PetscCall(MappingFetch(mapping, factor, BlockColumn(x, c)));
    SparseMultAdd(M, mapping->slots, BlockColumn(y, c));
  }
  PetscCall(PetscLogFlops(4.0 * x.columns * M->start[M->rows]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MappingMultTransposeAdd(const Mapping *mapping, PetscReal factor, Block y, Block x)
{
  const Sparse *M = &mapping->matrix;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < x.columns; c++) {
    SparseMultTranspose(M, BlockColumn(y, c), mapping->slots);
    PetscCall(MappingCollect(mapping, factor, BlockColumn(x, c)));
  }
  PetscCall(PetscLogFlops(4.0 * x.columns * M->start[M->rows]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
