/* The exact inverse of [M B; E C], for a border B, E, C and any preconditioner M of the core. */
#ifndef TSCSP_SCHUR_H
#define TSCSP_SCHUR_H

#include "system/system.h"

#define WIDEST_BLOCK 32

typedef struct {
  PetscErrorCode (*apply)(void *context, PetscBool transpose, Block r, Block z);
  void *context;
  Pair  centre; /* the factor that brings the eigenvalues of M^-1 (W + iT) around 1, where those of the border are */
  int   width;  /* the columns that it is best given at once */
} Core;

typedef struct {
  Core  core;    /* that it was built for; none if it is out of date */
  Pair *inverse; /* of C - E M^-1 B, by rows */
  Block images;  /* M^-1 B. For a wide border it is left out, and a second application of M^-1 takes its place. */
  Block work[2];
} Schur;

/* The widest border whose images are kept: their product costs about as much as a multigrid cycle */
#define NARROW_BORDER 32

/* It builds the complement when first used with a core. Without a border it applies the core as it is. */
PetscErrorCode SchurApply(Schur *schur, System *system, Core core, PetscBool transpose, Block r, Block z);
/* Call it whenever the system or the core's solvers have changed */
PetscErrorCode SchurReset(Schur *schur);

#endif
