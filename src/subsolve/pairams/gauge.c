#include "subsolve/pairams/gauge.h"
#include "algebra/groups.h"
#include "subsolve/subsolve.h"

/* Of the entries of a row of G: a smaller sum is zero, also in a gradient that was computed */
#define CANCELLED 1e-9

typedef struct {
  SymMatrix      H;
  const Mapping *gradient, *image;
  const Pair    *scales;
  Pair          *energies; /* of each vertex without the shift, in the real part */
  PetscBool     *isLeftOut;
} Gauge;

/* Entry k of row i of the image, as it would be without the shift */
static inline PetscReal Unshifted(const Gauge *g, PetscInt i, PetscInt k)
{
  const Sparse   *G = &g->gradient->matrix, *M = &g->image->matrix;
  const PetscInt  e     = G->start[i] + k;
  const PetscReal value = M->value[M->start[i] + k];

  return e < G->start[i + 1] ? value - AMS_SHIFT * g->H.diagonal[i] * G->value[e] : value;
}

static PetscErrorCode WeighVertices(const Gauge *g)
{
  const Sparse *G = &g->gradient->matrix;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(g->gradient->slots, SparseSlotCount(G)));
  for (PetscInt i = 0; i < G->rows; i++) {
    for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) g->gradient->slots[G->slot[e]][0] += G->value[e] * Unshifted(g, i, e - G->start[i]);
  }
  PetscCall(MappingCollect(g->gradient, 1, g->energies));
  for (PetscInt v = 0; v < G->columns->n; v++) g->energies[v][0] = PetscAbsReal(g->energies[v][0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscInt FindRoot(PetscInt parent[], PetscInt slot)
{
  for (; parent[slot] != slot; slot = parent[slot]) parent[slot] = parent[parent[slot]];
  return slot;
}

/* Joins the slots of the image that share a row of it, by entries above the shift, and leaves each with its root */
static PetscErrorCode JoinLocally(const Gauge *g, PetscInt parent[])
{
  const Sparse *M     = &g->image->matrix;
  Pair         *least = g->image->slots; /* of the square of an entry over the diagonal */

  PetscFunctionBegin;
  for (PetscInt v = 0; v < M->columns->n; v++) least[v] = MakePair(g->isLeftOut[v] ? PETSC_MAX_REAL : PetscSqr(AMS_SHIFT) * g->scales[v][0], 0);
  PetscCall(MappingFetch(g->image, 1, least));
  for (PetscInt s = 0; s < SparseSlotCount(M); s++) parent[s] = s;
  for (PetscInt i = 0; i < M->rows; i++) {
    PetscInt first = -1;

    for (PetscInt e = M->start[i]; e < M->start[i + 1]; e++) {
      const PetscReal value = Unshifted(g, i, e - M->start[i]);

      if (!(value / PetscAbsReal(g->H.diagonal[i]) * value >= least[M->slot[e]][0])) continue;
      const PetscInt root = FindRoot(parent, M->slot[e]);

      if (first < 0) first = root;
      parent[PetscMax(root, first)] = PetscMin(root, first);
      first                         = PetscMin(root, first);
    }
  }
  for (PetscInt s = 0; s < SparseSlotCount(M); s++) parent[s] = parent[parent[s]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives all slots of a region, on all ranks, the largest of their values. Each round crosses one border between ranks. */
static PetscErrorCode SpreadLargest(const Mapping *image, const PetscInt roots[], PetscReal values[])
{
  const PetscLayout vertices = image->matrix.columns;
  const PetscInt    count    = SparseSlotCount(&image->matrix);
  PetscBool         changed  = PETSC_TRUE;

  PetscFunctionBegin;
  while (changed) {
    if (image->halo) {
      PetscCall(PetscSFReduceBegin(image->halo, MPIU_REAL, values + vertices->n, values, MPI_MAX));
      PetscCall(PetscSFReduceEnd(image->halo, MPIU_REAL, values + vertices->n, values, MPI_MAX));
      PetscCall(PetscSFBcastBegin(image->halo, MPIU_REAL, values, values + vertices->n, MPI_REPLACE));
      PetscCall(PetscSFBcastEnd(image->halo, MPIU_REAL, values, values + vertices->n, MPI_REPLACE));
    }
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
static PetscErrorCode FindConductors(const Gauge *g, PetscInt roots[], PetscReal values[], Groups *conductors)
{
  const PetscLayout vertices = g->image->matrix.columns;
  const PetscInt    n = vertices->n, count = SparseSlotCount(&g->image->matrix);

  PetscFunctionBegin;
  PetscCall(JoinLocally(g, roots));
  for (PetscInt s = 0; s < count; s++) values[s] = s < n ? g->energies[s][0] : 0;
  PetscCall(SpreadLargest(g->image, roots, values));
  for (PetscInt s = 0; s < count; s++) values[s] = s < n && !(g->energies[s][0] < values[s]) ? vertices->rstart + s : -1;
  PetscCall(SpreadLargest(g->image, roots, values));
  for (PetscInt v = 0; v < n; v++) roots[v] = (PetscInt)values[v];
  PetscCall(GroupsCreate(vertices, n, roots, conductors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Each vertex's share in the energy of a potential of 1 on all conductors: by H without its shift, and by the diagonal. The field is
  exactly zero inside a conductor, so that only the surface adds rounding.
*/
static PetscErrorCode WeighConstant(const Gauge *g, Pair shares[])
{
  const Sparse *G     = &g->gradient->matrix;
  Pair         *slots = g->gradient->slots;
  Block         field = {0}, product = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(&field, G->rows, 1));
  PetscCall(BlockReserve(&product, G->rows, 1));
  for (PetscInt v = 0; v < G->columns->n; v++) slots[v] = MakePair(!g->isLeftOut[v], 0);
  PetscCall(MappingFetch(g->gradient, 1, slots));
  for (PetscInt i = 0; i < G->rows; i++) {
    PetscReal sum = 0, size = 0;

    for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) {
      sum += G->value[e] * slots[G->slot[e]][0];
      size += PetscAbsReal(G->value[e]);
    }
    field.values[i] = MakePair(PetscAbsReal(sum) > CANCELLED * size ? sum : 0, 0);
  }
  PetscCall(SymMatrixMult(g->H, field, product));
  PetscCall(PetscArrayzero(slots, SparseSlotCount(G)));
  for (PetscInt i = 0; i < G->rows; i++) {
    const PetscReal byDiagonal = g->H.diagonal[i] * field.values[i][0], byMatrix = product.values[i][0] - AMS_SHIFT * byDiagonal;

    for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) slots[G->slot[e]] += MakePair(G->value[e] * byMatrix, PetscAbsReal(G->value[e] * byDiagonal));
  }
  PetscCall(MappingCollect(g->gradient, 1, shares));
  PetscCall(BlockFree(&field));
  PetscCall(BlockFree(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vertices on a wall of fixed edges count as a conductor too */
static PetscErrorCode GroundFloating(const Gauge *g, const Groups *conductors)
{
  const PetscInt n = g->gradient->matrix.columns->n;
  Pair          *shares, *sums;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(n + 1, &shares, conductors->slotCount + 1, &sums));
  PetscCall(WeighConstant(g, shares));
  for (PetscInt v = 0; v < n; v++) sums[conductors->slot[v]] += shares[v];
  PetscCall(GroupsCombinePairs(conductors, MPI_SUM, sums));
  for (PetscInt v = 0; v < n; v++) {
    if (conductors->slot[v] == v && PetscAbsReal(sums[v][0]) < AMS_SHIFT * sums[v][1]) g->isLeftOut[v] = PETSC_TRUE;
  }
  PetscCall(PetscFree2(shares, sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GaugeFind(SymMatrix H, const Mapping *gradient, const Mapping *image, const Pair scales[], PetscBool isLeftOut[])
{
  const PetscInt count = SparseSlotCount(&image->matrix);
  Gauge          gauge = {H, gradient, image, scales, NULL, isLeftOut};
  PetscInt      *roots;
  PetscReal     *values;
  Groups         conductors;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(count + 1, &gauge.energies, count + 1, &roots, count + 1, &values));
  PetscCall(WeighVertices(&gauge));
  for (PetscInt v = 0; v < gradient->matrix.columns->n; v++) isLeftOut[v] = (PetscBool)(gauge.energies[v][0] <= AMS_SHIFT * scales[v][0]);
  PetscCall(FindConductors(&gauge, roots, values, &conductors));
  PetscCall(GroundFloating(&gauge, &conductors));
  PetscCall(GroupsDestroy(&conductors));
  PetscCall(PetscFree3(gauge.energies, roots, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
