#include "subsolve/multigrid/unity.h"
#include "subsolve/multigrid/pairs.h"

#define FREE (-2)

/* Both are tuned. The usual damping of 2/3, or twice this share, takes a tenth to a third more iterations. */
#define DAMPING     0.95
#define LEAST_SHARE 0.06 /* of a node's edges; an aggregate that has less gets no weight there */

typedef struct {
  const Sparse *graph;
  PetscReal    *bar; /* an edge is strong from the product of those at its ends on */
  PetscInt     *of;  /* the aggregate of each node, or FREE, or LEFT_OUT */
  PetscInt      count;
} Aggregation;

static inline PetscBool IsStrong(const Aggregation *g, PetscInt a, PetscInt e)
{
  const PetscInt b = g->graph->slot[e];

  return (PetscBool)(b < g->graph->rows && g->of[b] != LEFT_OUT && g->graph->value[e] > g->bar[a] * g->bar[b]);
}

/* Of a node and its free strong neighbours */
static void AddAggregate(Aggregation *g, PetscInt a)
{
  for (PetscInt e = g->graph->start[a]; e < g->graph->start[a + 1]; e++) {
    if (IsStrong(g, a, e) && g->of[g->graph->slot[e]] == FREE) g->of[g->graph->slot[e]] = g->count;
  }
  g->of[a] = g->count++;
}

/* Whether it has strong neighbours, and all are free */
static PetscBool IsRoot(const Aggregation *g, PetscInt a)
{
  PetscBool any = PETSC_FALSE;

  for (PetscInt e = g->graph->start[a]; e < g->graph->start[a + 1]; e++) {
    if (!IsStrong(g, a, e)) continue;
    if (g->of[g->graph->slot[e]] != FREE) return PETSC_FALSE;
    any = PETSC_TRUE;
  }
  return any;
}

/* The sum of a node's edges to one aggregate */
typedef struct {
  PetscInt  aggregate;
  PetscReal sum;
} Bond;

static inline void AddBond(Bond bonds[], PetscInt *count, PetscInt aggregate, PetscReal value)
{
  PetscInt k = 0;

  while (k < *count && bonds[k].aggregate != aggregate) k++;
  if (k == *count) bonds[(*count)++] = (Bond){aggregate, 0};
  bonds[k].sum += value;
}

/* To the aggregates of the nodes before this end. It returns their count, and sets their total. */
static PetscInt ListBonds(const Aggregation *g, PetscInt a, PetscInt end, Bond bonds[], PetscReal *total)
{
  PetscInt count = 0;

  *total = 0;
  for (PetscInt e = g->graph->start[a]; e < g->graph->start[a + 1]; e++) {
    const PetscInt b = g->graph->slot[e];

    if (b >= end || g->of[b] < 0) continue;
    AddBond(bonds, &count, g->of[b], g->graph->value[e]);
    *total += g->graph->value[e];
  }
  return count;
}

/* It leaves the list. The count must be positive. */
static Bond TakeStrongest(Bond bonds[], PetscInt *count)
{
  PetscInt best = 0;

  for (PetscInt k = 1; k < *count; k++) {
    if (bonds[k].sum > bonds[best].sum) best = k;
  }
  const Bond strongest = bonds[best];

  bonds[best] = bonds[--*count];
  return strongest;
}

