#include "gradient/tangents/isotropy.h"
#include "gradient/tangents/tensor.h"
#include "subsolve/multigrid/hierarchy.h"

#define STEPS 6 /* twice as many save AMS next to nothing */
#define SHIFT 0.5

static inline Tangent Between(Coordinates x, PetscInt from, PetscInt to)
{
  return (Tangent){{x.along[0][to] - x.along[0][from], x.along[1][to] - x.along[1][from], x.along[2][to] - x.along[2][from]}};
}

/*
  With C for the sum of t t^T over a star's edges, scaled to a mean eigenvalue of 1, the map C^-1/2 would make it isotropic.
  (1 + SHIFT) (C + SHIFT I)^-1 is close to that near I, needs no eigenvalues, and stays bounded on a flat star.
*/
static void AddForcesOfStar(const Sparse *links, Coordinates x, PetscInt v, Block forces)
{
  Tensor C = {0};

  for (PetscInt e = links->start[v]; e < links->start[v + 1]; e++) TensorAddProduct(&C, 1, Between(x, v, links->slot[e]), Between(x, v, links->slot[e]));
  const PetscReal mean = TensorTrace(&C) / DIMENSION;

  if (!(mean > 0)) return;
  for (int k = 0; k < DIMENSION; k++) C.row[k].along[k] += SHIFT * mean;
  const Tensor inverse = SymmetricInverse(&C);

  for (PetscInt e = links->start[v]; e < links->start[v + 1]; e++) {
    const Tangent edge = Between(x, v, links->slot[e]), mapped = TensorApply(&inverse, edge);

    for (int k = 0; k < DIMENSION; k++) {
      const PetscReal half = ((1 + SHIFT) * mean * mapped.along[k] - edge.along[k]) / 2; /* the star at the other end has a say too */

      BlockColumn(forces, k)[links->slot[e]][0] += half;
      BlockColumn(forces, k)[v][0] -= half;
    }
  }
}

/* The coordinates whose differences best fit the edges that the stars ask for solve a Poisson equation. One cycle is enough for a step. */
static PetscErrorCode TakeStep(const Graph *graph, Hierarchy *laplacian, Coordinates x, Block forces, Block change)
{
  const PetscInt n = graph->links.rows;

  PetscFunctionBegin;
  PetscCall(BlockZero(forces));
  for (int k = 0; k < DIMENSION; k++) PetscCall(GraphFetch(graph, x.along[k]));
  for (PetscInt v = 0; v < n; v++) AddForcesOfStar(&graph->links, x, v, forces);
  for (int k = 0; k < DIMENSION; k++) {
    const Block own = {BlockColumn(forces, k), n, 1};

    PetscCall(HaloAdd(graph->halo, 1, own.values + n, own.values));
    PetscCall(HierarchyCycle(laplacian, own, change));
    for (PetscInt v = 0; v < n; v++) x.along[k][v] += change.values[v][0];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MakeStarsIsotropic(const Graph *graph, Coordinates x)
{
  Coarsening coarsening = ANY_COARSENING;
  Aggregates aggregates = {0};
  Block      forces = {0}, change = {0};
  SymMatrix  L;
  Hierarchy  laplacian;

  PetscFunctionBegin;
  PetscCall(GraphCreateLaplacian(graph, &L));
  HierarchyBegin(L, 1, &laplacian);
  PetscCall(HierarchyEnd(&laplacian, L, 1, &aggregates, &coarsening));
  PetscCall(AggregatesDestroy(&aggregates));
  PetscCall(SymMatrixDestroy(&L));
  PetscCall(BlockReserve(&forces, SparseSlotCount(&graph->links), DIMENSION));
  PetscCall(BlockReserve(&change, graph->links.rows, 1));
  for (int step = 0; step < STEPS; step++) PetscCall(TakeStep(graph, &laplacian, x, forces, change));
  PetscCall(BlockFree(&forces));
  PetscCall(BlockFree(&change));
  PetscCall(HierarchyDestroy(&laplacian));
  PetscFunctionReturn(PETSC_SUCCESS);
}
