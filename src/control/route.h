/*
  The route through the stages. It holds the solver in use, and switches once going on with that is predicted to cost more than
  building another and solving with it. That bounds the loss at a factor of about two, whatever is still to come.
*/
#ifndef TSCSP_ROUTE_H
#define TSCSP_ROUTE_H

#include "stages/stage.h"

#define NO_STAGE (-1)

typedef struct {
  const Stage *const *stages; /* from cheap to dear; NULL ends them */
  Task                task;
  Solver             *solver; /* the last that was built */
  PetscBool           works;  /* that has succeeded, for the present values */
  int                 stage;  /* its index */
  Solver             *candidate;
  unsigned            ruledOut;      /* a bit for each stage that has failed on these values, or does not fit */
  PetscReal           spent, solves; /* with this solver on these values, in the solves that have ended */
  PetscReal           wasted, since; /* the work in stages that were left, and the work after that */
  Room                lacked;        /* by the first stage that has not fitted */
  PetscBool           toldOfMemory;
  char                history[MESSAGE_LENGTH]; /* the stages that were left, and why */
} Route;

/* What going on with the present solver would cost */
typedef struct {
  PetscReal work; /* in this solve */
  PetscInt  columns;
  PetscBool urgent; /* it has failed, or will not end in time, so any price will do */
} Prospect;

/* Builds a solver for new values. If no stage gives one, the failure is recorded; so too below. */
PetscErrorCode RouteStart(Route *route, PetscBool newPattern);
/* Builds it again for the same values, since the user's choices have changed */
PetscErrorCode RouteRebuild(Route *route);
/* "Is there a better stage?" NO_STAGE if it is best to stay. */
PetscErrorCode RouteFindBetter(Route *route, Prospect prospect, int *next);
/* Switches to that stage. If it gives no solver, and no later one that is still better does, the old one stays or is built again. */
PetscErrorCode RouteMove(Route *route, int next, Prospect prospect, const char why[]);
PetscErrorCode RouteReset(Route *route);

static inline void RouteRecordWork(Route *route, PetscReal work, PetscInt solves)
{
  route->spent += work;
  route->solves += solves;
}

#endif
