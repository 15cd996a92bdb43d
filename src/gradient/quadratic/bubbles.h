/*
  The bubble of an edge is the product of the hat functions at its ends. Its gradient is a null vector within the patch of that edge.
  An unknown of a face lies in two or three bubbles, less those on a wall, and one of an edge in one at most.
*/
#ifndef TSCSP_BUBBLES_H
#define TSCSP_BUBBLES_H

#include "gradient/search.h"

/* A large mesh takes 3 steps for each row, and a small one with a natural boundary up to 50 */
#define STEPS_PER_UNKNOWN 200

static inline PetscBool SearchHasStepsLeft(const Search *search)
{
  return (PetscBool)(search->totalSteps < STEPS_PER_UNKNOWN * (PetscInt64)search->matrix->rows);
}

typedef struct {
  const Overlap *overlap;
  PetscReal      mass;    /* the energy that a mass term may leave in one */
  Sparse         patches; /* of this rank's rows */
  Sparse         B;       /* a column for each bubble, up to a factor */
  PetscBool     *isEdge;  /* by slots of the overlap: the unknown belongs to an edge */
} Bubbles;

/* Collective. The overlap must have kept its zeros. */
PetscErrorCode BubblesCreate(const Overlap *overlap, PetscReal mass, Bubbles *bubbles);
PetscErrorCode BubblesDestroy(Bubbles *bubbles);

#endif
