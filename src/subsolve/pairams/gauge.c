#include "subsolve/pairams/gauge.h"
#include "algebra/groups.h"
#include "subsolve/subsolve.h"

/*
  Of the energy that the diagonal gives a gradient. Rounding leaves up to 3e-16. With ten times this share the random tester finds
  fields left out of which a direct solver has four digits.
*/
#define NULL_ENERGY NULL_QUOTIENT
/* Of the entries of a row of G: a smaller sum is zero, also in a gradient that was computed */
#define CANCELLED 1e-9

PetscErrorCode GaugeFindAir(const Mapping *gradient, const Mapping *image, const Pair scales[], PetscBool isAir[], PetscBool *hasAir)
{
  const Sparse *G = &gradient->matrix, *M = &image->matrix;
  Pair         *energies;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(G->columns->n + 1, &energies));
  PetscCall(PetscArrayzero(gradient->slots, SparseSlotCount(G)));
  for (PetscInt i = 0; i < G->rows; i++) {
    for (PetscInt e = G->start[i], k = M->start[i]; e < G->start[i + 1]; e++, k++) gradient->slots[G->slot[e]][0] += G->value[e] * M->value[k];
  }
  PetscCall(MappingCollect(gradient, 1, energies));
  *hasAir = PETSC_FALSE;
  for (PetscInt v = 0; v < G->columns->n; v++) {
    isAir[v] = (PetscBool)(PetscAbsReal(energies[v][0] - AMS_SHIFT * scales[v][0]) < NULL_ENERGY * scales[v][0]);
    if (isAir[v]) *hasAir = PETSC_TRUE;
  }
  PetscCall(ReduceAny(G->columns->comm, hasAir));
  PetscCall(PetscFree(energies));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscInt FindRoot(PetscInt parent[], PetscInt slot)
{
  for (; parent[slot] != slot; slot = parent[slot]) parent[slot] = parent[parent[slot]];
  return slot;
}

/* Unless the shift and rounding may have made their coupling */
static inline void Join(PetscInt parent[], const Pair scales[], PetscInt v, PetscInt w, PetscReal coupling)
{
  if (!(PetscAbsReal(coupling) > AMS_SHIFT * PetscSqrtReal(scales[v][0]) * PetscSqrtReal(scales[w][0]))) return;
  v                      = FindRoot(parent, v);
  w                      = FindRoot(parent, w);
  parent[PetscMax(v, w)] = PetscMin(v, w);
}

