/* Which solver a subsystem gets: the one that the user has named, or else the cheapest that has not been given up. */
#ifndef TSCSP_ROUTE_H
#define TSCSP_ROUTE_H

#include "control/plan.h"

typedef struct {
  PetscInt  factorLimit; /* the size up to which the default factors, or PETSC_DECIDE */
  PetscBool fallback;    /* -pc_splitting_fallback */
  PetscBool isWatched;   /* the solves will show whether a cycle works, so it needs no probe */
  Plan      plan;
  PetscBool wantsWhole;            /* the whole matrix is to be factored, in place of any subsystem */
  char      trail[MESSAGE_LENGTH]; /* the stages that this operator has left, and why */

  /* Later values on one pattern start where earlier ones have ended, until a new try would cost little beside the work since */
  Pattern  *pattern;
  PetscBool endedWhole;
  PetscReal wasted, since;
} Route;

/* For new values. It may set wantsWhole. The subsolves are those whose lessons it may drop. */
PetscErrorCode RouteBegin(Route *route, int count, Subsolve subs[]);
/* Chooses and builds a solver for sub->H, and says why in sub->reason. If none works, the failure is recorded, or wantsWhole is set. */
PetscErrorCode RouteChoose(Route *route, Subsolve *sub);
/* Gives the stage of sub up, after so much work in the present solve. RouteChoose() then builds the next, unless wantsWhole is set. */
PetscErrorCode RouteLeave(Route *route, Subsolve *sub, Stage next, PetscReal work, const char why[]);
PetscErrorCode RouteReset(Route *route);

#endif
