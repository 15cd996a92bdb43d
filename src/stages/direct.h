/* What the direct solvers share. */
#ifndef TSCSP_STAGES_DIRECT_H
#define TSCSP_STAGES_DIRECT_H

#include "stages/stage.h"

/* The factorisations read their options under its prefix, -splitting_ */
static inline PetscObject DirectOwner(const Task *task)
{
  return (PetscObject)task->choices->nested->ksp;
}

typedef enum {
  FACTORS_SOUND, /* if the matrix is not singular */
  FACTORS_NOT_FINITE,
  FACTORS_OF_OTHER_MATRIX /* it is only nearly symmetric, and so ill-conditioned that the rest matters */
} FactorFlaw;

/* Gives a solver with new factors its operators and its first traits */
PetscErrorCode DirectSetUp(Solver *solver, Core core, PetscBool isShifted, Price price);
/* One solve with a known answer shows whether A is singular. The last argument may be NULL. */
PetscErrorCode DirectTestFactors(Solver *solver, Mat A, FactorFlaw *flaw);

#endif
