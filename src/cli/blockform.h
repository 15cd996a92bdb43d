/* Tells the real 2 x 2 block form of a complex matrix from any other matrix, and reports one that is not symmetric. */
#ifndef TSCSP_CLI_BLOCKFORM_H
#define TSCSP_CLI_BLOCKFORM_H

#include "problems/problems.h"
#include "system.h"

/* A real matrix that is not symmetric may be the block form that a program in real arithmetic has saved. Its b is real too. */
PetscErrorCode ClassifyMatrix(const ModelProblem *parts, PetscBool is_real, PetscBool has_complex_b, LinearSystem *system);

#endif
