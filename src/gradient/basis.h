/*
  The stars that a rank has found. A search may find a sum of stars, or one that is known. So a new vector and the known ones are
  subtracted from each other for as long as that makes one of them sparser.
*/
#ifndef TSCSP_STAR_BASIS_H
#define TSCSP_STAR_BASIS_H

#include "gradient/overlap.h"
#include "gradient/star.h"

/* An edge's entry in a star */
typedef struct {
  PetscInt  edge, star, next; /* next is the same edge's entry in another star, or -1 */
  PetscReal value;
} Member;

typedef struct {
  PetscInt   count, *start; /* of the stars, and of the members of each */
  PetscBool *isDropped;
  Member    *members;
  PetscInt   room;           /* for members */
  PetscInt  *first, *degree; /* by edges: the first entry, or -1; the stars that it lies in */
  PetscInt  *shared;         /* by stars; zero between calls */
} StarBasis;

PetscErrorCode StarBasisCreate(PetscInt edges, StarBasis *basis);
PetscErrorCode StarBasisDestroy(StarBasis *basis);
void           StarBasisGet(const StarBasis *basis, PetscInt index, Star *star);
/* It overwrites the star. A basis that is full takes no more. */
void StarBasisInsert(StarBasis *basis, Star *star);

/* Collective. The columns of a matrix for the user's unknowns, in this rank's rows. A star that several ranks have found goes to one of them. */
PetscErrorCode StarBasisToSparse(StarBasis *basis, const Overlap *overlap, Sparse *G);

#endif
