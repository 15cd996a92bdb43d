/* Whether the operator and the preconditioner are what COCG needs, by a few products with noise. */
#ifndef TSCSP_SYMMETRY_H
#define TSCSP_SYMMETRY_H

#include "ksp/iteration.h"

/* Sets it->unsymmetric and it->realLinear for it->A */
PetscErrorCode IterationExamineOperator(Iteration *it);
/* Whether the half step is a fixed and complex symmetric operator, given that the matrix is one */
PetscErrorCode IterationHasSymmetricHalf(Iteration *it, PetscBool *symmetric);

#endif
