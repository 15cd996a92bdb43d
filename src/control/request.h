/* What the user's KSP asks of one solve. */
#ifndef TSCSP_REQUEST_H
#define TSCSP_REQUEST_H

#include "control/acceptance.h"

#define MANY_ITERATIONS 50 /* a lower limit is one that the user means to reach, as in an inner solver */

typedef enum {
  TEST_NONE,
  TEST_KSP, /* its own decides alone */
  TEST_ACCEPTANCE
} Test;

/*
  The Python package composes such a function with the PC, under this name, to report progress and to heed Ctrl-C. Unlike a monitor it hears of
  the steps of a block and of the probe too. It gets the iterations and the largest relative residual, which is negative where there is
  nothing new, and returns nonzero to end the solve.
*/
#define STEP_LISTENER "SplittingStepListener_C"
typedef int (*StepListener)(const double step[2]);

typedef struct {
  KSP        ksp; /* for its type, and for divtol and the limit, which a monitor may change */
  Operator   op;
  PetscInt   count;
  const Vec *b, *x;
  PetscBool  hasGuess;
  Test       test;
  PetscBool  hasOwnTest; /* the KSP's is one of the user's */
  PetscReal  rtol, atol, divtol;
  Relative   relative;
  PetscBool  atolIsTrue; /* it is for the true residual, whichever norm the iteration has */
  PetscInt   leastIterations, limit;
  PetscBool  mayProbe;         /* -pc_splitting_error_probe */
  PetscBool  isComponentwise;  /* the small entries of x are to be right too */
  PetscBool  limitIsUsers;     /* and not PETSc's default */
  PetscBool  convergesAtLimit; /* -ksp_converged_maxits, or there is no test */
  PetscBool  wantsSpectrum;    /* so its own method must run, from the user's guess */
  PetscBool  mayUseBasis;      /* a guess of ours would not change what its test means */
  PetscBool  keepsSolver;      /* KSPSetReusePreconditioner() */
  /* The KSP's test, and its monitors for an iterate that no iteration has made */
  PetscErrorCode (*converged)(void *context, PetscInt iterations, PetscReal norm, KSPConvergedReason *reason);
  PetscErrorCode (*monitor)(void *context, PetscInt iterations, PetscReal norm);
  void        *context;
  StepListener listener; /* may be NULL */
} Request;

static inline KSPConvergedReason RequestReasonAtLimit(const Request *request)
{
  return request->convergesAtLimit ? KSP_CONVERGED_ITS : KSP_DIVERGED_ITS;
}

#endif
