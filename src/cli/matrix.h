/* The real and the imaginary part of the matrix, from -A, or from -W and -T. */
#ifndef TSCSP_CLI_MATRIX_H
#define TSCSP_CLI_MATRIX_H

#include "problems/problems.h"
#include "request.h"

/* Unless b has a path already, it gets that of the right-hand side in the matrix's archive */
PetscErrorCode ReadMatrix(MPI_Comm comm, const Request *request, Path b, ModelProblem *parts, PetscBool *is_real);
PetscErrorCode ReadParts(MPI_Comm comm, const Request *request, ModelProblem *parts);

#endif
