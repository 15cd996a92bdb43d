/* The command with -K: a solve at each frequency, with a line of the report and its rows of the CSV file as it goes. */
#ifndef TSCSP_CLI_SWEEP_H
#define TSCSP_CLI_SWEEP_H

#include "system.h"

PetscErrorCode SweepAndReport(LinearSystem *system, const Request *request, PetscBool *converged);

#endif
