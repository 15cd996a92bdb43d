#include "gradient/graph.h"
#include "algebra/galerkin.h"

#define GROUNDING 1e-9 /* of the diagonal. It makes the Laplacian regular, and is below its lowest mode on any mesh. */

PetscErrorCode GraphCreate(const Incidence *mesh, Graph *graph)
{
  const Sparse *G     = &mesh->G;
  Triplets      links = {0};

  PetscFunctionBegin;
  *graph = (Graph){0};
  PetscCall(TripletsReserve(&links, 2 * (size_t)G->rows));
  for (PetscInt i = 0; i < G->rows; i++) {
    const PetscInt *ends = G->slot + G->start[i];

    for (int side = 0; side < 2 && G->start[i + 1] - G->start[i] == 2; side++)
      TripletsPush(&links, SparseColumnOfSlot(G, ends[side]), SparseColumnOfSlot(G, ends[!side]), 1);
  }
  PetscCall(TripletsDeliver(G->columns, PETSC_FALSE, &links));
  PetscCall(SparseCreate(G->columns, G->columns, links, &graph->links));
  PetscCall(TripletsDestroy(&links));
  PetscCall(HaloCreate(G->columns, graph->links.ghostCount, graph->links.ghosts, &graph->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropLaplacian(Graph *graph)
{
  PetscFunctionBegin;
  PetscCall(HierarchyDestroy(&graph->hierarchy));
  PetscCall(SymMatrixDestroy(&graph->laplacian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphDestroy(Graph *graph)
{
  PetscFunctionBegin;
  PetscCall(DropLaplacian(graph));
  PetscCall(SparseDestroy(&graph->links));
  PetscCall(PetscSFDestroy(&graph->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphSetSizes(Graph *graph, const PetscReal sizes[])
{
  const Sparse *links = &graph->links;

  PetscFunctionBegin;
  PetscCall(DropLaplacian(graph));
  for (PetscInt v = 0; v < links->rows; v++) {
    for (PetscInt e = links->start[v]; e < links->start[v + 1]; e++) links->value[e] = PetscSqrtReal(sizes[v] * sizes[links->slot[e]]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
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
      const PetscReal distance = distances[v] + links->value[e];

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
      if (links->slot[e] < links->rows || !(distances[links->slot[e]] + links->value[e] < distances[v])) continue;
      distances[v] = distances[links->slot[e]] + links->value[e];
      Enqueue(queue, v);
    }
  }
}

/* The method of Bellman, Ford and Moore. A rank goes as far as it can between two exchanges. */
PetscErrorCode GraphFindDistances(const Graph *graph, PetscInt source, PetscReal distances[])
{
  const Sparse *links = &graph->links;
  Queue         queue = {.size = links->rows};
  PetscBool     open  = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(links->rows, &queue.ring, links->rows, &queue.holds));
  for (PetscInt v = 0; v < links->rows; v++) distances[v] = PETSC_INFINITY;
  if (LayoutOwns(links->columns, source)) {
    distances[source - links->columns->rstart] = 0;
    Enqueue(&queue, source - links->columns->rstart);
  }
  while (open) {
    RelaxOwn(links, &queue, distances);
    PetscCall(HaloFetchItems(graph->halo, MPIU_REAL, distances, distances + links->rows));
    RelaxFromGhosts(links, &queue, distances);
    open = (PetscBool)(queue.count > 0);
    PetscCall(ReduceAny(links->columns->comm, &open));
  }
  PetscCall(PetscFree2(queue.ring, queue.holds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpLaplacian(Graph *graph)
{
  const Sparse *links      = &graph->links;
  Coarsening    coarsening = ANY_COARSENING;
  Triplets      terms      = {0};
  Aggregates    aggregates = {0};

  PetscFunctionBegin;
  PetscCall(TripletsReserve(&terms, (size_t)links->start[links->rows] + links->rows));
  for (PetscInt v = 0; v < links->rows; v++) {
    const PetscInt row = links->columns->rstart + v;
    PetscReal      sum = 0;

    for (PetscInt e = links->start[v]; e < links->start[v + 1]; e++) {
      const PetscInt column = SparseColumnOfSlot(links, links->slot[e]);

      sum += links->value[e];
      TripletsPushIf(&terms, (PetscBool)(column < row), row, column, -links->value[e]);
    }
    TripletsPush(&terms, row, row, sum > 0 ? (1 + GROUNDING) * sum : 1);
  }
  PetscCall(SymMatrixAssemble(links->columns, &terms, &graph->laplacian));
  HierarchyBegin(graph->laplacian, 1, &graph->hierarchy);
  PetscCall(HierarchyEnd(&graph->hierarchy, graph->laplacian, 1, &aggregates, &coarsening));
  PetscCall(AggregatesDestroy(&aggregates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveColumn(Graph *graph, int steps, Block r, Block x, Block p, Block q)
{
  MPI_Comm  comm   = graph->links.columns->comm;
  PetscReal before = 0, rho, curvature;

  PetscFunctionBegin;
  for (int step = 0; step < steps; step++) {
    PetscCall(HierarchyCycle(&graph->hierarchy, r, q));
    PetscCall(BlockDot(comm, r, q, &rho));
    if (!(rho > 0)) break;
    PetscCall(BlockAXPBY(1, q, step ? rho / before : 0, p));
    PetscCall(SymMatrixMult(graph->laplacian, p, q));
    PetscCall(BlockDot(comm, p, q, &curvature));
    PetscCall(BlockAXPBY(rho / curvature, p, 1, x));
    PetscCall(BlockAXPBY(-rho / curvature, q, 1, r));
    before = rho;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphSolve(Graph *graph, int steps, Block r, Block x)
{
  Block work = {0};

  PetscFunctionBegin;
  if (!graph->laplacian.pattern) PetscCall(SetUpLaplacian(graph));
  PetscCall(BlockReserve(&work, r.rows, 2));
  for (PetscInt c = 0; c < r.columns; c++)
    PetscCall(SolveColumn(graph, steps, BlockOfColumn(r, c), BlockOfColumn(x, c), BlockOfColumn(work, 0), BlockOfColumn(work, 1)));
  PetscCall(BlockFree(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
