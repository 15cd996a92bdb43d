/* After each step of a round: whether it is time for the acceptance test, or the iteration has diverged. */
#ifndef TSCSP_STEPCHECK_H
#define TSCSP_STEPCHECK_H

#include "control/request.h"
#include "control/round.h"

typedef struct {
  const Request   *request;
  Acceptance      *acceptance;
  const Iteration *iteration;
  PetscInt         spareSteps, extraSteps; /* that it may still take beyond the tolerance, and has taken */
  PetscBool        hasBegun;               /* the round has made its first report */
  PetscReal        halvedTo;               /* the norm when it last halved */
  PetscInt         halvedAt;               /* and the iteration */
  PetscReal        least;                  /* of the norms in this round */
  PetscBool        hasRebounded;           /* the round has ended because its norm has risen far above that */
  Vec              iterate;
} StepCheck;

/* Before each round. A first one may start from the guess of a sweep, perhaps a singular one. */
void StepCheckPrepare(StepCheck *check, Round *round, PetscBool isProjected, PetscBool isSingular);
/* The reason is that of the KSP's test, a divergence or the limit. Else due says whether the round should end, for the acceptance test. */
PetscErrorCode StepCheckRun(StepCheck *check, Round *round, PetscInt steps, KSPConvergedReason *reason, PetscBool *due);

#endif
