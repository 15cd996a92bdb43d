/* A bound on the error of a direct solve that takes no substitution: |A^-1 r| <= |A^-1 S| |S^-1 r|, where S holds the sizes of the rows of A. */
#ifndef TSCSP_BOUND_H
#define TSCSP_BOUND_H

#include "algebra/operator.h"

typedef struct {
  Vec       rows;    /* the diagonal of S; NULL until it is measured */
  PetscReal inverse; /* the norm of A^-1 S, with a margin */
} ErrorBound;

/* Applies the inverse of the operator to each vector, in place */
typedef PetscErrorCode (*InverseOperator)(void *context, PetscBool transpose, PetscInt count, const Vec v[]);

/* By one solve. The vector gives the layout only. */
PetscErrorCode ErrorBoundMeasure(ErrorBound *bound, Operator op, InverseOperator solve, void *context, Vec layout);
PetscErrorCode ErrorBoundApply(const ErrorBound *bound, Vec residual, PetscReal *error);

#endif
