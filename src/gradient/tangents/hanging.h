/* The edges of an octree that end at a hanging node. They tie the lengths on one level to those on the next. */
#ifndef TSCSP_HANGING_H
#define TSCSP_HANGING_H

#include "gradient/tangents/corners.h"

/*
  For an edge with a vertex at one end only. It links parallel edges that lie side by side, by the ratio of their lengths, which is negative
  if they point opposite ways. It adds at most GRID_STAR links, and two for each entry in the edge's row.
*/
void LinkAroundHangingEdge(const Grid *grid, PetscInt i, const Corner corners[2], Triplets *links);

#endif
