/* The layouts that a real matrix may be in, and two products that screen each. A matrix that stands for a complex one commutes with i. */
#ifndef TSCSP_LAYOUTS_H
#define TSCSP_LAYOUTS_H

#include "system/system.h"

#define PROBE_SEED      1
#define MOST_CANDIDATES 32

/*
  A matrix is nearly complex if its term in conj(x) has at most the first share of a product with noise, in all rows but the second share.
  That term may then be about an eighth of the rest.
*/
#define NEARLY_COMPLEX 0.25
#define MOST_FAR       0.2

typedef struct {
  int           count;
  PairingRecipe recipes[MOST_CANDIDATES];
} Candidates;

/* Counts of pairs, over all ranks */
typedef struct {
  PetscReal rotation, negated, neither; /* those whose rows are of one kind only, or of neither */
  PetscReal inexact;                    /* those that are of a kind, but not to rounding */
  PetscReal nearlyNegated, far;         /* those that are near the second kind, or near none */
  PetscReal notFinite;
} Votes;

/* The likeliest first. For any layout but auto they are all of that one. */
PetscErrorCode CandidatesList(Mat A, const SystemInput *input, PCSplittingLayout wanted, Candidates *candidates);
/* For the system's pairing: probe[0] = A x and probe[1] = A (i x), for noise x */
PetscErrorCode SystemProbe(System *system, Block *noise, Block probe[2], Votes *votes);
/* Whether the products show a real matrix to be a complex one in some layout */
PetscErrorCode MatMayHoldParts(Mat A, const SystemInput *input, PetscBool *mayHold);

#endif
