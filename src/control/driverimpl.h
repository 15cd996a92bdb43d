/* The state of one solve, which the three files of the driver share. */
#ifndef TSCSP_DRIVERIMPL_H
#define TSCSP_DRIVERIMPL_H

#include "control/best.h"
#include "control/guess.h"
#include "control/progress.h"
#include "control/stepcheck.h"

/* Of a round */
typedef enum {
  ENDED_BY_ITSELF, /* the iteration has a reason */
  ENDED_FOR_GOOD,  /* the step check has one */
  ENDED_TO_CHECK,
  ENDED_TO_RENEW,
  ENDED_TO_MOVE
} Ending;

typedef struct {
  Splitting       *s;
  Request         *request;
  const Iteration *iteration;
  Acceptance       acceptance;
  Guess            guess;
  StepCheck        check;
  Progress         progress;
  Best            *best; /* for each column */
  Round            round;

  PetscInt           iterations, since; /* in all, and before the present solver came */
  PetscReal          stepsOfSolve;      /* that the present solver is expected to take for each column that is still to come */
  PetscBool          usesGCR, hasStagnated;
  PetscBool          wentByEstimate; /* a round has had the norm of M^-1 r */
  PetscBool          hidesModes;     /* the solver is unfit for that reason */
  PetscBool          isInterrupted;  /* by the listener */
  Ending             ending;
  KSPConvergedReason reason;
  int                next; /* the stage that the route has found better, and for this prospect */
  Prospect           prospect;
} Driver;

/* The solver was built for earlier values, and the user does not insist on it */
static inline PetscBool DriverMayRenew(const Driver *d)
{
  return (PetscBool)(SplittingIsOld(d->s) && !d->request->keepsSolver);
}

static inline PetscReal DriverWork(const Driver *d, PetscReal steps)
{
  const Traits *traits = &d->round.solver->traits;

  return steps * CostOfColumns(traits->stepCost, d->request->count) + (d->s->route.solves ? 0 : traits->firstUseCost);
}

#define NO_NEW_RESIDUAL (-1.0)

/* After each step. An interrupted solve ends at once, and leaves the solver as it is. */
static inline void DriverTellListener(Driver *d, PetscReal residual)
{
  if (d->request->listener && !d->isInterrupted) d->isInterrupted = (PetscBool)(d->request->listener((double[]){(double)d->iterations, residual}) != 0);
}

/* In recover.c */
PetscErrorCode DriverTakeSolver(Driver *d);
PetscErrorCode DriverAskRoute(Driver *d, PetscReal steps, PetscBool urgent);
PetscErrorCode DriverMove(Driver *d, PetscBool failed);
PetscErrorCode DriverTakesOneStep(const Driver *d, PetscBool *takesStep);
PetscErrorCode DriverDropPoorGuess(Driver *d);
PetscErrorCode DriverReplaceProvisional(Driver *d);
PetscErrorCode DriverRecover(Driver *d);

/* In confirm.c */
PetscErrorCode DriverConfirm(Driver *d);

/* In excuse.c */
/* The estimated error, if it is above the promise and was excused as rounding; else zero */
PetscErrorCode DriverGetExcusedError(const Driver *d, PetscReal *error);
/* Finds the solver unfit if a direct solver might not leave that error */
PetscErrorCode DriverCheckExcuse(Driver *d, Verdict *verdict);

#endif
