#include "gradient/ratios.h"

/* Disjoint sets of this rank's indices. The root of each is its lowest. */
typedef struct {
  PetscInt  *parent;
  PetscReal *ratio; /* to the parent */
} Sets;

/* It halves the path on its way */
static inline PetscInt FindRoot(Sets sets, PetscInt i, PetscReal *ratio)
{
  for (*ratio = 1; sets.parent[i] != i; i = sets.parent[i]) {
    sets.ratio[i] *= sets.ratio[sets.parent[i]];
    sets.parent[i] = sets.parent[sets.parent[i]];
    *ratio *= sets.ratio[i];
  }
  return i;
}

/* Leaves in the list the links to other ranks, each with its own index as the row */
static void JoinOwn(PetscLayout layout, Triplets *links, Sets sets)
{
  size_t kept = 0;

  for (size_t e = 0; e < links->count; e++) {
    const Triplet link = links->items[e];
    PetscReal     ofRow, ofColumn;

    if (!LayoutOwns(layout, link.column)) links->items[kept++] = link;
    else if (!LayoutOwns(layout, link.row)) links->items[kept++] = (Triplet){link.column, link.row, 1 / link.value};
    else {
      const PetscInt a = FindRoot(sets, link.row - layout->rstart, &ofRow), b = FindRoot(sets, link.column - layout->rstart, &ofColumn);

      if (a == b) continue;
      sets.parent[PetscMax(a, b)] = PetscMin(a, b);
      sets.ratio[PetscMax(a, b)]  = a > b ? link.value * ofColumn / ofRow : ofRow / (link.value * ofColumn);
    }
  }
  links->count = kept;
}

/* From the roots to the others, whose parents come before them */
static void Spread(PetscInt n, Sets sets, PetscReal factor[], PetscInt part[])
{
  for (PetscInt i = 0; i < n; i++) {
    factor[i] = sets.ratio[i] * factor[sets.parent[i]];
    part[i]   = part[sets.parent[i]];
  }
}

/* In each round a set takes over the lowest part that it is linked to. That takes as many rounds as there are ranks along a path. */
static PetscErrorCode JoinAcrossRanks(PetscLayout layout, Triplets links, Sets sets, PetscReal factor[], PetscInt part[])
{
  const PetscInt count   = (PetscInt)links.count;
  PetscBool      changed = PETSC_TRUE;
  PetscInt      *others, *parts;
  PetscReal     *factors, ratio;
  PetscSF        halo;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(count, &others, count, &parts, count, &factors));
  for (PetscInt e = 0; e < count; e++) others[e] = links.items[e].column;
  PetscCall(HaloCreate(layout, count, others, &halo));
  while (changed) {
    changed = PETSC_FALSE;
    PetscCall(HaloFetchItems(halo, MPIU_INT, part, parts));
    PetscCall(HaloFetchItems(halo, MPIU_REAL, factor, factors));
    for (PetscInt e = 0; e < count; e++) {
      const PetscInt root = FindRoot(sets, links.items[e].row - layout->rstart, &ratio);

      if (parts[e] >= part[root]) continue;
      part[root]   = parts[e];
      factor[root] = links.items[e].value * factors[e] / ratio;
      changed      = PETSC_TRUE;
    }
    if (changed) Spread(layout->n, sets, factor, part);
    PetscCall(ReduceAny(layout->comm, &changed));
  }
  PetscCall(PetscSFDestroy(&halo));
  PetscCall(PetscFree3(others, parts, factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveRatios(PetscLayout layout, Triplets *links, PetscReal factor[], PetscInt part[])
{
  Sets sets;

  PetscFunctionBegin;
  PetscCall(TripletsDeliver(layout, PETSC_TRUE, links));
  PetscCall(PetscMalloc2(layout->n, &sets.parent, layout->n, &sets.ratio));
  for (PetscInt i = 0; i < layout->n; i++) {
    sets.parent[i] = i;
    sets.ratio[i] = factor[i] = 1;
    part[i]                   = layout->rstart + i;
  }
  JoinOwn(layout, links, sets);
  Spread(layout->n, sets, factor, part);
  if (layout->size > 1) PetscCall(JoinAcrossRanks(layout, *links, sets, factor, part));
  PetscCall(PetscFree2(sets.parent, sets.ratio));
  PetscCall(TripletsDestroy(links));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BalanceColumns(Sparse *G, const PetscBool marked[], PetscReal factors[])
{
  const PetscInt n     = G->columns->n;
  Triplets       links = {0};
  PetscReal     *ofGhosts;
  PetscInt      *parts;
  PetscSF        halo;

  PetscFunctionBegin;
  PetscCall(TripletsReserve(&links, G->rows));
  for (PetscInt i = 0; i < G->rows; i++) {
    const PetscInt e = G->start[i];

    if (SparseRowLength(G, i) == 2 && (!marked || marked[i]))
      TripletsPush(&links, SparseColumnOfSlot(G, G->slot[e]), SparseColumnOfSlot(G, G->slot[e + 1]), -G->value[e + 1] / G->value[e]);
  }
  PetscCall(PetscMalloc2(G->ghostCount, &ofGhosts, n, &parts));
  PetscCall(SolveRatios(G->columns, &links, factors, parts));
  PetscCall(HaloCreate(G->columns, G->ghostCount, G->ghosts, &halo));
  PetscCall(HaloFetchItems(halo, MPIU_REAL, factors, ofGhosts));
  PetscCall(PetscSFDestroy(&halo));
  for (PetscInt e = 0; e < G->start[G->rows]; e++) G->value[e] *= G->slot[e] < n ? factors[G->slot[e]] : ofGhosts[G->slot[e] - n];
  PetscCall(PetscFree2(ofGhosts, parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}
