/* The vectors of a cycle in single precision: where that will do, and the way there and back. */
#ifndef TSCSP_SINGLE_H
#define TSCSP_SINGLE_H

#include "algebra/panels.h"
#include "subsolve/multigrid/level.h"

/* Whether its diagonal on this rank is within the range */
PetscBool LevelFitsSingle(const Level *level);
/* Panels k and k + 1 into the level's b, with each column divided by its norm */
void LevelLoadSingle(const Level *level, Panels b, PetscInt k);
/* The way back from its x. It is collective, and tells whether the result has so much energy that its rounding does no harm. */
PetscErrorCode LevelStoreSingle(MPI_Comm comm, const Level *level, const PetscReal norms[], PetscInt k, Panels x, PetscBool *isAccurate);

#endif
