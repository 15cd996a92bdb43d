/* The parts of the tscsp command: files in, report out. */
#ifndef TSCSP_COMMAND_H
#define TSCSP_COMMAND_H

#include "compat.h"
#include <tscsp.h>

/* request.c: the command's own options. A name that was not given is empty. */
typedef char Path[PETSC_MAX_PATH_LEN];
typedef struct {
  Path      A, W, T, b, output, problem;
  PetscInt  m, dim, direct_limit;
  PetscReal progress_interval, patience;
  PetscBool compare;
} Request;

PetscErrorCode RequestFromOptions(MPI_Comm comm, Request *request);
PetscErrorCode RequestCheck(MPI_Comm comm, const Request *request);
PetscErrorCode RequestWarnOfUnusedOptions(MPI_Comm comm);

/* system.c: A Z = B, with B dense. A real PETSc holds the parts interleaved, unless the file was a real block form already. */
typedef struct {
  MPI_Comm  comm;
  Mat       A, B;
  PetscInt  rows, columns; /* of B, as the user counts them */
  PetscBool is_block_form;
} LinearSystem;

PetscErrorCode LinearSystemCreate(MPI_Comm comm, const Request *request, LinearSystem *system);
PetscErrorCode LinearSystemDestroy(LinearSystem *system);

/* solve.c: one solver, as the options database describes it. Counts and residuals are those of the worst column. */
typedef struct {
  KSP                ksp;
  Mat                Z;
  Vec                b, z;       /* copies of a column, so that an error in a solve leaves B unlocked */
  const char        *name;       /* for progress lines */
  PetscInt           max_it;     /* default of -ksp_max_it; 0 leaves PETSc's */
  PetscReal          time_limit; /* in seconds; 0 is none */
  PetscBool          converged, timed_out;
  KSPConvergedReason reason;
  PetscInt           iterations, column;
  PetscReal          residual, tolerance;
  double             started, setup_seconds, solve_seconds;
} Solver;

PetscErrorCode SolverCreate(const LinearSystem *system, Solver *solver);
PetscErrorCode SolverSetUp(const LinearSystem *system, Solver *solver);
PetscErrorCode SolverRun(const LinearSystem *system, Solver *solver);
PetscErrorCode SolverDestroy(Solver *solver);
PetscErrorCode SolverDestroyKeepingSolution(Solver *solver, Mat *Z);

/* report.c: runs the solver and says how it went. Z is NULL unless it converged; so too in compare.c. */
PetscErrorCode SolveAndReport(const LinearSystem *system, Mat *Z);
PetscErrorCode CompareSolvers(const LinearSystem *system, const Request *request, Mat *Z);

/* output.c */
PetscErrorCode OutputCheck(MPI_Comm comm, const Request *request);
PetscErrorCode OutputWrite(const LinearSystem *system, Mat Z, const char path[]);

/* progress.c: the latest status goes to standard error once an interval; with 0 at once, and with a negative one never */
void ProgressStart(double seconds);
void Progress(const char format[], ...) __attribute__((format(printf, 1, 2)));
void ProgressStop(void);

/* errors.c */
PetscErrorCode ErrorsMakeBrief(void);
PetscErrorCode ErrorsRestore(void);
const char    *ErrorsLastMessage(void);

#endif
