/* Eigenvalues: of small dense matrices, and estimates for large operators by the Lanczos process. */
#ifndef TSCSP_EIGEN_H
#define TSCSP_EIGEN_H

#include "algebra/block.h"

/* The ascending eigenvalues of a symmetric n x n matrix, which the eigenvectors overwrite, by columns */
PetscErrorCode DenseEigensolve(PetscInt n, PetscScalar matrix[], PetscReal eigenvalues[]);

#define LANCZOS_MAX_STEPS      40
#define LANCZOS_EXTENDED_STEPS 320 /* the most, after LanczosExtend() */

/* The spectrum of B A, for a symmetric A and a positive definite B */
typedef struct {
  MPI_Comm      comm;
  BlockOperator A, B;
  void         *context;
  Block         next, current, previous, direction; /* the caller puts the start vector in next */
  PetscInt      steps, limit;
  PetscReal     diagonal[LANCZOS_EXTENDED_STEPS], offDiagonal[LANCZOS_EXTENDED_STEPS + 1]; /* offDiagonal[j] joins steps j - 1 and j */
  PetscReal     lowest, highest;                                                           /* the extreme Ritz values */
  PetscBool     finished;                                                                  /* no further step can be taken */
  PetscBool     indefinite;                                                                /* B turned out not to be positive definite */
} Lanczos;

PetscErrorCode LanczosCreate(MPI_Comm comm, PetscInt rows, BlockOperator A, BlockOperator B, void *context, Lanczos *lanczos);
/* One application of B and one of A */
PetscErrorCode LanczosStep(Lanczos *lanczos);
/* Doubles the steps of a process that has reached its limit, if it may */
PetscErrorCode LanczosExtend(Lanczos *lanczos, PetscBool *extended);
/* An estimate from above of the distance between a point and the spectrum, which finds gaps too. The process must not have been extended. */
PetscErrorCode LanczosGetDistance(const Lanczos *lanczos, PetscReal point, PetscReal *distance);
PetscErrorCode LanczosDestroy(Lanczos *lanczos);

#endif
