/* What the direct solvers share. */
#ifndef TSCSP_STAGES_DIRECT_H
#define TSCSP_STAGES_DIRECT_H

#include "stages/stage.h"

/* The factorisations read their options under its prefix, -splitting_ */
static inline PetscObject DirectOwner(const Task *task)
{
  return (PetscObject)task->choices->nested->ksp;
}

/* Gives a solver with new factors its operators and its first traits */
PetscErrorCode DirectSetUp(Solver *solver, Core core, PetscBool isShifted, Price price);
/* One solve with a known answer shows whether A is singular. The last argument may be NULL. */
PetscErrorCode DirectTestFactors(Solver *solver, Mat A, PetscBool *areFinite);

#endif
