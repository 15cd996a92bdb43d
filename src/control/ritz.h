/*
  The Ritz values theta of conjugate gradients are the roots of its residual polynomial. To take a mode of M^-1 A out of the error, it must put one
  near that mode's eigenvalue. The first terms of the polynomial show the smallest root, with no eigenproblem to solve.
*/
#ifndef TSCSP_RITZ_H
#define TSCSP_RITZ_H

#include "algebra/pair.h"

/* A sum over k Ritz values overstates the smallest by at most this root of k. A higher one would lose its digits to cancellation. */
#define RITZ_ORDER 4

/* The coefficients of the polynomials in -t, lowest first. All are zero before the first step. */
typedef struct {
  Pair residual[RITZ_ORDER]; /* from the linear term on; the constant is 1 */
  Pair direction[RITZ_ORDER];
} Ritz;

/* The direction became M^-1 r plus beta times the last one, and the step along it was alpha */
void RitzAddStep(Ritz *ritz, Pair alpha, Pair beta);
/* About 1 / |theta| for the smallest theta */
PetscReal RitzGetLargestInverse(const Ritz *ritz);

#endif
