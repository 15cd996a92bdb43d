/* The one message of a solve that has failed. */
#ifndef TSCSP_DIAGNOSIS_H
#define TSCSP_DIAGNOSIS_H

#include "control/rounds.h"

/* Turns the divergence of a system that is known to be singular into a failure */
PetscErrorCode SupervisorBlameSingularity(Supervisor *supervisor);
/* Whether it was the user's own test or limit that ended it, so that they expect an unfinished iterate */
PetscErrorCode SupervisorEndedAsAsked(const Supervisor *supervisor, PetscBool *asAsked);
PetscErrorCode SupervisorExplain(const Supervisor *supervisor, PetscBool asAsked);

#endif
