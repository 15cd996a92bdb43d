#include "gradient/tangents/graph.h"
#include "algebra/galerkin.h"

#define GROUNDING 1e-9 /* of the diagonal. It makes the Laplacian regular, and is below its lowest mode on any mesh. */

/* The largest entry of a row is one end of the edge. Those of the other sign are the other end, or the vertices between which that hangs. */
static void LinkEnds(const Sparse *G, PetscInt i, Triplets *links)
{
  PetscInt largest = G->start[i];

  for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) largest = PetscAbsReal(G->value[e]) > PetscAbsReal(G->value[largest]) ? e : largest;
  for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) {
    const PetscInt v = SparseColumnOfSlot(G, G->slot[largest]), w = SparseColumnOfSlot(G, G->slot[e]);

    if (!(G->value[e] * G->value[largest] < 0)) continue;
    TripletsPush(links, v, w, 1);
    TripletsPush(links, w, v, 1);
  }
}

PetscErrorCode GraphCreate(const Incidence *mesh, Graph *graph)
{
  const Sparse *G     = &mesh->G;
  Triplets      links = {0};

  PetscFunctionBegin;
  *graph = (Graph){0};
  PetscCall(TripletsReserve(&links, 2 * (size_t)G->start[G->rows]));
  for (PetscInt i = 0; i < G->rows; i++) LinkEnds(G, i, &links);
  PetscCall(TripletsDeliver(G->columns, PETSC_FALSE, &links));
  PetscCall(SparseCreate(G->columns, G->columns, links, &graph->links));
  PetscCall(TripletsDestroy(&links));
  PetscCall(HaloCreate(G->columns, graph->links.ghostCount, graph->links.ghosts, &graph->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphDestroy(Graph *graph)
{
  PetscFunctionBegin;
  PetscCall(SparseDestroy(&graph->links));
  PetscCall(PetscSFDestroy(&graph->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphFetch(const Graph *graph, PetscReal values[])
{
  return HaloFetchItems(graph->halo, MPIU_REAL, values, values + graph->links.rows);
}

/* The vertices whose neighbours may have got nearer. Each is in it once at most. */
typedef struct {
  PetscInt *ring, size, first, count;
  _Bool    *holds;
} Queue;

static inline void Enqueue(Queue *queue, PetscInt v)
{
  if (queue->holds[v]) return;
  queue->holds[v]                                            = 1;
  queue->ring[(queue->first + queue->count++) % queue->size] = v;
}

static void RelaxOwn(const Sparse *links, Queue *queue, PetscReal distances[])
{
  for (; queue->count; queue->count--, queue->first = (queue->first + 1) % queue->size) {
    const PetscInt v = queue->ring[queue->first];

    for (PetscInt e = links->start[v]; e < links->start[v + 1]; e++) {
      const PetscInt  w        = links->slot[e];
      const PetscReal distance = distances[v] + 1;

      if (w >= links->rows || !(distance < distances[w])) continue;
      distances[w] = distance;
      Enqueue(queue, w);
    }
    queue->holds[v] = 0;
  }
}

static void RelaxFromGhosts(const Sparse *links, Queue *queue, PetscReal distances[])
{
  for (PetscInt v = 0; links->ghostCount && v < links->rows; v++) {
    for (PetscInt e = links->start[v]; e < links->start[v + 1]; e++) {
      if (links->slot[e] < links->rows || !(distances[links->slot[e]] + 1 < distances[v])) continue;
      distances[v] = distances[links->slot[e]] + 1;
      Enqueue(queue, v);
    }
  }
}

/* The method of Bellman, Ford and Moore. A rank goes as far as it can between two exchanges. */
PetscErrorCode GraphFindDistances(const Graph *graph, PetscReal distances[])
{
  const Sparse *links = &graph->links;
  Queue         queue = {.size = links->rows};
  PetscBool     open  = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(links->rows, &queue.ring, links->rows, &queue.holds));
  for (PetscInt v = 0; v < links->rows; v++) {
    if (distances[v] == 0) Enqueue(&queue, v);
  }
  while (open) {
    RelaxOwn(links, &queue, distances);
    PetscCall(GraphFetch(graph, distances));
    RelaxFromGhosts(links, &queue, distances);
    open = (PetscBool)(queue.count > 0);
    PetscCall(ReduceAny(links->columns->comm, &open));
  }
  PetscCall(PetscFree2(queue.ring, queue.holds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphApplyLaplacian(const Graph *graph, PetscReal x[], PetscReal y[])
{
  const Sparse *links = &graph->links;

  PetscFunctionBegin;
  PetscCall(GraphFetch(graph, x));
  for (PetscInt v = 0; v < links->rows; v++) {
    PetscReal sum = 0;

    for (PetscInt e = links->start[v]; e < links->start[v + 1]; e++) sum += x[v] - x[links->slot[e]];
    y[v] = sum;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphCreateLaplacian(const Graph *graph, SymMatrix *laplacian)
{
  const Sparse *links = &graph->links;
  Triplets      terms = {0};

  PetscFunctionBegin;
  PetscCall(TripletsReserve(&terms, (size_t)links->start[links->rows] + links->rows));
  for (PetscInt v = 0; v < links->rows; v++) {
    const PetscInt row = links->columns->rstart + v;

    for (PetscInt e = links->start[v]; e < links->start[v + 1]; e++) {
      const PetscInt column = SparseColumnOfSlot(links, links->slot[e]);

      TripletsPushIf(&terms, (PetscBool)(column < row), row, column, -1);
    }
    TripletsPush(&terms, row, row, (1 + GROUNDING) * PetscMax(GraphGetDegree(graph, v), 1));
  }
  PetscCall(SymMatrixAssemble(links->columns, &terms, laplacian));
  PetscFunctionReturn(PETSC_SUCCESS);
}
