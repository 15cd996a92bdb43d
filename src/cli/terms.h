/* The matrices of a sweep, and their sum K + i omega C - omega^2 M at one frequency. */
#ifndef TSCSP_CLI_TERMS_H
#define TSCSP_CLI_TERMS_H

#include "problems/problems.h"
#include "system.h"

/* Reads K, C and M into the system's terms, and creates its A. The parts are those of K. */
PetscErrorCode ReadTerms(const Request *request, ModelProblem *parts, LinearSystem *system);
PetscErrorCode LinearSystemSetFrequency(LinearSystem *system, PetscReal omega);

#endif
