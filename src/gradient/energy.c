#include "gradient/energy.h"

#define ROUNDED_ENERGY 1e-16

/* Every star has the same share of the diagonal's energy. Vertices on a wall would add no null vector. */
PetscErrorCode SetTestField(const Incidence *mesh, SymMatrix K, Block field)
{
  const Sparse  *G = &mesh->G;
  const PetscInt n = G->columns->n;
  Pair          *potential;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(SparseSlotCount(G) + 1, &potential));
  for (PetscInt i = 0; i < G->rows; i++) {
    for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) potential[G->slot[e]] += K.diagonal[i] * PetscSqr(G->value[e]);
  }
  PetscCall(HaloAdd(mesh->halo, 1, potential + n, potential));
  for (PetscInt v = 0; v < n; v++) {
    if (potential[v][0] > 0) potential[v] = PairNoise(G->columns->rstart + v, 0) / PetscSqrtReal(potential[v][0]);
  }
  PetscCall(HaloFetch(mesh->halo, 1, potential, potential + n));
  PetscCall(BlockZero(field));
  SparseMultAdd(G, potential, field.values);
  PetscCall(PetscFree(potential));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeasureEnergy(SymMatrix K, Block field, PetscReal *energy)
{
  PetscReal sums[2] = {0};
  Block     product = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(&product, field.rows, 1));
  PetscCall(SymMatrixMult(K, field, product));
  PetscCall(BlockLocalDot(field, product, &sums[0]));
  for (PetscInt i = 0; i < field.rows; i++) sums[1] += PetscAbsReal(K.diagonal[i]) * PairSquare(field.values[i]);
  PetscCall(BlockFree(&product));
  PetscCall(ReduceSum(K.pattern->rows->comm, 2, sums));
  *energy = ROUNDED_ENERGY + PetscAbsReal(sums[0]) / sums[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}
