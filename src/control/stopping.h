/*
  "May I stop?" A solution is right when its true residual r meets the tolerance, and so does M^-1 r, which estimates the
  error and does not depend on how the rows are scaled. Rows of r that are down to rounding count as zero.
*/
#ifndef TSCSP_STOPPING_H
#define TSCSP_STOPPING_H

#include "control/rounding.h"
#include "system/columns.h"

typedef struct {
  PetscReal residual, estimate; /* the norms of r and of M^-1 r */
} Norms;

/* One right-hand side */
typedef struct {
  Vec       b, x;
  Vec       initial;   /* the first residual, if the tolerance is relative to that and not to b */
  Norms     ofB;       /* of b, or of that residual; the estimate is negative until it is known */
  PetscReal tolerance; /* relative to those */
  Norms     target;
  Norms     raw;       /* at the last look */
  Norms     found;     /* likewise, without what is forgiven; an estimate that was not needed is negative */
  Norms     best;      /* of the looks between rounds */
  PetscReal excess;    /* the most units of rounding in a row of r, or zero if they were not measured */
  Vec       forgiving; /* then b, changed by rounding so that r is zero in the rows that are forgiven */
  PetscReal noise;     /* the estimate that rounding alone would give, or zero if it was not measured */
  PetscReal noiseSize; /* the norm of the x that it was measured with */
  PetscBool failedOnEstimate, met;
  PetscBool metAtOnce; /* by the start that a sweep has given it */
} Goal;

typedef struct {
  Operator      op;
  Columns      *columns;
  BlockOperator precondition; /* M^-1, on the normal form */
  void         *context;
  PetscBool     magnifiesNullSpace; /* M^-1 does, by far */
  PetscBool     isSingular;         /* A is known to be */
  PetscReal     slack;              /* how far the estimate may exceed the tolerance */
  PetscBool     sawNullSpace;       /* an estimate has shrunk without it */
  PetscInt      count;
  Goal         *goals;
  Vec           work[2]; /* each is made when first needed */
} Stopping;

/* How closely to look */
typedef enum {
  LOOK_PLAIN,  /* at the residual, and if that passes at the estimate */
  LOOK_CLOSE,  /* at both, and if they fail at the rounding */
  LOOK_LENIENT /* likewise for an iteration that has got as far as it can */
} Look;

/* The caller has filled in all above count. It then gives each goal its two vectors. */
PetscErrorCode StoppingCreate(Stopping *stopping, PetscInt count);
PetscErrorCode StoppingDestroy(Stopping *stopping);
PetscErrorCode StoppingGetWork(Stopping *stopping, int index, Vec *work);
/* Makes the tolerance of this goal relative to its present residual */
PetscErrorCode StoppingMeasureFromHere(const Stopping *stopping, Goal *goal);
/* Finds the norm of M^-1 b wherever it is not known. It overwrites the columns, as a look does. */
PetscErrorCode StoppingMeasureSources(Stopping *stopping);
/* Judges the goals that are not yet met. An iteration that knows the estimate of its one goal gives it; else known is negative. */
PetscErrorCode StoppingLook(Stopping *stopping, Look look, PetscReal known, PetscBool *allMet);

/* Whether either norm is below half of the best, which it then becomes */
PetscBool NormsProgress(Norms norms, Norms *best);
/* The factor by which the last look missed */
PetscReal GoalShortfall(const Goal *goal);
/* Whether the last look found no goal far from its target */
PetscBool StoppingMissedNarrowly(const Stopping *stopping);
/* The right-hand side to go on with */
static inline Vec GoalRightHandSide(const Goal *goal)
{
  return goal->excess > 0 ? goal->forgiving : goal->b;
}

#endif
