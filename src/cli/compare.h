/* -compare: each candidate is a line of options, so the line that wins selects the same solver in any PETSc program. */
#ifndef TSCSP_CLI_COMPARE_H
#define TSCSP_CLI_COMPARE_H

#include "system.h"

/* Z is the best answer, or NULL if no solver has converged */
PetscErrorCode CompareSolvers(const LinearSystem *system, const Request *request, Mat *Z);

#endif
