/* One solver, as the options database describes it. Only the library says whether it has converged: in the solve, or by TSCSPCheckSolution(). */
#ifndef TSCSP_CLI_SOLVE_H
#define TSCSP_CLI_SOLVE_H

#include "system.h"
#include <tscsp.h>

/* Counts and residuals are those of the worst column */
typedef struct {
  KSP                ksp;
  Mat                Z;
  Vec                iterate;    /* for the convergence test of a solver that is not the plugin's */
  Vec                b, z;       /* copies of a column, so that an error in a solve leaves B unlocked */
  const char        *name;       /* for progress lines */
  PetscInt           max_it;     /* default of -ksp_max_it; 0 leaves PETSc's */
  PetscReal          time_limit; /* in seconds; 0 is none */
  PetscBool          is_plugin;  /* its own test is the library's */
  PetscBool          converged, timed_out;
  PetscBool          block_failed; /* the columns were solved together, so a failure is not that of `column` */
  PetscBool          at_rounding;  /* a residual is above the tolerance, and can be no smaller */
  KSPConvergedReason reason;
  PetscInt           iterations, column;
  PetscReal          residual, tolerance;
  double             started, setup_seconds, solve_seconds;
} CommandSolver;

PetscErrorCode PCIsSplitting(PC pc, PetscBool *is_splitting);

PetscErrorCode CommandSolverCreate(const LinearSystem *system, CommandSolver *solver);
PetscErrorCode CommandSolverSetUp(const LinearSystem *system, CommandSolver *solver);
PetscErrorCode CommandSolverRun(const LinearSystem *system, CommandSolver *solver);
PetscErrorCode CommandSolverDestroy(CommandSolver *solver);
PetscErrorCode CommandSolverDestroyKeepingSolution(CommandSolver *solver, Mat *Z);

#endif
