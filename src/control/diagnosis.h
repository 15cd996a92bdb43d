/* The one message of a solve that has failed. */
#ifndef TSCSP_DIAGNOSIS_H
#define TSCSP_DIAGNOSIS_H

#include "control/rounds.h"

/* Turns the divergence of a system that is known to be singular into a failure */
PetscErrorCode SupervisorBlameSingularity(Supervisor *supervisor);
PetscErrorCode SupervisorExplain(const Supervisor *supervisor);

#endif
