/*
  The gradient of a vertex's hat function is a null vector of the curl-curl matrix, and lives on the edges that meet at that vertex: its star.
  Such vectors are the sparsest in the null space.
*/
#ifndef TSCSP_STAR_H
#define TSCSP_STAR_H

#include "compat.h"

#define GRID_STAR    6
#define LARGEST_STAR 128 /* edges, and steps of a search. A vertex has up to about 40, and the search may take twice as many others on its way. */

/* A null vector of the scaled matrix */
typedef struct {
  PetscInt  count, edge[LARGEST_STAR]; /* slots of the overlap */
  PetscReal value[LARGEST_STAR];
} Star;

/* Subtracts a multiple of b from a, if one cancels more entries than it adds */
PetscBool StarShorten(Star *a, const Star *b);
PetscBool StarHasEdge(const Star *star, PetscInt edge);

#endif
