/* A matrix of the user's, or its transpose. */
#ifndef TSCSP_OPERATOR_H
#define TSCSP_OPERATOR_H

#include "compat.h"

typedef struct {
  Mat       A;
  PetscBool transpose;
} Operator;

PetscErrorCode OperatorMult(Operator op, Vec x, Vec y);

/* The attached one, or NULL */
static inline PetscErrorCode OperatorGetNullSpace(Operator op, MatNullSpace *nullSpace)
{
  return (op.transpose ? MatGetTransposeNullSpace : MatGetNullSpace)(op.A, nullSpace);
}

/* r = b - A x */
static inline PetscErrorCode OperatorResidual(Operator op, Vec b, Vec x, Vec r)
{
  PetscFunctionBegin;
  PetscCall(OperatorMult(op, x, r));
  PetscCall(VecAYPX(r, -1, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