/* Roots take their neighbours. The other nodes then join those aggregates all at once, so that none grows a tail, or else form their own. */
static PetscErrorCode Aggregate(Aggregation *g, Bond bonds[])
{
  const PetscInt n = g->graph->rows;
  PetscInt      *joined;
  PetscReal      total;

  PetscFunctionBegin;
  for (PetscInt a = 0; a < n; a++) {
    if (g->of[a] == FREE && IsRoot(g, a)) AddAggregate(g, a);
  }
  PetscCall(MallocLarge(n, &joined));
  for (PetscInt a = 0; a < n; a++) {
    PetscInt   count = g->of[a] == FREE ? ListBonds(g, a, n, bonds, &total) : 0;
    const Bond best  = count ? TakeStrongest(bonds, &count) : (Bond){0};

    joined[a] = best.sum > PetscSqr(g->bar[a]) ? best.aggregate : g->of[a];
  }
  PetscCall(PetscArraycpy(g->of, joined, n));
  PetscCall(PetscFree(joined));
  for (PetscInt a = 0; a < n; a++) {
    if (g->of[a] == FREE) AddAggregate(g, a);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A node always keeps a share in its own aggregate, so that the functions of two aggregates cannot coincide */
static void Smooth(const Aggregation *g, PetscInt a, Bond bonds[], Shares *shares)
{
  PetscReal total, kept;
  int       t = 1;

  *shares = (Shares){.aggregate[0] = g->of[a]};
  if (g->of[a] == LEFT_OUT) return;
  PetscInt count = ListBonds(g, a, PETSC_MAX_INT, bonds, &total);

  shares->weight[0] = total > 0 ? (1 - DAMPING) * total : 1;
  while (count) {
    const Bond next = TakeStrongest(bonds, &count);

    if (next.aggregate == g->of[a]) shares->weight[0] += DAMPING * next.sum;
    else if (t < MOST_SHARES && next.sum > LEAST_SHARE * total) {
      shares->aggregate[t] = next.aggregate;
      shares->weight[t++]  = DAMPING * next.sum;
    }
  }
  if (t < MOST_SHARES) shares->aggregate[t] = LEFT_OUT;
  kept = 0;
  for (int k = 0; k < t; k++) kept += shares->weight[k];
  for (int k = 0; k < t; k++) shares->weight[k] /= kept;
}

PetscErrorCode PartitionUnity(MPI_Comm comm, const Nodes *nodes, PetscReal threshold, PetscInt *count, Shares *shares[])
{
  const Sparse  *graph   = &nodes->graph;
  const PetscInt n       = nodes->count;
  PetscInt       longest = 0, end;
  Aggregation    g       = {.graph = graph};
  Bond          *bonds;
  MPI_Datatype   unit;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n + 1, &g.bar, n + nodes->ghostCount + 1, &g.of));
  for (PetscInt a = 0; a < n; a++) {
    PetscReal largest = 0;

    for (PetscInt e = graph->start[a]; e < graph->start[a + 1]; e++) largest = PetscMax(largest, graph->value[e]);
    g.bar[a] = PetscSqrtReal(threshold * largest);
    g.of[a]  = LEFT_OUT;
    for (PetscInt i = nodes->firstRow[a]; i < nodes->firstRow[a + 1]; i++) {
      if (!nodes->isSettled[i] && largest > 0) g.of[a] = FREE;
    }
    longest = PetscMax(longest, SparseRowLength(graph, a));
  }
  PetscCall(PetscMalloc1(longest + 1, &bonds));
  PetscCall(Aggregate(&g, bonds));
  *count = g.count;
  PetscCallMPI(MPI_Scan(count, &end, 1, MPIU_INT, MPI_SUM, comm));
  for (PetscInt a = 0; a < n; a++) g.of[a] += g.of[a] < 0 ? 0 : end - g.count;
  PetscCall(HaloFetchItems(nodes->halo, MPIU_INT, g.of, g.of + n));
  PetscCall(MallocLarge(n + nodes->ghostCount, shares));
  for (PetscInt a = 0; a < n; a++) Smooth(&g, a, bonds, *shares + a);
  PetscCallMPI(MPI_Type_contiguous(sizeof(Shares), MPI_BYTE, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(HaloFetchItems(nodes->halo, unit, *shares, *shares + n));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscCall(PetscFree(bonds));
  PetscCall(PetscFree2(g.bar, g.of));
  PetscFunctionReturn(PETSC_SUCCESS);
}
