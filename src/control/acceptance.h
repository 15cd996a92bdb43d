/*
  The acceptance test, which alone may say "converged". A solution is right when its true residual r meets the tolerance, and so does
  M^-1 r, which estimates the error and does not depend on how the rows are scaled. Rows of r that are down to rounding count as zero.
  Where M may hide a mode, the estimate counts as many times as a probe has found.
*/
#ifndef TSCSP_ACCEPTANCE_H
#define TSCSP_ACCEPTANCE_H

#include "control/bound.h"

/* The promise is an error of 100 times the tolerance. A probe may miss the worst amplification by a few times. */
#define MOST_ERROR 20
#define PROMISE    100

#define SOME_DIGITS 1e-3 /* of x. A step of refinement with a singular matrix is about as large as x, and seldom so much smaller. */

typedef struct {
  PetscReal residual, estimate; /* the norms of r and of M^-1 r; an estimate that is not known is negative */
} Norms;

/* What the test needs of a solver */
typedef struct {
  PetscErrorCode (*apply)(void *context, PetscBool transpose, PetscInt count, const Vec v[]); /* M^-1, in place */
  void             *context;
  PetscReal         slack;              /* how far the estimate may exceed the tolerance */
  PetscBool         magnifiesNullSpace; /* M^-1 does, by far */
  PetscBool         isSingular;         /* A is known to be */
  PetscBool         isUnknown;          /* it is not ours, so its estimate is held to no tolerance, and it may hide a null space */
  PetscReal         amplification;      /* how far the estimate may understate the error; zero if that is not known */
  PetscReal         mostAmplification;  /* a bound on it, which spares the probe where the estimate has room for that; or zero */
  PetscBool         mayProbe;           /* to find it out */
  PetscBool         isSecond;           /* it is not the M^-1 that the iteration has */
  const ErrorBound *bound;              /* for a direct solver, or NULL */
} Estimator;

/* The slack that is left after the amplification */
PetscReal EstimatorGetSlack(const Estimator *estimator);

/* A column that has passed in norm, and goes on for its small entries: see entries.h */
typedef struct {
  Vec       saved;      /* x as it has passed */
  Norms     raw, found; /* and its norms */
  PetscReal shortfall;  /* the factor that the next round is to gain, or zero */
  PetscReal gained;     /* in such rounds so far, with this solver */
} Entries;

typedef enum {
  RELATIVE_TO_B, /* or to the first residual if b is zero, as in KSPConvergedDefault() */
  RELATIVE_TO_FIRST,
  RELATIVE_TO_SMALLER
} Relative;

/* One right-hand side */
typedef struct {
  Vec       b, x;
  Vec       first;      /* the first residual, if the tolerance is relative to that and not to b */
  Norms     source;     /* of b, or of that residual */
  PetscReal tolerance;  /* relative to those */
  PetscBool isAbsolute; /* it comes from the absolute one */
  PetscReal known;      /* an estimate for x that the caller has, which spares the next check one M^-1; else negative */
  Norms     target;
  Norms     raw, found;    /* at the last check: as they are, and without rounding and the null space */
  Norms     best;          /* of the checks between rounds */
  PetscReal excess;        /* the most units of rounding in a row of r, or zero if they were not measured */
  Vec       reachable;     /* then b, changed by rounding so that r is zero in the rows that are down to that */
  PetscReal noise;         /* the estimate that rounding alone would give, or zero if it was not measured */
  PetscReal noiseSize;     /* the norm of the x that it was measured with */
  PetscReal lastStep;      /* of a direct solver, relative to x; zero before any */
  PetscReal backwardError; /* componentwise, of its first substitution; negative if that is not known */
  PetscBool failedOnEstimate, accepted;
  Entries   entries;
  Vec       work;    /* on its way through M^-1 while it is pending */
  PetscBool pending; /* and then the norms that it has had, first and last: */
  PetscReal withNullSpace, inRange;
} Column;

typedef struct {
  PetscObject owner; /* for -info */
  Operator    op;
  Estimator   estimator;
  PetscInt    count;
  Column     *columns;
  PetscInt    verdicts, setbacks; /* with this solver; and of those, that have found no progress */
  PetscBool   sawNullSpace;
  Vec        *batch;
} Acceptance;

#define FOR_EACH_COLUMN(column, acceptance) for (Column * (column) = (acceptance)->columns; (column) < (acceptance)->columns + (acceptance)->count; (column)++)

typedef enum {
  CHECK_PLAIN,  /* the residual, and if that passes the estimate */
  CHECK_CLOSE,  /* both, and if they fail the rounding */
  CHECK_LENIENT /* likewise for an iteration that has got as far as it can */
} Check;

typedef enum {
  VERDICT_CONVERGED,
  VERDICT_NOT_YET,
  VERDICT_WANTS_PROBE,
  VERDICT_UNFIT /* the solver makes no more progress, or hides too much */
} Verdict;

/* Without hasGuess each x is zero. It then needs its tolerances and an estimator. */
PetscErrorCode AcceptanceCreate(PetscObject owner, Operator op, PetscInt count, const Vec b[], const Vec x[], PetscBool hasGuess, Relative relative,
                                Acceptance *acceptance);
PetscErrorCode AcceptanceDestroy(Acceptance *acceptance);
/* The absolute tolerance is for a norm in which the source has this size */
void AcceptanceSetTolerance(Column *column, PetscReal rtol, PetscReal atol, PetscReal size);
/* What it has measured with another no longer holds */
void AcceptanceSetEstimator(Acceptance *acceptance, Estimator estimator);
/* No column stays accepted */
void AcceptanceReopen(Acceptance *acceptance);
/* Finds the estimate of each source that has none */
PetscErrorCode AcceptanceMeasureSources(Acceptance *acceptance);
/* Whether an x may have so large a part in a null space that its rounding would keep it from the tolerance */
PetscErrorCode AcceptanceIsCoveredByNullSpace(Acceptance *acceptance, PetscBool *isCovered);
/* Checks the columns that are not yet accepted, at any time */
PetscErrorCode AcceptanceCheck(Acceptance *acceptance, Check check);
/* A plain check of the first substitution with unshifted factors of the operator. It also accepts what refinement could not improve. */
PetscErrorCode AcceptanceCheckSubstitution(Acceptance *acceptance);
/* A check after a round of the iteration, as closely as the progress so far calls for */
PetscErrorCode AcceptanceJudge(Acceptance *acceptance, Verdict *verdict);
/* The estimated error of the worst column, relative to its x; negative if it is not known */
PetscErrorCode AcceptanceGetError(const Acceptance *acceptance, PetscReal *error);
/* KSP_CONVERGED_ITERATING unless every column has been accepted */
KSPConvergedReason AcceptanceGetReason(const Acceptance *acceptance);
/* The true one of the worst column, at the last check; before any, that of the source */
PetscReal AcceptanceGetResidual(const Acceptance *acceptance);

/* For hidden.c */
PetscBool AcceptanceNeedsEstimate(const Acceptance *acceptance, const Column *column);
/* The tolerance for the estimate, before any rounding is excused, where x and the estimate have these norms */
PetscReal AcceptanceGetWanted(const Acceptance *acceptance, const Column *column, PetscReal size, PetscReal estimate);
/* Accepts the column or not, by the norms that it has */
PetscErrorCode AcceptanceCompare(const Acceptance *acceptance, Column *column);

/* The factor by which the last check missed */
PetscReal ColumnShortfall(const Column *column);
/* The right-hand side to go on with */
static inline Vec ColumnRightHandSide(const Column *column)
{
  return column->excess > 0 ? column->reachable : column->b;
}

#endif
