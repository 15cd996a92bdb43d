/* The edges around each face, from the bubbles that its unknowns lie in. An edge is named by its bubble. */
#ifndef TSCSP_FACES_H
#define TSCSP_FACES_H

#include "gradient/quadratic/bubbles.h"

#define FACE_EDGES 3

/*
  Collective. It has a row for every slot of the overlap. An unknown of a face has the edges that are not on a wall, or none if they are in doubt.
  One of an edge has that edge, or else is a twin of a face and has the edges of that.
*/
PetscErrorCode FindEdgesOfFaces(const Bubbles *bubbles, Sparse *edges);

#endif
