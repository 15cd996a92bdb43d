/* The coarse levels that hypre's BoomerAMG builds for a matrix, as lists of entries. */
#ifndef TSCSP_BOOMER_H
#define TSCSP_BOOMER_H

#include "algebra/symmetric.h"
#include "algebra/triplets.h"
#include "found/hypre.h"

#define WITH_HYPRE ((PetscBool)TSCSP_HAVE_HYPRE)

#define COARSEST_ROWS 48 /* where coarsening stops */

typedef struct {
  PetscInt  aggressiveLevels, interpolationSize;
  PetscReal threshold;
  PetscInt  paths;     /* that make two points neighbours in aggressive coarsening */
  PetscInt  blockSize; /* the unknowns of a node, which are coarsened each on its own */
} BoomerChoices;

typedef struct Boomer Boomer;

/* It is an error in a build without hypre. *count is the number of levels below A. */
PetscErrorCode BoomerCreate(SymMatrix A, const BoomerChoices *choices, Boomer **boomer, PetscInt *count);
/* Level l, from 0: its rows, the interpolation from it, and its matrix as SymMatrixAssemble() takes it. Each can be taken once. */
PetscErrorCode BoomerTakeLevel(Boomer *boomer, PetscInt l, PetscLayout *rows, Triplets *interpolation, Triplets *terms);
PetscErrorCode BoomerDestroy(Boomer **boomer);

#endif
