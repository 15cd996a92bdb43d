/* Writes z as a Matrix Market array, a piece at a time. */
#ifndef TSCSP_CLI_SOLUTION_H
#define TSCSP_CLI_SOLUTION_H

#include "system.h"

PetscErrorCode SolutionWrite(const LinearSystem *system, Mat Z, const char path[]);

#endif
