/* What a way of solving and the supervisor know of each other during one solve. */
#ifndef TSCSP_ROUNDS_H
#define TSCSP_ROUNDS_H

#include "control/splitting.h"
#include "control/stopping.h"

#define MANY_ITERATIONS 50 /* a lower limit is one that the user means to reach, as in an inner solver */

typedef struct Supervisor Supervisor;

/* A way of solving */
typedef struct {
  /* Improves the x of each open goal for GoalRightHandSide(). It calls SupervisorStep() before its first step and after each. */
  PetscErrorCode (*round)(Supervisor *supervisor);
  /* The iterate so far, within a round. Without it the round has to end for each look. */
  PetscErrorCode (*peek)(Supervisor *supervisor, Vec *x);
  void     *context;
  PetscBool atolIsTrue;   /* -ksp_atol is meant for the true residual, whichever norm the iteration goes by */
  PetscBool isBlock;      /* PETSc's convergence tests know one vector, so they cannot serve */
  PetscBool ownsResult;   /* it answers for the result even where the user has a test of their own, or has turned ours off */
  PetscBool hasSafeRound; /* it has a slower iteration that cannot break down, for when the supervisor is wary */
} Way;

/* One column, as the iteration sees it */
typedef struct {
  PetscReal norm;     /* the iteration sets it, in the KSP's norm type */
  PetscReal estimate; /* it may set what it expects of M^-1 r; else this is negative */
  PetscReal start;    /* the norm at the start of the round, which the iteration may lower after its first report */
  PetscReal peak;     /* the largest norm up to the first step, which sets the Dirichlet values */
  PetscReal aim;      /* the norm at which to look again */
  Source    source;   /* what a sweep knows of its right-hand side */
} Track;

typedef enum {
  ENDED_BY_METHOD,
  ENDED_FOR_GOOD, /* with the verdict */
  ENDED_TO_LOOK,
  ENDED_OVER_BUDGET,
  ENDED_TO_MOVE_ON /* along the route */
} Ending;

/* How far the iteration still was from its aim after so many steps, as the logarithm of a ratio */
typedef struct {
  PetscInt  steps;
  PetscReal distance;
} Mark;

/* The progress at the present stage of the route */
typedef struct {
  PetscInt  since;    /* the iteration at which this solve came to it */
  PetscReal nearest;  /* the least distance in this round */
  Mark      marks[2]; /* at the last two powers of two */
  Mark      gained;   /* when the norms last fell by some per cent */
  PetscBool stagnates;
  Stage     next;
  char      why[MESSAGE_LENGTH];
} Watch;

/* The part of a sweep in this solve */
typedef struct {
  PetscBool suits;                       /* the solve is of a kind that may use the basis */
  PetscBool guessZero, byFirst, byLeast; /* the KSP's settings that a start changes: no guess, and what the tolerance is relative to */
  PetscBool inUse;                       /* the iterate has come from the start */
  PetscInt  patience;                    /* the iterations after which the solve begins again without it, or zero */
  PetscInt  spareSteps;                  /* that it may still take beyond the tolerance, since the basis is to learn from it */
  PetscInt  budget;                      /* the iterations that the solvers of an earlier operator may take */
  Posting   posting;
} HeadStart;

struct Supervisor {
  Splitting *splitting;
  KSP        ksp;
  Way        way;
  Stopping   stopping;
  Track     *tracks;
  PetscBool  hasOwnTest;                                                          /* the user has replaced PETSc's default */
  PetscBool  judges;                                                              /* by our stopping test, and not by the KSP's alone */
  PetscErrorCode (*test)(KSP, PetscInt, PetscReal, KSPConvergedReason *, void *); /* the KSP's */

  PetscInt           iterations, earlier; /* in all, and before this round */
  PetscInt           rounds, setbacks;    /* that have ended; and of those, that have gained nothing */
  PetscBool          hasTargets, roundBegun;
  PetscBool          byAtol; /* the targets come from the absolute tolerance */
  Ending             ending;
  KSPConvergedReason verdict;
  PetscBool          wary;   /* the fast iteration has let this solve down */
  const char        *advice; /* what the way knows to be the likely cause, should the solve fail */
  Watch              watch;
  HeadStart          start;

  Norms     seen;      /* the best of the looks within this round */
  PetscReal lookedAt;  /* the norm at the last of them that found progress */
  PetscReal halvedTo;  /* the norm when it last halved */
  PetscInt  halvedAt;  /* and the iteration */
  PetscReal watchedAt; /* the norm of a stationary iteration, some steps ago */
};

/* It claims that a tolerance was met, and not just that the allowed steps were taken */
static inline PetscBool ReasonIsTolerance(KSPConvergedReason reason)
{
  return (PetscBool)(reason > 0 && reason != KSP_CONVERGED_ITS);
}

static inline PetscBool SupervisorHasLostPatience(const Supervisor *sup)
{
  return (PetscBool)(sup->start.inUse && sup->start.patience && sup->iterations >= sup->start.patience);
}

static inline PetscBool SupervisorWasStoppedByUser(const Supervisor *sup)
{
  return (PetscBool)(sup->ending == ENDED_FOR_GOOD && sup->hasOwnTest && !Failed(&sup->splitting->failure));
}

#endif
