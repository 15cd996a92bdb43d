/* The pseudo-inverse of a small matrix that lies on one rank. */
#ifndef TSCSP_COARSEST_H
#define TSCSP_COARSEST_H

#include "algebra/symmetric.h"

typedef struct {
  PetscInt   n; /* zero on the other ranks, as is all else */
  PetscReal *inverse;
  PetscBool  singular, indefinite, broken;
} Coarsest;

PetscErrorCode CoarsestCreate(SymMatrix A, Coarsest *coarsest);
PetscErrorCode CoarsestDestroy(Coarsest *coarsest);

#endif
