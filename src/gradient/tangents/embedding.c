/* The tangents of any mesh, from coordinates that are made up for its vertices. */
#include "gradient/tangents/axes.h"
#include "gradient/tangents/isotropy.h"
#include "gradient/tangents/landmarks.h"

#define WALL_SWEEPS 3 /* they save a tenth of the iterations, and more sweeps save no more */

typedef struct {
  const Incidence *mesh;
  Graph            graph;
  PetscReal       *onWall;    /* for each edge: its entry for an end on a wall */
  PetscReal       *wallEdges; /* for each vertex: how many have one */
} Embedding;

static PetscErrorCode FindWall(Embedding *m)
{
  const Sparse *G = &m->mesh->G;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(G->rows, &m->onWall, SparseSlotCount(G) + 1, &m->wallEdges));
  for (PetscInt i = 0; i < G->rows; i++) {
    m->onWall[i] = IncidenceGetWallEntry(m->mesh, i);
    if (m->onWall[i] != 0 && G->start[i + 1] > G->start[i]) m->wallEdges[G->slot[G->start[i]]]++;
  }
  PetscCall(HaloAddItems(m->mesh->halo, MPIU_REAL, m->wallEdges + G->columns->n, m->wallEdges));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* field = G x. The ends on a wall that a vertex has are put where they make it the centre of its neighbours. */
static PetscErrorCode Differentiate(const Embedding *m, PetscReal x[], PetscReal field[])
{
  const Sparse  *G = &m->mesh->G;
  const PetscInt n = G->columns->n;
  PetscReal     *points, *toWall; /* by slots of G */

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(SparseSlotCount(G), &points, SparseSlotCount(G), &toWall));
  PetscCall(PetscArraycpy(points, x, n));
  PetscCall(GraphApplyLaplacian(&m->graph, x, toWall));
  for (PetscInt v = 0; v < n; v++) toWall[v] /= PetscMax(m->wallEdges[v], 1);
  PetscCall(HaloFetchItems(m->mesh->halo, MPIU_REAL, points, points + n));
  PetscCall(HaloFetchItems(m->mesh->halo, MPIU_REAL, toWall, toWall + n));
  for (PetscInt i = 0; i < G->rows; i++) {
    const PetscInt first = G->start[i], end = G->start[i + 1];

    field[i] = end > first ? m->onWall[i] * toWall[G->slot[first]] : 0;
    for (PetscInt e = first + 1; e < end; e++) field[i] += G->value[e] * (points[G->slot[e]] - points[G->slot[first]]);
  }
  PetscCall(PetscFree2(points, toWall));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gauss-Seidel sweeps over the edges that end on a wall lower the curl that this has left there */
static PetscErrorCode SmoothAtWall(const Embedding *m, PetscReal field[])
{
  const Sparse    *rows  = &m->mesh->overlap->entries;
  const PetscReal *scale = m->mesh->overlap->scale;
  const PetscInt   n     = rows->columns->n;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) field[i] = scale[i] > 0 ? field[i] / scale[i] : 0;
  for (int sweep = 0; sweep < WALL_SWEEPS; sweep++) {
    PetscCall(HaloFetchItems(m->mesh->overlap->halo, MPIU_REAL, field, field + n));
    for (PetscInt i = 0; i < n; i++) {
      if (m->onWall[i] == 0) continue;
      field[i] = 0;
      for (PetscInt e = rows->start[i]; e < rows->start[i + 1]; e++) field[i] -= rows->value[e] * field[rows->slot[e]];
    }
  }
  for (PetscInt i = 0; i < n; i++) field[i] *= scale[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindEmbeddedTangents(const Incidence *mesh, Tangent tangents[])
{
  Embedding   m = {.mesh = mesh};
  Coordinates x;
  PetscReal  *field;

  PetscFunctionBegin;
  PetscCall(GraphCreate(mesh, &m.graph));
  for (int k = 0; k < DIMENSION; k++) PetscCall(MallocLarge(SparseSlotCount(&m.graph.links), &x.along[k]));
  PetscCall(PlaceByLandmarks(&m.graph, x));
  PetscCall(MakeStarsIsotropic(&m.graph, x));
  PetscCall(FindWall(&m));
  PetscCall(MallocLarge(mesh->overlap->entries.rows, &field));
  for (int k = 0; k < DIMENSION; k++) {
    PetscCall(Differentiate(&m, x.along[k], field));
    PetscCall(SmoothAtWall(&m, field));
    for (PetscInt i = 0; i < mesh->G.rows; i++) tangents[i].along[k] = field[i];
    PetscCall(PetscFree(x.along[k]));
  }
  PetscCall(PetscFree(field));
  PetscCall(PetscFree2(m.onWall, m.wallEdges));
  PetscCall(GraphDestroy(&m.graph));
  PetscCall(DecoupleAxes(mesh, tangents));
  PetscFunctionReturn(PETSC_SUCCESS);
}
