/* A matrix of the user's, or its transpose. */
#ifndef TSCSP_OPERATOR_H
#define TSCSP_OPERATOR_H

#include "compat.h"

typedef struct {
  Mat       A;
  PetscBool transpose;
} Operator;

static inline PetscErrorCode OperatorMult(Operator op, Vec x, Vec y)
{
  return op.transpose ? MatMultTranspose(op.A, x, y) : MatMult(op.A, x, y);
}

#endif
