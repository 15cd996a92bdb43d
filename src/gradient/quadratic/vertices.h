/*
  A vertex function is a hat function less so much of the bubbles of its edges that its gradient lives on the unknowns of those edges alone.
  A free search often misses it, since it has twice the entries of a star and weaker couplings. So the faces first tell which edges meet.
*/
#ifndef TSCSP_VERTICES_H
#define TSCSP_VERTICES_H

#include "gradient/quadratic/bubbles.h"

/* Collective. A column for each, up to a factor. The result is left empty, with no layout, if there are too few. */
PetscErrorCode FindVertexFunctions(const Bubbles *bubbles, Sparse *vertices);

#endif