/* The root of each vertex and each ghost, by the couplings on this rank */
static PetscErrorCode JoinLocally(SymMatrix nodal, const Pair ownScales[], PetscInt roots[])
{
  const Pattern *p = nodal.pattern;
  const PetscInt n = p->rows->n;
  Pair          *scales;

  PetscFunctionBegin;
  PetscCall(MallocLarge(n + p->ghostCount, &scales));
  PetscCall(PetscArraycpy(scales, ownScales, n));
  PetscCall(HaloFetch(p->halo, 1, scales, scales + n));
  for (PetscInt s = 0; s < n + p->ghostCount; s++) roots[s] = s;
  for (PetscInt v = 0; v < n; v++) {
    for (PetscInt e = p->start[v]; e < p->start[v + 1]; e++) Join(roots, scales, v, p->column[e], nodal.lower[e]);
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) Join(roots, scales, p->remoteRow[e], n + p->remoteGhost[e], nodal.remote[e]);
  for (PetscInt s = 0; s < n + p->ghostCount; s++) roots[s] = roots[roots[s]];
  PetscCall(PetscFree(scales));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives all slots of a region, on all ranks, the largest of their values. Each round crosses one border between ranks. */
static PetscErrorCode SpreadLargest(const Pattern *p, const PetscInt roots[], PetscReal values[])
{
  const PetscLayout vertices = p->rows;
  const PetscInt    count    = vertices->n + p->ghostCount;
  PetscBool         changed  = PETSC_TRUE;

  PetscFunctionBegin;
  while (changed) {
    if (p->halo) {
      PetscCall(PetscSFReduceBegin(p->halo, MPIU_REAL, values + vertices->n, values, MPI_MAX));
      PetscCall(PetscSFReduceEnd(p->halo, MPIU_REAL, values + vertices->n, values, MPI_MAX));
    }
    PetscCall(HaloFetchItems(p->halo, MPIU_REAL, values, values + vertices->n));
    changed = PETSC_FALSE;
    for (PetscInt s = 0; s < count; s++) {
      if (values[s] != values[roots[s]]) changed = PETSC_TRUE;
      values[roots[s]] = PetscMax(values[roots[s]], values[s]);
    }
    for (PetscInt s = 0; s < count; s++) values[s] = values[roots[s]];
    PetscCall(ReduceAny(vertices->comm, &changed));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each conductor is named by its vertex of the most energy. To ground a weak one would leave a mode that is nearly null. */
static PetscErrorCode FindConductors(SymMatrix nodal, const Pair scales[], Groups *conductors)
{
  const Pattern *p = nodal.pattern;
  const PetscInt n = p->rows->n, count = n + p->ghostCount;
  PetscInt      *roots;
  PetscReal     *values;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(count + 1, &roots, count + 1, &values));
  PetscCall(JoinLocally(nodal, scales, roots));
  for (PetscInt v = 0; v < n; v++) values[v] = isfinite(nodal.diagonal[v]) ? PetscAbsReal(nodal.diagonal[v]) : 0;
  PetscCall(SpreadLargest(p, roots, values));
  for (PetscInt s = 0; s < count; s++) values[s] = s < n && !(PetscAbsReal(nodal.diagonal[s]) < values[s]) ? (PetscReal)(p->rows->rstart + s) : -1;
  PetscCall(SpreadLargest(p, roots, values));
  for (PetscInt v = 0; v < n; v++) roots[v] = (PetscInt)values[v];
  PetscCall(GroupsCreate(p->rows, n, roots, conductors));
  PetscCall(PetscFree2(roots, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Each vertex's share in the energy of a potential of 1 on all conductors: by H without its shift, and by the diagonal. The field is
  exactly zero inside a conductor, so that only the surface adds rounding.
*/
static PetscErrorCode WeighConstant(SymMatrix H, const Mapping *gradient, const PetscBool isAir[], Pair shares[])
{
  const Sparse *G     = &gradient->matrix;
  Pair         *slots = gradient->slots;
  Block         field = {0}, product = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(&field, G->rows, 1));
  PetscCall(BlockReserve(&product, G->rows, 1));
  for (PetscInt v = 0; v < G->columns->n; v++) slots[v] = MakePair(!isAir[v], 0);
  PetscCall(MappingFetch(gradient, 1, slots));
  for (PetscInt i = 0; i < G->rows; i++) {
    PetscReal sum = 0, size = 0;

    for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) {
      sum += G->value[e] * slots[G->slot[e]][0];
      size += PetscAbsReal(G->value[e]);
    }
    field.values[i] = MakePair(PetscAbsReal(sum) > CANCELLED * size ? sum : 0, 0);
  }
  PetscCall(SymMatrixMult(H, field, product));
  PetscCall(PetscArrayzero(slots, SparseSlotCount(G)));
  for (PetscInt i = 0; i < G->rows; i++) {
    const PetscReal byDiagonal = H.diagonal[i] * field.values[i][0], byMatrix = product.values[i][0] - AMS_SHIFT * byDiagonal;

    for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) slots[G->slot[e]] += MakePair(G->value[e] * byMatrix, PetscAbsReal(G->value[e] * byDiagonal));
  }
  PetscCall(MappingCollect(gradient, 1, shares));
  PetscCall(BlockFree(&field));
  PetscCall(BlockFree(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vertices on a wall of fixed edges count as a conductor too */
PetscErrorCode GaugeGroundFloating(SymMatrix H, const Mapping *gradient, const Pair scales[], const PetscBool isAir[], SymMatrix nodal)
{
  const PetscInt n = nodal.pattern->rows->n;
  Pair          *shares, *sums;
  Groups         conductors;

  PetscFunctionBegin;
  PetscCall(FindConductors(nodal, scales, &conductors));
  PetscCall(PetscCalloc2(n + 1, &shares, conductors.slotCount + 1, &sums));
  PetscCall(WeighConstant(H, gradient, isAir, shares));
  for (PetscInt v = 0; v < n; v++) sums[conductors.slot[v]] += shares[v];
  PetscCall(GroupsCombinePairs(&conductors, MPI_SUM, sums));
  for (PetscInt v = 0; v < n; v++) {
    if (conductors.slot[v] == v && PetscAbsReal(sums[v][0]) < NULL_ENERGY * sums[v][1]) nodal.diagonal[v] *= 2;
  }
  PetscCall(PetscFree2(shares, sums));
  PetscCall(GroupsDestroy(&conductors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
