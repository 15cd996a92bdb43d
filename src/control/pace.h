/* Within a round: whether the iteration goes on after this step. */
#ifndef TSCSP_PACE_H
#define TSCSP_PACE_H

#include "control/rounds.h"

/* steps counts from the start of the round, and the tracks hold the norms after them */
PetscErrorCode SupervisorStep(Supervisor *supervisor, PetscInt steps, PetscBool *stop);
/* For a method that has found its own norm to be zero, and has ended before its first report */
void SupervisorSetPlainTargets(Supervisor *supervisor);

#endif
