/* Within a round: whether the iteration goes on after this step. */
#ifndef TSCSP_PACE_H
#define TSCSP_PACE_H

#include "control/rounds.h"

/* steps counts from the start of the round, and the tracks hold the norms after them */
PetscErrorCode SupervisorStep(Supervisor *supervisor, PetscInt steps, PetscBool *stop);
/* For a look that comes before the first report of an iteration. With withAtol, -ksp_atol holds for the true residual. */
void SupervisorSetPlainTargets(Supervisor *supervisor, PetscBool withAtol);

#endif
