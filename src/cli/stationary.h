/* -compare -ksp_type richardson: the paper's comparison of the stationary methods, on the user's system. */
#ifndef TSCSP_CLI_STATIONARY_H
#define TSCSP_CLI_STATIONARY_H

#include "system.h"

/* Z is the answer with the least residual, or NULL if no method has converged */
PetscErrorCode CompareStationary(const LinearSystem *system, const Request *request, Mat *Z);

#endif
