/* The parts of the tscsp command: files in, report out. */
#ifndef TSCSP_COMMAND_H
#define TSCSP_COMMAND_H

#include "compat.h"
#include <tscsp.h>

/* request.c: the command's own options. A name that was not given is empty. */
typedef char Path[PETSC_MAX_PATH_LEN];
typedef enum {
  TRIANGULAR_REFUSE,
  TRIANGULAR_MIRROR,
  TRIANGULAR_KEEP
} Triangular;
typedef struct {
  Path       A, W, T, b, output, problem;
  PetscInt   m, dim, direct_limit;
  PetscReal  progress_interval, patience;
  PetscBool  compare;
  Triangular triangular;

  /* A sweep of K + i omega C - omega^2 M */
  Path      K, C, M, probe;
  PetscReal band[3];                /* with room for a number too many */
  PetscInt  band_ends, frequencies; /* the numbers that -band has */
  PetscBool linear, hertz;
} Request;

PetscErrorCode RequestFromOptions(MPI_Comm comm, Request *request);
PetscErrorCode RequestCheck(MPI_Comm comm, const Request *request);

/* unused.c: refuses an option that should have been read by now, and at the end warns of the rest */
typedef enum {
  BEFORE_READING,
  AFTER_SET_UP
} Moment;

PetscErrorCode RefuseUnusedOptions(MPI_Comm comm, Moment moment);
PetscErrorCode WarnOfUnusedOptions(MPI_Comm comm);

/* blockform.c: for a matrix with real values */
PetscErrorCode MatIsBlockForm(Mat A, PetscBool *is_block_form);

/* system.c: A Z = B, with B dense. A real PETSc holds the parts interleaved, unless the file was a real block form already. */
typedef struct {
  MPI_Comm   comm;
  Mat        A, B;
  PetscInt   rows, columns; /* of B, as the user counts them */
  PetscReal *largest;       /* the largest magnitude in each column of B */
  PetscBool  is_block_form;
  Mat        terms[3]; /* of a sweep: K, iC and -M, on the pattern of A. One that was not given is NULL. */
  Mat        probes;   /* dense, or NULL */
} LinearSystem;

PetscErrorCode LinearSystemCreate(MPI_Comm comm, const Request *request, LinearSystem *system);
PetscErrorCode LinearSystemSetFrequency(LinearSystem *system, PetscReal omega);
PetscErrorCode LinearSystemDestroy(LinearSystem *system);

/* solve.c: one solver, as the options database describes it. Counts and residuals are those of the worst column. */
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
  PetscBool          at_rounding; /* a residual is above the tolerance, and can be no smaller */
  KSPConvergedReason reason;
  PetscInt           iterations, column;
  PetscReal          residual, tolerance;
  double             started, setup_seconds, solve_seconds;
} Solver;

PetscErrorCode PCIsSplitting(PC pc, PetscBool *is_splitting);
PetscErrorCode SolverCreate(const LinearSystem *system, Solver *solver);
PetscErrorCode SolverSetUp(const LinearSystem *system, Solver *solver);
PetscErrorCode SolverRun(const LinearSystem *system, Solver *solver);
PetscErrorCode SolverDestroy(Solver *solver);
PetscErrorCode SolverDestroyKeepingSolution(Solver *solver, Mat *Z);

/* report.c: runs the solver and says how it went. Z is NULL unless it converged; so too in compare.c. */
PetscErrorCode ReportMethod(MPI_Comm comm, KSP ksp);
PetscErrorCode ReportFailure(MPI_Comm comm, const Solver *solver, const char where[]);
PetscErrorCode SolveAndReport(const LinearSystem *system, Mat *Z);
PetscErrorCode CompareSolvers(const LinearSystem *system, const Request *request, Mat *Z);

/* sweep.c: solves at each frequency, reports it, and writes the response */
PetscErrorCode SweepAndReport(LinearSystem *system, const Request *request, PetscBool *converged);

/* solution.c */
PetscErrorCode SolutionWrite(const LinearSystem *system, Mat Z, const char path[]);

/* progress.c: the latest status goes to standard error once an interval; with 0 at once, and with a negative one never */
void ProgressStart(double seconds);
void Progress(const char format[], ...) __attribute__((format(printf, 1, 2)));
void ProgressStop(void);

/* errors.c */
PetscErrorCode ErrorsMakeBrief(void);
PetscErrorCode ErrorsRestore(void);
const char    *ErrorsLastMessage(void);

#endif
