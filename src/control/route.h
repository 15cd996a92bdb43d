/*
  The route through the stages. It holds the solver in use, and switches once going on with that is predicted to cost more than
  building another and solving with it. That bounds the loss at a factor of about two, whatever is still to come. Of a call with many
  columns it knows the end, so there only the work that is left counts.
*/
#ifndef TSCSP_ROUTE_H
#define TSCSP_ROUTE_H

#include "stages/stage.h"

#define NO_STAGE (-1)

/* A call that solves for its columns in several batches, each of which is a solve of the driver's */
typedef struct {
  PetscInt  toCome;        /* the columns after those of the present batch */
  PetscReal spent, solves; /* the route's, in its earlier batches */
} Call;

typedef struct {
  const Stage *const *stages; /* from cheap to dear; NULL ends them */
  Task                task;
  Solver             *solver; /* the last that was built */
  PetscBool           works;  /* that has succeeded, for the present values */
  int                 stage;  /* its index */
  Solver             *candidate;
  unsigned            ruledOut;      /* a bit for each stage that has failed on these values, or does not fit */
  PetscReal           spent, solves; /* with this solver on these values, in the solves that have ended */
  PetscInt            steps;         /* of the last of those that took any */
  Call                call;
  PetscInt            movedFor;      /* the columns of a call that was reason enough to leave a stage untried, or zero */
  PetscReal           wasted, since; /* the work in stages that were left, and the work after that */
  Room                lacked;        /* by the first stage that has not fitted */
  PetscBool           toldOfMemory;
  char                history[MESSAGE_LENGTH]; /* the stages that were left, and why */
} Route;

/* What going on with the present solver would cost */
typedef struct {
  PetscReal work;    /* to the end of this call */
  PetscInt  columns; /* of its present batch */
  PetscBool urgent;  /* it has failed, or will not end in time, so any price will do */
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

/* A preconditioner that has taken the place of a direct solver needs hundreds */
static inline PetscBool RouteNeedsTooManySteps(const Route *route)
{
  return (PetscBool)(route->solver->traits.isSubstitute && route->task.facts.allowsFewSteps);
}

static inline void RouteRecordWork(Route *route, PetscReal work, PetscInt solves)
{
  route->spent += work;
  route->solves += solves;
  route->call.spent  = route->call.toCome ? route->call.spent + work : 0;
  route->call.solves = route->call.toCome ? route->call.solves + solves : 0;
}

/* Before the first solve of a call, and with zero after its last */
static inline void RouteExpect(Route *route, PetscInt columns)
{
  route->call = (Call){.toCome = columns};
}

/* A batch of columns is followed by batches, and a single one by single ones */
static inline PetscReal RouteGetCostToCome(const Route *route, Cost cost, PetscInt batch)
{
  return batch > 1 ? CostOfColumns(cost, batch + route->call.toCome) - CostOfColumns(cost, batch) : route->call.toCome * CostOfColumns(cost, 1);
}

#endif
