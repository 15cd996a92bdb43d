/* The command's own options. */
#ifndef TSCSP_CLI_REQUEST_H
#define TSCSP_CLI_REQUEST_H

#include "compat.h"

typedef char Path[PETSC_MAX_PATH_LEN];
typedef enum {
  TRIANGULAR_REFUSE,
  TRIANGULAR_MIRROR,
  TRIANGULAR_KEEP
} Triangular;

/* A name that was not given is empty */
typedef struct {
  Path       A, W, T, b, output, history, problem;
  PetscInt   m, dim, direct_limit;
  PetscReal  progress_interval;
  PetscReal  time_factor; /* -compare_patience */
  PetscBool  compare;
  PetscBool  stationary; /* it has -ksp_type richardson too */
  Triangular triangular;

  /* A sweep of K + i omega C - omega^2 M */
  Path      K, C, M, probe;
  PetscReal band[3];                /* with room for a number too many */
  PetscInt  band_ends, frequencies; /* the numbers that -band has */
  PetscBool linear, hertz;
} Request;

PetscErrorCode RequestFromOptions(MPI_Comm comm, Request *request);
/* Refuses options that are unknown, or that do not go together */
PetscErrorCode RequestCheck(MPI_Comm comm, const Request *request);

#endif
