/*
  The search for one star. It is a Cholesky factorisation around a seed edge, which takes as each pivot the neighbour that lowers
  the energy of the seed most. When no energy is left, back substitution gives the null vector.
*/
#ifndef TSCSP_SEARCH_H
#define TSCSP_SEARCH_H

#include "gradient/overlap.h"
#include "gradient/star.h"

#define MOST_CANDIDATES (8 * LARGEST_STAR)    /* the pivots and their neighbours */
#define ROW_PLACES      (MOST_CANDIDATES + 8) /* one more takes the entries of other edges, and the rest keep the rows aligned */

/* The energy that a mass term may leave, as the permittivity does at low frequencies. It is beside a unit diagonal, for a vector of unit norm. */
#define MOST_MASS 1e-4

#define NO_CANDIDATE (-1)
#define BARRED       (-2)

typedef struct {
  const Sparse *matrix;
  PetscInt     *place;      /* of each edge among the candidates. Between searches it is NO_CANDIDATE, or BARRED for one that they are to leave out. */
  PetscBool     allowsMass; /* a vector counts as null if a small energy is left that no pivot takes. Flat elements have such vectors too. */
  PetscBool     isPatient;  /* it goes on for longer and at smaller gains, as the largest stars need */
  PetscInt64    totalSteps; /* of all searches */

  /* The candidates, of which the seed is the first, and the most that there may be; their diagonal in the Schur complement, and their entry in its row of the seed */
  PetscInt  count, room, edge[MOST_CANDIDATES];
  PetscReal diagonal[MOST_CANDIDATES], coupling[ROW_PLACES];

  /* The columns of the factor. Each is zero from its length on, which is the number of candidates that there were then. */
  PetscInt  steps, pivot[LARGEST_STAR], length[LARGEST_STAR];
  PetscReal factor[LARGEST_STAR][ROW_PLACES];
} Search;

PetscErrorCode SearchCreate(const Overlap *overlap, Search **search);
PetscErrorCode SearchDestroy(Search **search);
/* The star is empty if none is found. The seed may be barred. */
void SearchStar(Search *search, PetscInt seed, Star *star);
/* A patient search among so many edges alone, of which the seed is the first. A mass term may leave so much energy. */
void SearchAmong(Search *search, PetscInt count, const PetscInt edges[], PetscReal mass, Star *star);

#endif
