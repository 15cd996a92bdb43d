/*
  The hanging node h is the mean of its parents, which stand for it in the row of the edge h-p. Here they are a and b:

      c ----- p ----- d
      |       |       |       fine cells
      a ----- h ----- b
                              a coarse cell
*/
#include "gradient/tangents/hanging.h"

/* Of a node in the middle of a coarse edge, and of a coarse face */
#define EDGE_PARENTS 2
#define FACE_PARENTS 4

#define WEIGHT_ERROR 0.1 /* relative; a mass term leaves less */

static PetscBool IsParent(const Grid *grid, PetscInt i, PetscReal vertex)
{
  const Sparse *G = &grid->mesh->G;

  for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) {
    if (SparseColumnOfSlot(G, G->slot[e]) == vertex) return (PetscBool)!IncidenceIsEnd(grid->mesh, i, e);
  }
  return PETSC_FALSE;
}

/*
  An edge at p, such as p-c, to a coarse edge between two parents that it is coupled with, such as a-b. They are parallel, and
  point the same way if their coupling is negative.
*/
static void LinkToCoarseEdge(const Grid *grid, PetscInt i, PetscInt fine, Triplets *links)
{
  const Sparse *rows = &grid->mesh->overlap->entries;

  for (PetscInt e = rows->start[fine]; e < rows->start[fine + 1]; e++) {
    const Pair ends = grid->ends[rows->slot[e]];

    if (!IsParent(grid, i, ends[TAIL]) || !IsParent(grid, i, ends[HEAD])) continue;
    TripletsPush(links, GridGetEdge(grid, fine), GridGetEdge(grid, rows->slot[e]), rows->value[e] < 0 ? 0.5 : -0.5);
    return;
  }
}

/* Whether h is the plain mean of so many parents. Where three levels meet, a parent may itself hang, and the weights differ. */
static PetscBool IsMeanOf(const Grid *grid, PetscInt i, int parents)
{
  const Sparse   *G     = &grid->mesh->G;
  const PetscReal scale = IncidenceGetScale(grid->mesh, i);
  PetscInt        count = 0;

  for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) count += PetscAbsReal(parents * PetscAbsReal(G->value[e]) - scale) < WEIGHT_ERROR * scale;
  return (PetscBool)(count == parents);
}

void LinkAroundHangingEdge(const Grid *grid, PetscInt i, const Corner corners[2], Triplets *links)
{
  const Sparse   *rows   = &grid->mesh->overlap->entries;
  const int       side   = grid->ends[i][HEAD] == NO_VERTEX ? TAIL : HEAD; /* of p */
  const Corner   *atP    = &corners[side];
  const PetscBool inFace = IsMeanOf(grid, i, FACE_PARENTS), isPlain = (PetscBool)(inFace || IsMeanOf(grid, i, EDGE_PARENTS));

  for (PetscInt k = 0; k < atP->count && isPlain; k++) {
    if (atP->farEnds[k] != NO_VERTEX) LinkToCoarseEdge(grid, i, atP->edges[k], links);
  }
  for (PetscInt e = rows->start[i]; e < rows->start[i + 1]; e++) {
    for (int near = TAIL; near <= HEAD; near++) {
      const PetscReal nearEnd = grid->ends[rows->slot[e]][near], farEnd = grid->ends[rows->slot[e]][!near], direction = near == side ? 1 : -1;
      const PetscBool fromParent = IsParent(grid, i, farEnd);
      /* The far side of a fine face, such as a-c; and a coarse edge from a corner of the face in which h hangs */
      const PetscBool isOpposite =
          (PetscBool)(CornerReaches(atP, nearEnd) && (fromParent || farEnd == NO_VERTEX || (isPlain && farEnd != grid->ends[i][side])));
      const PetscBool standsOnFace = (PetscBool)(inFace && fromParent && nearEnd != NO_VERTEX && !IsParent(grid, i, nearEnd));

      if (isOpposite || standsOnFace) TripletsPush(links, GridGetEdge(grid, i), GridGetEdge(grid, rows->slot[e]), isOpposite ? direction : direction / 2);
    }
  }
}
