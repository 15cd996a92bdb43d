/* A matrix of the user's, or its transpose. */
#ifndef TSCSP_OPERATOR_H
#define TSCSP_OPERATOR_H

#include "compat.h"

typedef struct {
  Mat       A;
  PetscBool transpose;
} Operator;

PetscErrorCode OperatorMult(Operator op, Vec x, Vec y);

typedef struct {
  Vec        b, x, r;
  PetscReal *backwardError; /* componentwise: max |r| / (|A| |x| + |b|) */
} Residual;

/* r = b - A x for each. The backward errors come from the same pass over a MATSEQAIJ, and are negative for any other operator. */
PetscErrorCode OperatorResiduals(Operator op, PetscInt count, Residual residuals[]);

/* The attached one, if there is any */
static inline PetscErrorCode OperatorRemoveNullSpace(Operator op, PetscInt count, const Vec x[])
{
  MatNullSpace nullSpace;

  PetscFunctionBegin;
  PetscCall((op.transpose ? MatGetTransposeNullSpace : MatGetNullSpace)(op.A, &nullSpace));
  for (PetscInt c = 0; c < count && nullSpace; c++) PetscCall(MatNullSpaceRemove(nullSpace, x[c]));
  PetscFunctionReturn(PETSC_SUCCESS);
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
