/* The parts of one solver, and the order in which they are set up, kept and renewed. */
#ifndef TSCSP_SPLITTING_H
#define TSCSP_SPLITTING_H

#include "control/hints.h"
#include "control/ledger.h"
#include "control/reuse.h"
#include "control/route.h"
#include "control/sources.h"
#include "control/whole.h"
#include "system/columns.h"

/* The kind of iteration around the scheme */
typedef enum {
  OUTER_KRYLOV,
  OUTER_NORMAL, /* CG on the normal equation */
  OUTER_STATIONARY,
  OUTER_POLYNOMIAL, /* it relies on bounds for the spectrum */
  OUTER_HALF_STEP   /* a Krylov method on the first subsystem alone */
} OuterKind;

/* An iteration that is not a Krylov method diverges where the scheme is poor */
static inline PetscBool OuterIsFragile(OuterKind kind)
{
  return (PetscBool)(kind == OUTER_STATIONARY || kind == OUTER_POLYNOMIAL);
}

/* What -pc_splitting_reuse keeps from earlier solves */
typedef struct {
  Reduced   reduced;
  Ledger    ledger;
  Sources   sources;
  PetscBool isWave;       /* at the last miss, new solvers would have been factors of the whole matrix */
  PetscBool hasNullSpace; /* a look has met one */
  PetscBool promising;    /* the next solve is likely to start from the basis, and so may need no set-up */
} Sweep;

#define DEFAULT_REUSE_VECTORS 128 /* docs/performance.md has the measurement */

typedef struct {
  PC            pc;
  Failure       failure;
  SystemInput   input;
  System        system;
  Columns       columns;
  Geometry      geometry;
  SubsolveHints hints;
  Scheme        scheme;
  Route         route;
  Whole         whole; /* while it is active, the scheme has no subsystems */
  Schur         schur;
  Reuse         reuse;
  Sweep         sweep;
  PetscBool     behind;      /* the set-up was put off: all parts, the system too, are those of an earlier operator */
  PetscBool     samePattern; /* as that of the system, in every operator since */
  PetscBool     solving;     /* a supervisor is at work, and decides when to catch up */
  OuterKind     kind;
  PetscBool     namedIteration; /* the user has named an acceleration */
  PetscBool     knowsIteration; /* this set-up is for a solve, so kind and namedIteration are not those of the last */
  PetscBool     toldOfForeign;
  PetscBool     current[MOST_SUBSYSTEMS]; /* the solver is in working order for its recipe */
  PetscInt      setUpCount;
  Subsolve      yardstick; /* W + T, where the method's own M^-1 r cannot stand for the error */
  PetscBool     yardstickTried, yardstickWorks;
} Splitting;

static inline PetscBool SplittingNeedsYardstick(const Splitting *s)
{
  return (PetscBool)(s->scheme.method->shifted && !s->scheme.standIn);
}

/* With a subsystem, in one iteration */
static inline PetscReal SplittingSolvesPerStep(const Splitting *s)
{
  return SchemeSolvesPerStep(&s->scheme, (PetscBool)(s->kind == OUTER_HALF_STEP));
}

/* Its solvers were built for an earlier operator */
static inline PetscBool SplittingIsOld(const Splitting *s)
{
  return (PetscBool)(s->behind || s->scheme.stale);
}

/* As far as the solvers have shown */
static inline PetscBool SplittingIsSingular(const Splitting *s)
{
  return (PetscBool)(s->system.hasEmptyRows || (s->whole.active ? s->whole.singular : s->scheme.sub->singular));
}

/* Or as far as the solves of a sweep have shown */
static inline PetscBool SplittingSweepIsSingular(const Splitting *s)
{
  return (PetscBool)(s->sweep.hasNullSpace || SplittingIsSingular(s));
}

void SplittingInitialise(Splitting *s, PC pc, const Method *method);
/* For a new operator, unless the basis of a sweep may spare it. A failure is announced, and stands until the next set-up. */
PetscErrorCode SplittingSetUp(Splitting *s);
/* Before each solve: suits the scheme to the iteration, and forgets the failure of the solve before */
PetscErrorCode SplittingPrepare(Splitting *s, OuterKind kind, PetscBool namedIteration);
/* Before each use: rebuilds a nested solver that the user has changed since the set-up */
PetscErrorCode SplittingRefresh(Splitting *s);
/* Makes the set-up that was put off, if there is one. With mayKeep the old solvers may stay, as in any other. */
PetscErrorCode SplittingCatchUp(Splitting *s, PetscBool mayKeep);
/* Replaces old solvers in the middle of a solve */
PetscErrorCode SplittingRenew(Splitting *s);
/* Takes the next step of the route in the middle of a solve, which has spent so much work on the last */
PetscErrorCode SplittingMoveOn(Splitting *s, Stage next, PetscReal work, const char why[]);
/* The next use sets the PC up again, and keeps no old solver */
void           SplittingOutdate(Splitting *s);
PetscErrorCode SplittingResetSubsystems(Splitting *s);
PetscErrorCode SplittingResetSweep(Splitting *s);
/* Drops all that has the size of the operator, what the user gave included */
PetscErrorCode SplittingReset(Splitting *s);
PetscErrorCode SplittingDestroy(Splitting *s);

PetscErrorCode SplittingGetSubsolve(Splitting *s, int index, Subsolve **sub);
/* It is built when first asked for. It is NULL if the method needs none, or W + T cannot be solved with. */
PetscErrorCode SplittingGetYardstick(Splitting *s, Subsolve **yardstick);
/* Makes the fixed rows those of the operator, until SystemFollowOperator() ends that */
PetscErrorCode SplittingFollowOperator(Splitting *s);
/* Records on every rank that a nested solve has failed on any */
PetscErrorCode SplittingAgree(Splitting *s);
/* The loosest tolerance of an inner iteration, and the type of that iteration; zero and NULL without one */
PetscErrorCode SplittingGetNonlinearity(const Splitting *s, PetscReal *tolerance, KSPType *type);

#endif
