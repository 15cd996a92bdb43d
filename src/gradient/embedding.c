/*
  Coordinates for the vertices of any mesh. Multidimensional scaling places them by their distances to some landmarks (V. de Silva and
  J. Tenenbaum), and local-global steps then make each star round.
*/
#include "algebra/eigen.h"
#include "gradient/graph.h"

#define LANDMARKS 12
#define SWEEPS    4
#define ROUNDS    2
#define CG_STEPS  4
#define JUMP      4

typedef struct {
  const Incidence *mesh;
  Graph            graph;
  PetscInt         n, slots;
  PetscReal       *sizes, *x[DIMENSION];
} Embedding;

static PetscErrorCode Fetch(const Embedding *m, PetscReal values[])
{
  return HaloFetchItems(m->graph.halo, MPIU_REAL, values, values + m->n);
}

static PetscErrorCode FindSizes(Embedding *m)
{
  const Sparse *G = &m->mesh->G, *links = &m->graph.links;
  Pair         *sums;
  Block         r = {0}, x = {0};
  PetscBool     jumps = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(SparseSlotCount(G) + 1, &sums));
  for (PetscInt i = 0; i < G->rows; i++) {
    for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) sums[G->slot[e]] += MakePair(PetscSqr(G->value[e] / m->mesh->overlap->scale[i]), 1);
  }
  PetscCall(HaloAdd(m->mesh->halo, 1, sums + m->n, sums));
  for (PetscInt v = 0; v < m->n; v++) m->sizes[v] = PetscLogReal(sums[v][1] / sums[v][0]);
  PetscCall(PetscFree(sums));
  PetscCall(Fetch(m, m->sizes));
  PetscCall(BlockReserve(&r, m->n, 1));
  PetscCall(BlockReserve(&x, m->n, 1));
  for (PetscInt v = 0; v < m->n; v++) {
    r.values[v] = x.values[v] = MakePair(0, 0);
    for (PetscInt e = links->start[v]; e < links->start[v + 1]; e++) {
      const PetscReal step = m->sizes[v] - m->sizes[links->slot[e]];

      if (PetscAbsReal(step) > PetscLogReal(JUMP)) jumps = PETSC_TRUE;
      else r.values[v][0] += step;
    }
  }
  PetscCall(ReduceAny(G->columns->comm, &jumps));
  if (jumps) PetscCall(GraphSolve(&m->graph, CG_STEPS, r, x));
  for (PetscInt v = 0; v < m->n; v++) m->sizes[v] = PetscExpReal(jumps ? x.values[v][0] : m->sizes[v]);
  PetscCall(Fetch(m, m->sizes));
  PetscCall(BlockFree(&r));
  PetscCall(BlockFree(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindLargest(const Embedding *m, const PetscReal values[], PetscInt *vertex)
{
  const PetscLayout vertices = m->graph.links.columns;
  PetscReal         most     = -1;
  PetscInt          own      = vertices->N;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < m->n; v++) most = values[v] < PETSC_INFINITY ? PetscMax(most, values[v]) : most;
  PetscCall(ReduceMax(vertices->comm, 1, &most));
  for (PetscInt v = 0; v < m->n; v++) own = values[v] == most ? vertices->rstart + v : own;
  PetscCallMPI(MPI_Allreduce(&own, vertex, 1, MPIU_INT, MPI_MIN, vertices->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Scale(Embedding *m)
{
  const Sparse *links = &m->graph.links;
  PetscReal    *all, *nearest, between[LANDMARKS][LANDMARKS] = {{0}}, means[LANDMARKS] = {0}, mean = 0, values[LANDMARKS];
  PetscScalar   vectors[LANDMARKS][LANDMARKS];
  PetscInt      marks[LANDMARKS];

  PetscFunctionBegin;
  PetscCall(PetscMalloc2((size_t)LANDMARKS * m->slots, &all, m->slots, &nearest));
  for (PetscInt v = 0; v < m->n; v++) nearest[v] = links->start[v + 1] - links->start[v];
  PetscCall(FindLargest(m, nearest, marks));
  PetscCall(GraphFindDistances(&m->graph, marks[0], nearest));
  for (int k = 0; k < LANDMARKS; k++) {
    PetscReal *d = all + (size_t)k * m->slots;

    PetscCall(FindLargest(m, nearest, &marks[k]));
    PetscCall(GraphFindDistances(&m->graph, marks[k], d));
    for (PetscInt v = 0; v < m->n; v++) nearest[v] = k ? PetscMin(nearest[v], d[v]) : d[v];
  }
  for (int k = 0; k < LANDMARKS; k++) {
    for (int j = 0; j < LANDMARKS && LayoutOwns(links->columns, marks[k]); j++)
      between[k][j] = PetscSqr(all[(size_t)j * m->slots + marks[k] - links->columns->rstart]);
  }
  PetscCall(ReduceSum(links->columns->comm, LANDMARKS * LANDMARKS, *between));
  for (int k = 0; k < LANDMARKS; k++) {
    for (int j = 0; j < LANDMARKS; j++) means[k] += between[k][j] / LANDMARKS;
    mean += means[k] / LANDMARKS;
  }
  for (int k = 0; k < LANDMARKS; k++) {
    for (int j = 0; j < LANDMARKS; j++) vectors[k][j] = (means[k] + means[j] - mean - between[k][j]) / 2;
  }
  PetscCall(DenseEigensolve(LANDMARKS, *vectors, values));
  for (int a = 0; a < DIMENSION; a++) {
    const int j = LANDMARKS - 1 - a;

    for (PetscInt v = 0; v < m->n; v++) {
      m->x[a][v] = 0;
      for (int k = 0; k < LANDMARKS && all[v] < PETSC_INFINITY; k++)
        m->x[a][v] += (means[k] - PetscSqr(all[(size_t)k * m->slots + v])) * PetscRealPart(vectors[j][k]) / (2 * PetscSqrtReal(PetscAbsReal(values[j])));
    }
    for (int sweep = 0; sweep < SWEEPS; sweep++) {
      PetscCall(Fetch(m, m->x[a]));
      for (PetscInt v = 0; v < m->n; v++) {
        nearest[v] = 0;
        for (PetscInt e = links->start[v]; e < links->start[v + 1]; e++) nearest[v] += m->x[a][links->slot[e]] - m->x[a][v];
      }
      for (PetscInt v = 0; v < m->n; v++) m->x[a][v] += 0.8 * nearest[v] / PetscMax(1, links->start[v + 1] - links->start[v]);
    }
  }
  PetscCall(PetscFree2(all, nearest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindEmbeddedTangents(const Incidence *mesh, Tangent tangents[])
{
  const Sparse *G = &mesh->G;
  Embedding     m = {.mesh = mesh, .n = G->columns->n};
  PetscReal    *x, *out;

  PetscFunctionBegin;
  PetscCall(GraphCreate(mesh, &m.graph));
  m.slots = SparseSlotCount(&m.graph.links);
  PetscCall(PetscMalloc4(m.slots, &m.sizes, m.slots, &m.x[0], m.slots, &m.x[1], m.slots, &m.x[2]));
  PetscCall(FindSizes(&m));
  PetscCall(GraphSetSizes(&m.graph, m.sizes));
  PetscCall(Scale(&m));
  PetscCall(PetscMalloc2(SparseSlotCount(G), &x, SparseSlotCount(G), &out));
  for (int a = 0; a < DIMENSION; a++) {
    const Sparse *links = &m.graph.links;

    PetscCall(Fetch(&m, m.x[a]));
    for (PetscInt v = 0; v < m.n; v++) {
      x[v]   = m.x[a][v];
      out[v] = 0;
      for (PetscInt e = links->start[v]; e < links->start[v + 1]; e++) out[v] += (m.x[a][v] - m.x[a][links->slot[e]]) / 4;
    }
    PetscCall(HaloFetchItems(mesh->halo, MPIU_REAL, x, x + m.n));
    PetscCall(HaloFetchItems(mesh->halo, MPIU_REAL, out, out + m.n));
    for (PetscInt i = 0; i < G->rows; i++) {
      const PetscReal onWall = IncidenceGetWallEntry(mesh, i);

      tangents[i].along[a] = onWall != 0 && G->start[i + 1] > G->start[i] ? onWall * (x[G->slot[G->start[i]]] + out[G->slot[G->start[i]]]) : 0;
      for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) tangents[i].along[a] += G->value[e] * x[G->slot[e]];
    }
  }
  PetscCall(PetscFree2(x, out));
  PetscCall(PetscFree4(m.sizes, m.x[0], m.x[1], m.x[2]));
  PetscCall(GraphDestroy(&m.graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}
