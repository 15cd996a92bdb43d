/* What the driver and an iteration know of each other. An iteration runs in rounds, each from the true residual, and decides nothing. */
#ifndef TSCSP_ROUND_H
#define TSCSP_ROUND_H

#include "iteration/recurrence.h"
#include "system/symmetry.h"

typedef enum {
  STEP_NAMED, /* the user's */
  STEP_COCG,
  STEP_GCR, /* slower, but it asks nothing of the operator or the solver */
  STEP_REFINEMENT
} StepKind;

typedef struct {
  Vec b, x; /* b is NULL for a column that is done */
  /* From the iteration, before each report */
  PetscReal norm;     /* of the type that the round has */
  PetscReal start;    /* the same at the start of the round; it may lower that after its first report */
  PetscReal estimate; /* what it expects of M^-1 r, or negative */
  PetscReal ofSource; /* M^-1 b, if it has seen that; else negative */
  /* From the step check */
  PetscReal reference; /* b, in the norm of the round */
  PetscReal peak;      /* the largest norm up to the first step */
  PetscReal aim;       /* the norm at which to check again */
} RoundColumn;

typedef struct {
  Solver      *solver;
  PetscInt     setUps; /* it changes with the solver */
  Operator     op;
  PetscBool    formIsOperator; /* W + iT is, so its faster product may stand in */
  Symmetry     symmetry;       /* of the operator */
  StepKind     kind;
  PetscInt     count;
  RoundColumn *columns;
  PetscInt     number, earlier; /* the rounds and the iterations before this one */
  PetscBool    fromZero;
  PetscBool    seesSource; /* the first step applies M^-1 to b itself */
  PetscBool    isJudged;   /* by the acceptance test */
  PCSide       side;       /* that would minimise the norm that is behind, or PC_SIDE_DEFAULT */

  /* The iteration calls this before its first step and after each */
  PetscErrorCode (*report)(void *driver, PetscInt steps, PetscBool *stop);
  void *driver;

  /* From the iteration */
  KSPNormType        normType;
  PetscInt           steps;
  KSPConvergedReason reason; /* if it has ended by itself */
} Round;

typedef struct {
  PetscErrorCode (*run)(void *context, Round *round);
  /* Builds the iterate of one column in the middle of a round. It may be NULL. */
  PetscErrorCode (*peek)(void *context, PetscInt column, Vec x);
  void     *context;
  PetscBool isOurs, isAutomatic; /* it is of KSPTSCSP; and the driver chooses its steps */
  PetscBool checksWithin;        /* what it shows is what it would return, so a check need not end the round */
  PetscBool isMonotone;          /* its last iterate is its best */
} Iteration;

/* Finds out what the operator is like, and picks the kind of step for an iteration that leaves that to the driver */
PetscErrorCode RoundChooseSteps(Round *round, PetscBool isAutomatic, PetscBool usesGCR);
/* Tells a recurrence of the round's solver and operator. With onForm its products are with W and T. */
void RoundSetUpRecurrence(const Round *round, PetscBool onForm, Recurrence *it);

#endif
