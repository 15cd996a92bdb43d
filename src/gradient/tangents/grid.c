/* The axes of a grid. Edges are parallel if they are opposite sides of a face, or meet at a vertex and share no face. */
#include "gradient/ratios.h"
#include "gradient/star.h"
#include "gradient/tangents.h"

#define WALL (-1)

/* An edge runs from its tail, where its row of the gradient is negative, to its head. An end is numbered 2 edge + side, as a real number. */
enum {
  TAIL,
  HEAD
};

typedef struct {
  const Incidence *mesh;
  Pair            *ends;  /* by slots of the overlap: the global vertex on each side, or WALL */
  Pair            *stars; /* by slots of the gradient: the number of ends that meet there, and the sum of their numbers */
} Grid;

/* The edges that share a face with an edge at one of its ends */
typedef struct {
  PetscInt  count;
  PetscReal sum, farEnds[GRID_STAR]; /* of the numbers of their ends here; their other vertices */
} Corner;

static PetscReal NumberOfEnd(const Grid *grid, PetscInt edge, int side)
{
  return 2.0 * SparseColumnOfSlot(&grid->mesh->overlap->entries, edge) + side;
}

/* It tells whether the stars and the rows are small enough for a grid */
static PetscErrorCode FindEnds(const Grid *grid, PetscBool *fits)
{
  const Sparse *G = &grid->mesh->G;

  PetscFunctionBegin;
  *fits = PETSC_TRUE;
  for (PetscInt i = 0; i < G->rows; i++) {
    grid->ends[i] = MakePair(WALL, WALL);
    for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) {
      const int side = G->value[e] > 0 ? HEAD : TAIL;

      if (grid->ends[i][side] != WALL) *fits = PETSC_FALSE;
      grid->ends[i][side] = SparseColumnOfSlot(G, G->slot[e]);
      grid->stars[G->slot[e]] += MakePair(1, NumberOfEnd(grid, i, side));
    }
  }
  PetscCall(HaloAdd(grid->mesh->halo, 1, grid->stars + G->columns->n, grid->stars));
  for (PetscInt v = 0; v < G->columns->n; v++) *fits = (PetscBool)(*fits && grid->stars[v][0] <= GRID_STAR);
  PetscCall(ReduceAll(G->columns->comm, fits));
  if (!*fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HaloFetch(grid->mesh->halo, 1, grid->stars, grid->stars + G->columns->n));
  PetscCall(HaloFetch(grid->mesh->overlap->halo, 1, grid->ends, grid->ends + G->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Corner FindCorner(const Grid *grid, PetscInt i, int side)
{
  const Sparse   *rows   = &grid->mesh->overlap->entries;
  const PetscReal vertex = grid->ends[i][side];
  Corner          corner = {0};

  for (PetscInt e = rows->start[i]; vertex != WALL && e < rows->start[i + 1]; e++) {
    const Pair ends = grid->ends[rows->slot[e]];
    const int  here = ends[HEAD] == vertex ? HEAD : TAIL;

    if (ends[here] != vertex) continue;
    corner.sum += NumberOfEnd(grid, rows->slot[e], here);
    corner.farEnds[corner.count++] = ends[!here];
  }
  return corner;
}

static PetscBool Reaches(const Corner *corner, PetscReal vertex)
{
  int reaches = 0;

  for (PetscInt k = 0; k < corner->count; k++) reaches |= corner->farEnds[k] == vertex;
  return (PetscBool)(reaches && vertex != WALL);
}

/* To the parallel edges of a lower number: 1 for one that points the same way, else -1 */
static void LinkParallelEdges(const Grid *grid, PetscInt i, Triplets *links)
{
  const Sparse  *G = &grid->mesh->G, *rows = &grid->mesh->overlap->entries;
  const PetscInt edge       = rows->columns->rstart + i;
  const Corner   corners[2] = {FindCorner(grid, i, TAIL), FindCorner(grid, i, HEAD)};

  for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) {
    const int        side = G->value[e] > 0 ? HEAD : TAIL;
    const Pair       rest = grid->stars[G->slot[e]] - MakePair(1 + corners[side].count, NumberOfEnd(grid, i, side) + corners[side].sum);
    const PetscInt64 end  = (PetscInt64)rest[1];

    if (rest[0] == 1 && end / 2 < edge) TripletsPush(links, edge, (PetscInt)(end / 2), end % 2 == side ? -1 : 1);
  }
  for (PetscInt e = rows->start[i]; e < rows->start[i + 1]; e++) {
    const PetscInt other = SparseColumnOfSlot(rows, rows->slot[e]);
    const Pair     ends  = grid->ends[rows->slot[e]];

    for (int side = 0; side < 2 && other < edge; side++) {
      if (Reaches(&corners[TAIL], ends[side]) && Reaches(&corners[HEAD], ends[!side])) TripletsPush(links, edge, other, side == TAIL ? 1 : -1);
    }
  }
}

/* In a grid the edges fall into three classes of parallel ones */
static PetscErrorCode NumberAxes(const Incidence *mesh, const PetscInt classes[], const PetscReal directions[], Tangent tangents[], PetscBool *isGrid)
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
      tangents[i].along[axis] = G->start[i + 1] > G->start[i] && classes[i] == last ? directions[i] * PetscAbsReal(G->value[G->start[i]]) : 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindAxes(const Grid *grid, Tangent tangents[], PetscBool *isGrid)
{
  const Overlap    *overlap = grid->mesh->overlap;
  const PetscLayout edges   = overlap->entries.columns;
  Triplets          links   = {0};
  PetscReal        *directions;
  PetscInt         *classes;

  PetscFunctionBegin;
  PetscCall(TripletsReserve(&links, (size_t)DIMENSION * edges->n)); /* in the mean, two faces and one end lead to a lower edge */
  for (PetscInt i = 0; i < edges->n; i++) {
    PetscCall(TripletsReserve(&links, 2 + 2 * (size_t)OverlapRowLength(overlap, i)));
    LinkParallelEdges(grid, i, &links);
  }
  PetscCall(PetscMalloc2(edges->n, &directions, edges->n, &classes));
  PetscCall(SolveRatios(edges, &links, directions, classes));
  PetscCall(NumberAxes(grid->mesh, classes, directions, tangents, isGrid));
  PetscCall(PetscFree2(directions, classes));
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
