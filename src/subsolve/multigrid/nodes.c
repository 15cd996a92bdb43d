#include "subsolve/multigrid/nodes.h"
#include "algebra/accumulator.h"
#include "subsolve/multigrid/pairs.h"

/* Gives the node of each row and each ghost row, in a new array */
static PetscErrorCode Number(const Pattern *p, PetscInt blockSize, Nodes *nodes, PetscInt *nodeOfRow[])
{
  const PetscInt n = p->rows->n, length = n + p->ghostCount, offset = p->rows->rstart % blockSize;
  PetscInt      *of, *ghosts;
  PetscLayout    layout;

  PetscFunctionBegin;
  nodes->count = n ? PetscCeilInt(offset + n, blockSize) : 0;
  PetscCall(PetscLayoutCreateFromSizes(p->rows->comm, nodes->count, PETSC_DETERMINE, 1, &layout));
  PetscCall(MallocLarge(length, &of));
  for (PetscInt i = 0; i < n; i++) of[i] = layout->rstart + (offset + i) / blockSize;
  PetscCall(HaloFetchItems(p->halo, MPIU_INT, of, of + n));
  PetscCall(SlotsFromIndices(layout, length, of, &nodes->ghostCount, &ghosts));
  if (p->halo) PetscCall(HaloCreate(layout, nodes->ghostCount, ghosts, &nodes->halo));
  PetscCall(PetscFree(ghosts));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscCall(MallocLarge(nodes->count + nodes->ghostCount + 1, &nodes->firstRow));
  nodes->firstRow[0] = 0;
  for (PetscInt i = 0; i < length; i++) nodes->firstRow[of[i] + 1] = i + 1;
  PetscCall(MallocLarge(nodes->count + 1, &nodes->firstRemote));
  for (PetscInt a = 0, e = 0; a <= nodes->count; a++) {
    while (e < p->remoteCount && p->remoteRow[e] < nodes->firstRow[a]) e++;
    nodes->firstRemote[a] = e;
  }
  *nodeOfRow = of;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the edges to earlier nodes and to ghosts. It adds the sizes of each row's entries off the diagonal to its coupling. */
static PetscErrorCode ListEdges(SymMatrix A, const Nodes *nodes, const PetscInt of[], PetscReal couplings[], Triplets *edges)
{
  const Pattern *p = A.pattern;
  Accumulator    squares;

  PetscFunctionBegin;
  PetscCall(AccumulatorCreate(nodes->count + nodes->ghostCount, &squares));
  for (PetscInt a = 0; a < nodes->count; a++) {
    for (PetscInt i = nodes->firstRow[a]; i < nodes->firstRow[a + 1]; i++) {
      const PetscInt end = p->start[i + 1];
      PetscReal      sum = 0;

      for (PetscInt e = p->start[i]; e < end; e++) {
        const PetscReal size = PetscAbsReal(A.lower[e]);

        AccumulatorAdd(&squares, of[p->column[e]], size * size);
        couplings[p->column[e]] += size;
        sum += size;
      }
      couplings[i] += sum;
    }
    for (PetscInt e = nodes->firstRemote[a]; e < nodes->firstRemote[a + 1]; e++) {
      AccumulatorAdd(&squares, of[p->rows->n + p->remoteGhost[e]], PetscSqr(A.remote[e]));
      couplings[p->remoteRow[e]] += PetscAbsReal(A.remote[e]);
    }
    PetscCall(TripletsReserve(edges, squares.count));
    for (PetscInt k = 0; k < squares.count; k++) {
      const PetscInt b = squares.touched[k];

      TripletsPushIf(edges, (PetscBool)(b != a), a, b, PetscSqrtReal(AccumulatorTake(&squares, b)));
    }
    squares.count = 0;
  }
  PetscCall(AccumulatorDestroy(&squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void PutEdge(Sparse *graph, PetscInt from, PetscInt to, PetscReal value)
{
  const PetscInt e = graph->start[from + 1]++;

  graph->slot[e]  = to;
  graph->value[e] = value;
}

/* Each edge within the rank goes both ways */
static PetscErrorCode CreateGraph(PetscInt count, Triplets edges, Sparse *graph)
{
  PetscFunctionBegin;
  PetscCall(SparseAllocate(count, 2 * edges.count, graph));
  for (const Triplet *e = edges.items; e < edges.items + edges.count; e++) {
    graph->start[e->row + 2]++;
    if (e->column < count) graph->start[e->column + 2]++;
  }
  SparseStartRows(graph);
  for (const Triplet *e = edges.items; e < edges.items + edges.count; e++) {
    PutEdge(graph, e->row, e->column, e->value);
    if (e->column < count) PutEdge(graph, e->column, e->row, e->value);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NodesCreate(SymMatrix A, PetscInt blockSize, Nodes *nodes)
{
  const PetscInt n     = A.pattern->rows->n;
  Triplets       edges = {0};
  PetscReal     *couplings;
  PetscInt      *of = NULL;

  PetscFunctionBegin;
  *nodes = (Nodes){0};
  PetscCall(Number(A.pattern, blockSize, nodes, &of));
  PetscCall(PetscCalloc1(n + 1, &couplings));
  PetscCall(TripletsReserve(&edges, PatternLength(A.pattern) / PetscSqr(blockSize)));
  PetscCall(ListEdges(A, nodes, of, couplings, &edges));
  PetscCall(CreateGraph(nodes->count, edges, &nodes->graph));
  PetscCall(MallocLarge(n, &nodes->isSettled));
  for (PetscInt i = 0; i < n; i++) nodes->isSettled[i] = (PetscBool)(couplings[i] <= (1 - DOMINANT) * PetscAbsReal(A.diagonal[i]));
  PetscCall(TripletsDestroy(&edges));
  PetscCall(PetscFree(couplings));
  PetscCall(PetscFree(of));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NodesDestroy(Nodes *nodes)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(nodes->firstRow));
  PetscCall(PetscFree(nodes->firstRemote));
  PetscCall(PetscFree(nodes->isSettled));
  PetscCall(SparseDestroy(&nodes->graph));
  PetscCall(PetscSFDestroy(&nodes->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}
