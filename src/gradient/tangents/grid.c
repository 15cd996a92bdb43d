/* The axes of a grid or an octree. Edges are parallel if they are opposite sides of a face, or meet at a vertex and share no face. */
#include "gradient/ratios.h"
#include "gradient/tangents/hanging.h"

/* It tells whether the stars are small enough for a grid */
static PetscErrorCode FindEnds(Grid *grid, PetscBool *fits)
{
  const Sparse *G = &grid->mesh->G;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < G->rows; i++) {
    grid->ends[i] = MakePair(NO_VERTEX, NO_VERTEX);
    for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) {
      const int side = SideOfEntry(G->value[e]);

      if (!IncidenceIsEnd(grid->mesh, i, e)) grid->hasHangingNodes = PETSC_TRUE;
      else {
        grid->ends[i][side] = SparseColumnOfSlot(G, G->slot[e]);
        grid->stars[G->slot[e]] += MakePair(1, GridNumberEnd(grid, i, side));
      }
    }
  }
  PetscCall(HaloAdd(grid->mesh->halo, 1, grid->stars + G->columns->n, grid->stars));
  *fits = PETSC_TRUE;
  for (PetscInt v = 0; v < G->columns->n; v++) *fits = (PetscBool)(*fits && grid->stars[v][0] <= GRID_STAR);
  PetscCall(ReduceAll(G->columns->comm, fits));
  if (!*fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReduceAny(G->columns->comm, &grid->hasHangingNodes));
  PetscCall(HaloFetch(grid->mesh->halo, 1, grid->stars, grid->stars + G->columns->n));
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

    if (grid->ends[i][side] != NO_VERTEX && rest[0] == 1 && end / 2 < edge) TripletsPush(links, edge, (PetscInt)(end / 2), end % 2 == side ? -1 : 1);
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
      if (CornerFindEdge(&corners[TAIL], ends[side]) >= 0 && CornerFindEdge(&corners[HEAD], ends[!side]) >= 0)
        TripletsPush(links, edge, other, side == TAIL ? 1 : -1);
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

    PetscCall(TripletsReserve(&links, 2 + 4 * (size_t)OverlapRowLength(overlap, i)));
    if (alongLines) LinkAlongLine(grid, i, corners, &links);
    if (hasOneEnd && grid->hasHangingNodes) LinkAroundHangingEdge(grid, i, &links);
    else LinkAcrossFaces(grid, i, corners, &links);
  }
  PetscCall(SolveRatios(edges, &links, lengths, classes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a grid the edges fall into three classes of parallel ones */
static PetscErrorCode NumberAxes(const Incidence *mesh, const PetscInt classes[], const PetscReal lengths[], Tangent tangents[], PetscBool *isGrid)
{
  const Sparse  *G    = &mesh->G;
  const PetscInt none = mesh->overlap->entries.columns->N;
  PetscInt       last = -1;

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
  if (grid->hasHangingNodes) PetscCall(JoinParallelEdges(grid, PETSC_FALSE, lengths, layers));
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
