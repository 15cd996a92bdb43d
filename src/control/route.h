/* Which solver a subsystem gets: the one that the user has named, or else the cheapest that works. */
#ifndef TSCSP_ROUTE_H
#define TSCSP_ROUTE_H

#include "subsolve/subsolve.h"

typedef struct {
  PetscInt factorLimit; /* the size up to which the default factors, or PETSC_DECIDE */
} Route;

/* Chooses and builds a solver for sub->H, and says why in sub->reason. If none works, the failure is recorded. */
PetscErrorCode RouteChoose(const Route *route, Subsolve *sub);

#endif
