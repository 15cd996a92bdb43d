/* Says how a solve went. The command without -compare or a sweep is one such solve. */
#ifndef TSCSP_CLI_REPORT_H
#define TSCSP_CLI_REPORT_H

#include "solve.h"

PetscErrorCode ReportMethod(MPI_Comm comm, KSP ksp);
PetscErrorCode ReportFailure(MPI_Comm comm, const CommandSolver *solver, const char where[]);
/* Z is NULL unless it has converged */
PetscErrorCode SolveAndReport(const LinearSystem *system, Mat *Z);

#endif
