/* What the iterations of KSPTSCSP share. They work on the normal form and on any number of columns at once. */
#ifndef TSCSP_ITERATION_H
#define TSCSP_ITERATION_H

#include "algebra/chebyshev.h"
#include "method/scheme.h"

typedef struct {
  Scheme    *scheme;
  Mat        A;    /* NULL when W and T are the operator, which is faster */
  Block      r, z; /* borrowed: the residual, and the correction since the last true residual */
  Block      work[4];
  PetscInt   steps;      /* since the last true residual */
  PetscReal *squares;    /* of the residual's columns, which a step leaves */
  PetscReal *estimates;  /* the squares of M^-1 r, for the residual that the step started from; they follow squares in memory */
  Pair      *rho, *dots; /* one for each column */
  PetscBool  brokeDown;
  Chebyshev  chebyshev;
  PetscReal  bounds[2]; /* of the eigenvalues of M^-1 A; zero until they are known */
} Iteration;

PetscErrorCode IterationStart(Iteration *it, Block r, Block z);
PetscErrorCode IterationFree(Iteration *it);
PetscErrorCode IterationGetWork(Iteration *it, int count);
/* y = A x, or the same with the adjoint */
PetscErrorCode IterationMult(Iteration *it, PetscBool adjoint, Block x, Block y);
/* Notes M^-1 r, before r changes */
PetscErrorCode IterationNote(Iteration *it, Block preconditioned);
/* z += step p and r -= step q, in one pass that also gives squares. Each column has its own step; NULL stands for 1. */
PetscErrorCode IterationAdvance(Iteration *it, const Pair step[], Block p, Block q);

#endif
