/* The near-null space of one level, such as the rigid-body modes of a solid. */
#ifndef TSCSP_MODES_H
#define TSCSP_MODES_H

#include "algebra/symmetric.h"

#define MOST_MODES 8 /* those of a solid, and two more fields */

/* A number for each mode, and zeros after the last */
typedef PetscReal ModeRow __attribute__((vector_size(MOST_MODES * sizeof(PetscReal)), aligned(sizeof(PetscReal))));

typedef struct {
  PetscInt   count;
  ModeRow   *rows;
  PetscReal *sizes; /* for each row, what its diagonal entry would be if no terms had cancelled since the finest level */
} Modes;

/* For so many rows, whose values are undefined */
PetscErrorCode ModesCreate(PetscInt n, PetscInt count, Modes *modes);
/* It takes the first MOST_MODES */
PetscErrorCode ModesFromBasis(SymMatrix A, RealBasis basis, Modes *modes);
/* A constant in each unknown of a node */
PetscErrorCode ModesFromBlocks(SymMatrix A, PetscInt blockSize, Modes *modes);
/* Collective. The rigid-body modes, for a matrix with one row for each coordinate. */
PetscErrorCode ModesFromCoordinates(SymMatrix A, PetscInt dimension, const PetscReal coordinates[], Modes *modes);
PetscErrorCode ModesDestroy(Modes *modes);

#endif
