/* The best start that a sweep has for a solve: the projection on its basis, or else the guess that was there. */
#ifndef TSCSP_GUESS_H
#define TSCSP_GUESS_H

#include "control/splitting.h"
#include "control/stopping.h"

typedef struct {
  PetscBool met;    /* every x meets its targets */
  PetscBool isZero; /* every x has stayed zero */
  PetscReal share;  /* of the digits, that the projection has given in the worst column */
} Guess;

/* The goals have their targets, and the basis is not empty */
PetscErrorCode GuessFromBasis(Splitting *s, Stopping *stopping, PetscBool fromZero, Guess *guess);

#endif
