/* The axes of a grid or an octree. Edges are parallel if they are opposite sides of a face, or meet at a vertex and share no face. */
#include "algebra/groups.h"
#include "gradient/ratios.h"
#include "gradient/tangents/hanging.h"

/* The share of an octree's edges that may have no axis, as at a star that was found wrongly. At about this share an embedding is as fast. */
#define MOST_STRAY 3e-3

#define NO_CLASS (-1)

/* A vertex with more ends than a grid's counts as none. It tells whether such vertices are few. */
static PetscErrorCode FindEnds(Grid *grid, PetscBool *fits)
{
  const Sparse  *G       = &grid->mesh->G;
  const PetscInt n       = G->columns->n;
  PetscReal      crowded = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < G->rows; i++) {
    for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) {
      if (IncidenceIsEnd(grid->mesh, i, e)) grid->stars[G->slot[e]] += MakePair(1, GridNumberEnd(grid, i, SideOfEntry(G->value[e])));
      else grid->hasHangingNodes = PETSC_TRUE;
    }
  }
  PetscCall(HaloAdd(grid->mesh->halo, 1, grid->stars + n, grid->stars));
  for (PetscInt v = 0; v < n; v++) crowded += grid->stars[v][0] > GRID_STAR;
  PetscCall(ReduceSum(G->columns->comm, 1, &crowded));
  PetscCall(ReduceAny(G->columns->comm, &grid->hasHangingNodes));
  *fits = (PetscBool)(crowded <= (grid->hasHangingNodes ? MOST_STRAY * G->columns->N : 0));
  if (!*fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HaloFetch(grid->mesh->halo, 1, grid->stars, grid->stars + n));
  for (PetscInt i = 0; i < G->rows; i++) {
    grid->ends[i] = MakePair(NO_VERTEX, NO_VERTEX);
    for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) {
      if (IncidenceIsEnd(grid->mesh, i, e) && grid->stars[G->slot[e]][0] <= GRID_STAR)
        grid->ends[i][SideOfEntry(G->value[e])] = SparseColumnOfSlot(G, G->slot[e]);
    }
  }
  PetscCall(HaloFetch(grid->mesh->overlap->halo, 1, grid->ends, grid->ends + G->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This and the next link to the edges of a lower number: by 1 to one that points the same way, else by -1 */
static void LinkAlongLine(const Grid *grid, PetscInt i, const Corner corners[2], Triplets *links)
{
  const Sparse  *G    = &grid->mesh->G;
  const PetscInt edge = GridGetEdge(grid, i);

  for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) {
    const int        side = SideOfEntry(G->value[e]);
    const Pair       rest = grid->stars[G->slot[e]] - MakePair(1 + corners[side].count, GridNumberEnd(grid, i, side) + corners[side].sum);
    const PetscInt64 end  = (PetscInt64)rest[1];

    if (grid->ends[i][side] == SparseColumnOfSlot(G, G->slot[e]) && rest[0] == 1 && end / 2 < edge)
      TripletsPush(links, edge, (PetscInt)(end / 2), end % 2 == side ? -1 : 1);
  }
}

static void LinkAcrossFaces(const Grid *grid, PetscInt i, const Corner corners[2], Triplets *links)
{
  const Sparse  *rows = &grid->mesh->overlap->entries;
  const PetscInt edge = GridGetEdge(grid, i);

  for (PetscInt e = rows->start[i]; e < rows->start[i + 1]; e++) {
    const PetscInt other = GridGetEdge(grid, rows->slot[e]);
    const Pair     ends  = grid->ends[rows->slot[e]];

    for (int side = TAIL; side <= HEAD && other < edge; side++) {
      if (CornerReaches(&corners[TAIL], ends[side]) && CornerReaches(&corners[HEAD], ends[!side])) TripletsPush(links, edge, other, side == TAIL ? 1 : -1);
    }
  }
}

/* The classes of edges that are linked, and each edge's signed length beside the first of its class */
static PetscErrorCode JoinParallelEdges(const Grid *grid, PetscBool alongLines, PetscReal lengths[], PetscInt classes[])
{
  const Overlap    *overlap = grid->mesh->overlap;
  const PetscLayout edges   = overlap->entries.columns;
  Triplets          links   = {0};

  PetscFunctionBegin;
  PetscCall(TripletsReserve(&links, (size_t)DIMENSION * edges->n)); /* in the mean, two faces and one end lead to a lower edge */
  for (PetscInt i = 0; i < edges->n; i++) {
    const Corner    corners[2] = {GridFindCorner(grid, i, TAIL), GridFindCorner(grid, i, HEAD)};
    const PetscBool hasOneEnd  = (PetscBool)((grid->ends[i][TAIL] == NO_VERTEX) != (grid->ends[i][HEAD] == NO_VERTEX));

    PetscCall(TripletsReserve(&links, 2 + GRID_STAR + 2 * (size_t)OverlapRowLength(overlap, i)));
    if (alongLines) LinkAlongLine(grid, i, corners, &links);
    if (hasOneEnd && grid->hasHangingNodes) LinkAroundHangingEdge(grid, i, corners, &links);
    else LinkAcrossFaces(grid, i, corners, &links);
  }
  PetscCall(SolveRatios(edges, &links, lengths, classes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes away the classes that are too small to be an axis, and tells whether they have few enough edges in all */
static PetscErrorCode DropStrayClasses(const Incidence *mesh, PetscInt classes[], PetscBool *areFew)
{
  const PetscLayout edges = mesh->overlap->entries.columns;
  PetscReal         stray = 0;
  Groups            groups;
  Pair             *sizes;

  PetscFunctionBegin;
  PetscCall(GroupsCreate(edges, edges->n, classes, &groups));
  PetscCall(PetscCalloc1(groups.slotCount + 1, &sizes));
  for (PetscInt i = 0; i < edges->n; i++) sizes[groups.slot[i]][0]++;
  PetscCall(GroupsCombinePairs(&groups, MPI_SUM, sizes));
  for (PetscInt i = 0; i < edges->n; i++) {
    if (sizes[groups.slot[i]][0] > MOST_STRAY * edges->N) continue;
    classes[i] = NO_CLASS;
    stray += SparseRowLength(&mesh->G, i) > 0;
  }
  PetscCall(PetscFree(sizes));
  PetscCall(GroupsDestroy(&groups));
  PetscCall(ReduceSum(edges->comm, 1, &stray));
  *areFew = (PetscBool)(stray <= MOST_STRAY * edges->N);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a grid the edges fall into three classes of parallel ones */
static PetscErrorCode NumberAxes(const Incidence *mesh, const PetscInt classes[], const PetscReal lengths[], Tangent tangents[], PetscBool *isGrid)
{
  const Sparse  *G    = &mesh->G;
  const PetscInt none = mesh->overlap->entries.columns->N;
  PetscInt       last = NO_CLASS;

  PetscFunctionBegin;
  for (int axis = 0; axis <= DIMENSION && *isGrid; axis++) {
    PetscInt own = none;

    for (PetscInt i = 0; i < G->rows; i++) {
      if (G->start[i + 1] > G->start[i] && classes[i] > last) own = PetscMin(own, classes[i]);
    }
    PetscCallMPI(MPI_Allreduce(&own, &last, 1, MPIU_INT, MPI_MIN, G->columns->comm));
    *isGrid = (PetscBool)((last == none) == (axis == DIMENSION));
    for (PetscInt i = 0; i < G->rows && axis < DIMENSION; i++)
      tangents[i].along[axis] = G->start[i + 1] > G->start[i] && classes[i] == last ? lengths[i] * IncidenceGetScale(mesh, i) : 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  In an octree the edges along a line may differ in length. A field along an axis has no curl if it is constant in each layer of edges
  that lie side by side, so there each layer gets its lengths by itself.
*/
static PetscErrorCode FindAxes(const Grid *grid, Tangent tangents[], PetscBool *isGrid)
{
  const PetscInt n = grid->mesh->G.rows;
  PetscReal     *lengths;
  PetscInt      *classes, *layers;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(n, &lengths, n, &classes, n, &layers));
  PetscCall(JoinParallelEdges(grid, PETSC_TRUE, lengths, classes));
  if (grid->hasHangingNodes) {
    PetscCall(JoinParallelEdges(grid, PETSC_FALSE, lengths, layers));
    PetscCall(DropStrayClasses(grid->mesh, classes, isGrid));
  }
  PetscCall(NumberAxes(grid->mesh, classes, lengths, tangents, isGrid));
  PetscCall(PetscFree3(lengths, classes, layers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindGridTangents(const Incidence *mesh, Tangent tangents[], PetscBool *isGrid)
{
  Grid grid = {.mesh = mesh};

  PetscFunctionBegin;
  PetscCall(MallocLarge(mesh->overlap->entries.rows, &grid.ends));
  PetscCall(PetscCalloc1(SparseSlotCount(&mesh->G) + 1, &grid.stars));
  PetscCall(FindEnds(&grid, isGrid));
  if (*isGrid) PetscCall(FindAxes(&grid, tangents, isGrid));
  PetscCall(PetscFree(grid.ends));
  PetscCall(PetscFree(grid.stars));
  PetscFunctionReturn(PETSC_SUCCESS);
}
