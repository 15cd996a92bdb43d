/* The linear system that the command solves, from its files or from a model problem. */
#ifndef TSCSP_CLI_SYSTEM_H
#define TSCSP_CLI_SYSTEM_H

#include "request.h"

/* A Z = B, with B dense. A real PETSc holds the parts interleaved, unless it takes the file's matrix as it is. */
typedef struct {
  MPI_Comm   comm;
  Mat        A, B;
  PetscInt   rows, columns; /* of B, as the user counts them */
  PetscReal *largest;       /* the largest magnitude in each column of B */
  PetscBool  is_as_stored;  /* A and B are the real ones of the files */
  PetscBool  is_block_form; /* and they stand for complex ones, so that z is written as a real array */
  Mat        terms[3];      /* of a sweep: K, iC and -M, on the pattern of A. One that was not given is NULL. */
  Mat        probes;        /* dense, or NULL */
} LinearSystem;

PetscErrorCode LinearSystemCreate(MPI_Comm comm, const Request *request, LinearSystem *system);
PetscErrorCode LinearSystemDestroy(LinearSystem *system);

#endif
