/* The linear system that the command solves, from its files or from a model problem. */
#ifndef TSCSP_CLI_SYSTEM_H
#define TSCSP_CLI_SYSTEM_H

#include "request.h"

/* A Z = B, with B dense. A real PETSc holds the parts interleaved, unless the file was a real block form already. */
typedef struct {
  MPI_Comm   comm;
  Mat        A, B;
  PetscInt   rows, columns; /* of B, as the user counts them */
  PetscReal *largest;       /* the largest magnitude in each column of B */
  PetscBool  is_block_form;
  Mat        terms[3]; /* of a sweep: K, iC and -M, on the pattern of A. One that was not given is NULL. */
  Mat        probes;   /* dense, or NULL */
} LinearSystem;

PetscErrorCode LinearSystemCreate(MPI_Comm comm, const Request *request, LinearSystem *system);
PetscErrorCode LinearSystemDestroy(LinearSystem *system);

#endif
