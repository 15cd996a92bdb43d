/*
  Unknowns whose diagonal lies outside the quadrant of the others, as a voltage's does. One unit number on row and column j can
  make W and T semidefinite again: for a voltage it is the i of i omega.
*/
#ifndef TSCSP_TURNING_H
#define TSCSP_TURNING_H

#include "system/mirrored.h"

/* The signs of W and T that most of these diagonal entries have, without the rows to skip. */
PetscErrorCode QuadrantFind(MPI_Comm comm, PetscInt n, const PetscReal w[], const PetscReal t[], PetscInt stride, const PetscBool skip[], Pair *quadrant);

/* W + T is not positive there, once the signs are the quadrant's */
static inline PetscBool QuadrantOpposes(Pair quadrant, Pair diagonal)
{
  return (PetscBool)(quadrant[0] * diagonal[0] + quadrant[1] * diagonal[1] <= 0);
}

/*
  Turns them in m, and multiplies left and right, which hold the scaling so far, by the turns. Those that are better off in
  the border are marked in stubborn. With realOnly nothing is turned.
*/
PetscErrorCode TurnOddUnknowns(Mirrored *m, PetscBool realOnly, Pair left[], Pair right[], PetscBool stubborn[]);

#endif
