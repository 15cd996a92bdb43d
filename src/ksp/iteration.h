/* The iterations of KSPTSCSP, on the normal form and on any number of columns at once. */
#ifndef TSCSP_ITERATION_H
#define TSCSP_ITERATION_H

#include "algebra/chebyshev.h"
#include "pc/splitting.h"

typedef struct {
  Splitting *splitting;
  Mat        A;    /* NULL when W and T are the operator, which is faster */
  Block      r, z; /* the residual, and the correction since the last true residual */
  Block      work[4];
  PetscInt   steps;      /* since the last true residual */
  PetscReal *squares;    /* of the residual's columns, which a step leaves */
  Pair      *rho, *dots; /* one for each column */
  PetscBool  brokeDown;
  Chebyshev  chebyshev;
  PetscReal  bounds[2]; /* of the eigenvalues of M^-1 A; zero until they are known */
} Iteration;

/* One step: it updates z, r and squares */
typedef PetscErrorCode (*IterationStep)(Iteration *it);
PetscErrorCode StepCG(Iteration *it);
PetscErrorCode StepCOCG(Iteration *it);
PetscErrorCode StepChebyshev(Iteration *it);
PetscErrorCode StepStationary(Iteration *it);

PetscErrorCode IterationReserve(Iteration *it, PetscInt columns);
PetscErrorCode IterationFree(Iteration *it);
PetscErrorCode IterationGetWork(Iteration *it, int count);
/* y = A x, or the same with the adjoint */
PetscErrorCode IterationMult(Iteration *it, PetscBool adjoint, Block x, Block y);
/* z += step p and r -= step q, in one pass that also gives squares. Each column has its own step; NULL stands for 1. */
PetscErrorCode IterationAdvance(Iteration *it, const Pair step[], Block p, Block q);

PetscErrorCode KSPCreate_TSCSP(KSP ksp);

#endif
