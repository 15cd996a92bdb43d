#include "gradient/ratios.h"
#include "gradient/star.h"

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

/* If the entries of the row lie in two parts, their sums there must cancel. All columns of a part have the same factor. */
static void LinkParts(const Sparse *G, PetscInt i, const PetscInt parts[], Triplets *links)
{
  PetscInt  part[2] = {-1, -1};
  PetscReal sums[2] = {0};

  for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) {
    const int k = part[0] >= 0 && part[0] != parts[G->slot[e]];

    if (part[k] >= 0 && part[k] != parts[G->slot[e]]) return;
    part[k] = parts[G->slot[e]];
    sums[k] += G->value[e];
  }
  if (sums[0] != 0 && sums[1] != 0) TripletsPush(links, part[0], part[1], -sums[1] / sums[0]);
}

/*
  In a new array, for each row: its stars that are larger than a grid's, up to two. Only those are ever missed or found wrongly, and the row
  of such a one gives a false link. It does least harm when it comes last, since all that it could join has been joined by then.
*/
static PetscErrorCode CountLargeStars(const Sparse *G, PetscSF halo, unsigned char *counts[])
{
  const PetscInt n = G->columns->n;
  Pair          *sizes;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(SparseSlotCount(G) + 1, &sizes));
  PetscCall(PetscCalloc1(G->rows + 1, counts));
  for (PetscInt e = 0; e < G->start[G->rows]; e++) sizes[G->slot[e]][0]++;
  PetscCall(HaloAdd(halo, 1, sizes + n, sizes));
  PetscCall(HaloFetch(halo, 1, sizes, sizes + n));
  for (PetscInt i = 0; i < G->rows; i++) {
    for (PetscInt e = G->start[i]; e < G->start[i + 1] && (*counts)[i] < 2; e++) (*counts)[i] += sizes[G->slot[e]][0] > GRID_STAR;
  }
  PetscCall(PetscFree(sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  In the first round each column is a part of its own, so only rows with two entries link any. The second joins the levels of an octree whose
  unknowns are faces, where every row between two levels has five.
*/
PetscErrorCode BalanceColumns(Sparse *G, const PetscBool marked[], PetscReal factors[])
{
  const PetscInt n = G->columns->n, first = G->columns->rstart;
  PetscReal     *step;
  PetscInt      *parts;
  PetscSF        halo;
  PetscBool      isJoined = PETSC_FALSE;
  unsigned char *largeStars;

  PetscFunctionBegin;
  PetscCall(HaloCreate(G->columns, G->ghostCount, G->ghosts, &halo));
  PetscCall(PetscMalloc2(SparseSlotCount(G), &step, SparseSlotCount(G), &parts));
  PetscCall(CountLargeStars(G, halo, &largeStars));
  for (PetscInt v = 0; v < n; v++) {
    parts[v]   = first + v;
    factors[v] = 1;
  }
  for (int round = 0; round < 2 && !isJoined; round++) {
    Triplets links = {0};

    PetscCall(HaloFetchItems(halo, MPIU_INT, parts, parts + n));
    PetscCall(TripletsReserve(&links, (size_t)G->rows + n));
    for (PetscInt v = 0; v < n; v++) TripletsPushIf(&links, (PetscBool)(parts[v] != first + v), first + v, parts[v], 1);
    for (int count = 0; count <= 2; count++) {
      for (PetscInt i = 0; i < G->rows; i++) {
        if (largeStars[i] == count && (!marked || marked[i])) LinkParts(G, i, parts, &links);
      }
    }
    PetscCall(SolveRatios(G->columns, &links, step, parts));
    PetscCall(HaloFetchItems(halo, MPIU_REAL, step, step + n));
    for (PetscInt e = 0; e < G->start[G->rows]; e++) G->value[e] *= step[G->slot[e]];
    isJoined = PETSC_TRUE;
    for (PetscInt v = 0; v < n; v++) {
      factors[v] *= step[v];
      if (parts[v]) isJoined = PETSC_FALSE; /* a part has the number of its first column */
    }
    PetscCall(ReduceAll(G->columns->comm, &isJoined));
  }
  PetscCall(PetscFree2(step, parts));
  PetscCall(PetscFree(largeStars));
  PetscCall(PetscSFDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}
