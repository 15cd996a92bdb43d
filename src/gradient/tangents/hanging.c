/*
  The hanging node h is the mean of its parents, which stand for it in the row of the edge h-p. Here they are a and b:

      c ----- p ----- d
      |       |       |       fine cells
      a ----- h ----- b
                              a coarse cell
*/
#include "gradient/tangents/hanging.h"

#define FACE_PARENTS 4   /* of a node in the middle of a coarse face */
#define WEIGHT_ERROR 0.1 /* relative; a mass term leaves less */

/* The share of the vertex in the hanging end of the edge, or zero if it is no parent */
static PetscReal GetWeight(const Grid *grid, PetscInt i, PetscReal vertex)
{
  const Sparse *G = &grid->mesh->G;

  for (PetscInt e = G->start[i]; e < G->start[i + 1]; e++) {
    if (SparseColumnOfSlot(G, G->slot[e]) == vertex && !IncidenceIsEnd(grid->mesh, i, e)) return PetscAbsReal(G->value[e]) / IncidenceGetScale(grid->mesh, i);
  }
  return 0;
}

/* The edge p-c, which is as long as h-a, to the edge a-b. That is not in the row of h-p, where its two halves cancel. */
static void LinkToSplitEdge(const Grid *grid, PetscInt i, PetscInt fine, PetscReal c, PetscReal a, Triplets *links)
{
  const Sparse *rows    = &grid->mesh->overlap->entries;
  const int     sideOfC = grid->ends[fine][HEAD] == c ? HEAD : TAIL;

  for (PetscInt e = rows->start[fine]; e < rows->start[fine + 1]; e++) {
    const Pair      ends    = grid->ends[rows->slot[e]];
    const int       sideOfA = ends[HEAD] == a ? HEAD : TAIL;
    const PetscReal share   = ends[sideOfA] == a ? GetWeight(grid, i, ends[!sideOfA]) : 0;

    if (share == 0) continue;
    TripletsPush(links, GridGetEdge(grid, fine), GridGetEdge(grid, rows->slot[e]), sideOfA == sideOfC ? share : -share);
    return;
  }
}

void LinkAroundHangingEdge(const Grid *grid, PetscInt i, Triplets *links)
{
  const Sparse  *rows = &grid->mesh->overlap->entries;
  const int      side = grid->ends[i][HEAD] == NO_VERTEX ? TAIL : HEAD; /* of p */
  const PetscInt edge = GridGetEdge(grid, i);
  const Corner   atP  = GridFindCorner(grid, i, side);

  for (PetscInt e = rows->start[i]; e < rows->start[i + 1]; e++) {
    const Pair     ends  = grid->ends[rows->slot[e]];
    const PetscInt other = GridGetEdge(grid, rows->slot[e]);

    for (int near = TAIL; near <= HEAD; near++) {
      const PetscInt  across = CornerFindEdge(&atP, ends[near]);
      const PetscReal weight = GetWeight(grid, i, ends[!near]), direction = near == side ? 1 : -1;
      const PetscBool isInFace   = (PetscBool)(PetscAbsReal(FACE_PARENTS * weight - 1) < WEIGHT_ERROR && SparseRowLength(&grid->mesh->G, i) != 3);
      const PetscBool leavesFace = (PetscBool)(ends[near] != NO_VERTEX && GetWeight(grid, i, ends[near]) == 0);

      if (across >= 0 && (weight > 0 || ends[!near] == NO_VERTEX)) {
        /* The opposite side of a fine face, as a-c */
        TripletsPush(links, edge, other, direction);
        if (weight > 0) LinkToSplitEdge(grid, i, across, ends[near], ends[!near], links);
      } else if (isInFace && leavesFace) TripletsPush(links, edge, other, direction / 2); /* a coarse edge around the same fine cells */
    }
  }
}
