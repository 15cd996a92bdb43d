/*
  Bases of the quadratic functions. The searches give the bubbles, and for each vertex the function whose gradient lives on the unknowns
  of its edges alone: the hat function less some of their bubbles. Each comes with any factor.
*/
#ifndef TSCSP_QUADRATIC_BASES_H
#define TSCSP_QUADRATIC_BASES_H

#include "gradient/quadratic/bubbles.h"

typedef struct {
  Sparse hats;      /* the gradients of the linear functions. An unknown has an entry for each vertex of its edge or face, which may be zero. */
  Sparse midpoints; /* a column for each bubble, with an entry of 1 for each unknown in the patch of its edge */
  Sparse nodal;     /* those of a nodal basis, with a node on each vertex and on each edge */
} QuadraticBases;

/* Collective. Both bases sum to a constant, away from Dirichlet walls. */
PetscErrorCode QuadraticBasesCreate(const Bubbles *bubbles, const Sparse *vertices, QuadraticBases *bases);
PetscErrorCode QuadraticBasesDestroy(QuadraticBases *bases);

#endif
