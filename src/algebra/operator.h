/* A matrix of the user's, or its transpose. */
#ifndef TSCSP_OPERATOR_H
#define TSCSP_OPERATOR_H

#include "compat.h"

typedef struct {
  Mat       A;
  PetscBool transpose;
} Operator;

PetscErrorCode OperatorMult(Operator op, Vec x, Vec y);

/* r = b - A x */
static inline PetscErrorCode OperatorResidual(Operator op, Vec b, Vec x, Vec r)
{
  PetscFunctionBegin;
  PetscCall(OperatorMult(op, x, r));
  PetscCall(VecAYPX(r, -1, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
