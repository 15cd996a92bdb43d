/* The one message of a solve that has failed. */
#ifndef TSCSP_DIAGNOSIS_H
#define TSCSP_DIAGNOSIS_H

#include "control/rounds.h"

PetscErrorCode SupervisorExplain(const Supervisor *supervisor);

#endif
