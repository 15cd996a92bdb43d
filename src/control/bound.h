/* A bound on the error of a direct solve that takes no substitution: |A^-1 r| <= |A^-1 S| |S^-1 r|, where S holds the sizes of the rows of A. */
#ifndef TSCSP_BOUND_H
#define TSCSP_BOUND_H

#include "algebra/operator.h"

typedef struct {
  Vec       rows;    /* the diagonal of S; NULL until it is measured */
  PetscReal inverse; /* the norm of A^-1 S, with a margin */
} ErrorBound;

/* Measures S, and fills the vector with a right-hand side. The caller solves for it, beside its own, and hands the solution over. */
PetscErrorCode ErrorBoundBegin(ErrorBound *bound, Operator op, Vec source);
PetscErrorCode ErrorBoundEnd(ErrorBound *bound, Vec solution);
PetscErrorCode ErrorBoundApply(const ErrorBound *bound, Vec residual, PetscReal *error);

#endif
