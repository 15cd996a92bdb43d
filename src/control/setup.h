/* The parts of one PC, and when they are set up. */
#ifndef TSCSP_CONTROL_SETUP_H
#define TSCSP_CONTROL_SETUP_H

#include "control/amplification.h"
#include "control/bound.h"
#include "control/route.h"

typedef enum {
  SETUP_EMPTY,    /* the next use makes one */
  SETUP_DEFERRED, /* the normal form and the solver are those of earlier values, and the next solve decides whether they stay */
  SETUP_STALE,    /* the solver alone is */
  SETUP_CURRENT,
  SETUP_FAILED /* until the next one */
} SetUpState;

typedef struct {
  PC       pc;
  Failure  failure;
  Choices  choices;
  Subsolve nested[MOST_SUBSYSTEMS + 1]; /* those of the choices */
  Problem  problem;
  Route    route;
  Sweep    sweep;
  /* What the acceptance test has measured of the solver; the bounds are for A and for its transpose */
  Amplification amplification;
  ErrorBound    bounds[2];
  PetscReal     error; /* estimated, of the last solve; else negative */
  SetUpState    state;
  PetscBool     hasGivenUp; /* the last solve was interrupted, or has failed, and not on a test or a limit of the user's */
  PetscBool     toldOfLU;
} Splitting;

/* Its solver was built for earlier values */
static inline PetscBool SplittingIsOld(const Splitting *s)
{
  return (PetscBool)(s->state == SETUP_DEFERRED || s->state == SETUP_STALE);
}

void SplittingInitialise(Splitting *s, PC pc, const Method *method);
/* Drops the solver, and what the user has attached stays */
PetscErrorCode SplittingResetSolver(Splitting *s);
/* Drops all that has the size of the operator, what the user gave included */
PetscErrorCode SplittingReset(Splitting *s);
PetscErrorCode SplittingDestroy(Splitting *s);

/* These three announce a failure */

/* For new values */
PetscErrorCode SplittingSetUp(Splitting *s, PetscBool sameStructure);
/* Before a solve: suits the solver to the iteration, and forgets the failure of the solve before */
PetscErrorCode SplittingPrepareSolve(Splitting *s, OuterKind kind, PetscBool namesIteration);
/* Before an application outside a solve of ours, and before a solve that tests nothing */
PetscErrorCode SplittingPrepareApply(Splitting *s);

/* These are for the driver, in the middle of a solve */

/* Replaces an old solver */
PetscErrorCode SplittingRenew(Splitting *s);
/* Reads the new values, and keeps the old solver if it can take them */
PetscErrorCode SplittingUpdate(Splitting *s);
/* Replaces thin factors by the whole route, and doubtful ones by those of a singular matrix */
PetscErrorCode SplittingReplaceProvisional(Splitting *s);
PetscErrorCode SplittingMove(Splitting *s, int stage, Prospect prospect, const char why[]);
void           SplittingNoteFailedSolve(Splitting *s);

#endif
