/*
  The one driver of every solve. An iteration runs in rounds, each from the true residual, and reports every step. The supervisor
  tells it when to end the round, and then decides what comes next: convergence, another round, new solvers, or a failure.
*/
#ifndef TSCSP_SUPERVISOR_H
#define TSCSP_SUPERVISOR_H

#include "control/pace.h"

/* Solves for these columns, and sets the KSP's reason and count. The PC has been prepared. wanted is -pc_splitting_true_residual. */
PetscErrorCode SupervisorSolve(Splitting *s, KSP ksp, Way way, PetscBool wanted, PetscInt count, const Vec b[], const Vec x[]);

#endif
