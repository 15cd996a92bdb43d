/* The ends of the edges of a grid or an octree, and the edges that share a face with one there. */
#ifndef TSCSP_CORNERS_H
#define TSCSP_CORNERS_H

#include "gradient/star.h"
#include "gradient/tangents.h"

#define NO_VERTEX (-1) /* the end lies in a Dirichlet wall, or at a hanging node */

/* An edge runs from its tail, where its row of the gradient is negative, to its head. An end is numbered 2 edge + side, as a real number. */
enum {
  TAIL,
  HEAD
};

typedef struct {
  const Incidence *mesh;
  Pair            *ends;  /* by slots of the overlap: the global vertex on each side, or NO_VERTEX */
  Pair            *stars; /* by slots of the gradient: the number of ends that meet there, and the sum of their numbers */
  PetscBool        hasHangingNodes;
} Grid;

/* The edges that share a face with an edge at one of its ends */
typedef struct {
  PetscInt  count, edges[GRID_STAR]; /* slots of the overlap */
  PetscReal farEnds[GRID_STAR];      /* their other vertices */
  PetscReal sum;                     /* of the numbers of their ends here */
} Corner;

static inline int SideOfEntry(PetscReal value)
{
  return value > 0 ? HEAD : TAIL;
}

static inline PetscInt GridGetEdge(const Grid *grid, PetscInt slot)
{
  return SparseColumnOfSlot(&grid->mesh->overlap->entries, slot);
}

static inline PetscReal GridNumberEnd(const Grid *grid, PetscInt slot, int side)
{
  return 2.0 * GridGetEdge(grid, slot) + side;
}

static inline Corner GridFindCorner(const Grid *grid, PetscInt i, int side)
{
  const Sparse   *rows   = &grid->mesh->overlap->entries;
  const PetscReal vertex = grid->ends[i][side];
  Corner          corner = {0};

  for (PetscInt e = rows->start[i]; vertex != NO_VERTEX && e < rows->start[i + 1]; e++) {
    const Pair ends = grid->ends[rows->slot[e]];
    const int  here = ends[HEAD] == vertex ? HEAD : TAIL;

    if (ends[here] != vertex) continue;
    corner.sum += GridNumberEnd(grid, rows->slot[e], here);
    corner.edges[corner.count]     = rows->slot[e];
    corner.farEnds[corner.count++] = ends[!here];
  }
  return corner;
}

static inline PetscBool CornerReaches(const Corner *corner, PetscReal vertex)
{
  int reaches = 0;

  for (PetscInt k = 0; k < corner->count; k++) reaches |= corner->farEnds[k] == vertex;
  return (PetscBool)(reaches && vertex != NO_VERTEX);
}

#endif
