/*
  Multipliers that were eliminated from another matrix than the operator. If both have the same constraints, the offsets are solved for before
  an iteration and the forces after it. If not, the iteration has to carry their rows along, as unknowns like any other.
*/
#ifndef TSCSP_CARRIED_H
#define TSCSP_CARRIED_H

#include "system/system.h"

/*
  After SystemFollowOperator(), and for the same A. Sets carriesMultipliers by two products. If so, their fixed rows get inverses that are
  good enough for a guess.
*/
PetscErrorCode SystemFollowConstraints(System *system, Mat A);

#endif
