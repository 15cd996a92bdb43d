/* The pseudo-inverse of a small matrix that lies on one rank. */
#ifndef TSCSP_COARSEST_H
#define TSCSP_COARSEST_H

#include "algebra/symmetric.h"

/* What rounding leaves of the energy of a null vector, as a share of the terms that it is the sum of */
#define ROUNDED_ENERGY (16 * PETSC_MACHINE_EPSILON)

typedef struct {
  PetscInt   n; /* zero on the other ranks, as is all else */
  PetscReal *inverse;
  PetscBool  singular, indefinite, broken;
} Coarsest;

/* sizes are those of the terms that each diagonal entry is the sum of, or NULL if they are not known */
PetscErrorCode CoarsestCreate(SymMatrix A, const PetscReal sizes[], Coarsest *coarsest);
/* Collective. By Cholesky's method, which is far cheaper. It creates nothing unless A is clearly positive definite. */
PetscErrorCode CoarsestCreateIfDefinite(SymMatrix A, const PetscReal sizes[], Coarsest *coarsest, PetscBool *definite);
PetscErrorCode CoarsestDestroy(Coarsest *coarsest);

#endif
