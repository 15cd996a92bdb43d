/* The solve itself is the probe: from its rate we predict the work that is left, and ask the plan whether to move on. */
#ifndef TSCSP_WATCH_H
#define TSCSP_WATCH_H

#include "control/rounds.h"

/* After each step. It sets watch.next, and tells whether a singular system has stopped making progress. */
PetscErrorCode WatchStep(Supervisor *supervisor, PetscInt steps, PetscBool *stuck);
/* The same for an iteration that has failed */
PetscErrorCode WatchFailure(Supervisor *supervisor);
/* Of this solve, at the present stage */
PetscReal WatchGetWork(const Supervisor *supervisor);

#endif
