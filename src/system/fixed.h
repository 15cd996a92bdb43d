/*
  Dirichlet rows. Their diagonal is a convention of the user's code and says nothing about W and T, whose signs and spectrum
  it would spoil. They are solved exactly, and their columns are moved to the right-hand side.
*/
#ifndef TSCSP_FIXED_H
#define TSCSP_FIXED_H

#include "system/system.h"

/* Picks them among the isolated rows, whose 2x2 blocks are given by columns */
PetscErrorCode SystemFixRows(System *system, const Block blocks[2]);
/* Adds the rows that hold nothing, and that no null space has pinned. Their unknowns become zero. */
PetscErrorCode SystemFixEmptyRows(System *system);
/* Takes their diagonal from an operator that the pencil only resembles. NULL goes back to the pencil's. */
PetscErrorCode SystemFollowOperator(System *system, Mat A);

#endif
