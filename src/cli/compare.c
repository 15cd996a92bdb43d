#include "compare.h"
#include "algebra/pair.h"
#include "errors.h"
#include "solve.h"
#include "trial.h"
#include "unused.h"

enum {
  DIRECT_LIMIT = 200000 /* unknowns */
};
static const double long_seconds = 3;   /* a set-up that is worth sparing the user */
static const double far          = 100; /* tolerances; the most error that the plugin's tests allow */

typedef struct {
  const char *options;
  PetscBool   is_stock, factors;
} Candidate;

/* On the left, GMRES tests the preconditioned residual. The command adds the true one, so that stock solvers meet both, as ours do. */
#define STOCK_GMRES "-ksp_type gmres -pc_type "
#if defined(PETSC_HAVE_MUMPS)
  #define DIRECT_PACKAGE " -pc_factor_mat_solver_type mumps"
#else
  #define DIRECT_PACKAGE ""
#endif
#if defined(PETSC_USE_COMPLEX)
  #define REAL_LINEAR "-ksp_type fgmres -pc_type "
#else
  #define REAL_LINEAR "-ksp_type gmres -pc_type "
#endif

/* The factorisations come last, the cheapest first */
static const Candidate candidates[] = {
    {.options = "-ksp_type gmres -pc_type tscsp"},
    {.options = "-ksp_type tscsp -pc_type tscsp -ksp_tscsp_acceleration cg"},
    {.options = "-ksp_type tscsp -pc_type tscsp -ksp_tscsp_acceleration cocg"},
    {.options = "-ksp_type tscsp -pc_type tscsp -ksp_tscsp_acceleration auto"},
    {.options = "-ksp_type gmres -pc_type scsp"},
    {.options = REAL_LINEAR "presb"},
    {.options = "-ksp_type gmres -pc_type pmhss"},
    {.options = REAL_LINEAR "pgsor"},
    {.options = REAL_LINEAR "gsor"},
    {.options = "-ksp_type gmres -pc_type mhss"},
    {.options = "-ksp_type gmres -pc_type hss"},
    {.options = "-ksp_type gmres -pc_type tscsp -splitting_pc_type cholesky", .factors = PETSC_TRUE},
    {.options = STOCK_GMRES "bjacobi", .is_stock = PETSC_TRUE},
    {.options = STOCK_GMRES "gamg", .is_stock = PETSC_TRUE},
#if defined(PETSC_HAVE_HYPRE) && !defined(PETSC_USE_COMPLEX)
    {.options = STOCK_GMRES "hypre", .is_stock = PETSC_TRUE},
#endif
#if defined(PETSC_USE_COMPLEX) && defined(PETSC_HAVE_MUMPS)
    {.options = STOCK_GMRES "cholesky" DIRECT_PACKAGE, .is_stock = PETSC_TRUE, .factors = PETSC_TRUE},
#endif
    {.options = STOCK_GMRES "lu" DIRECT_PACKAGE, .is_stock = PETSC_TRUE, .factors = PETSC_TRUE},
};
#define CANDIDATES PETSC_STATIC_ARRAY_LENGTH(candidates)

typedef struct {
  const Candidate *candidate;
  CommandSolver    solver;
  double           seconds;
  char             failure[256]; /* empty if it converged */
  Vec              answer;       /* if it converged: z, or one mixture of several columns */
  PetscReal        distance;     /* of that from the best answer, relative */
} Trial;

/* It has converged, and its answer is not far from the best */
static PetscBool MayWin(const Trial *trial)
{
  return (PetscBool)(trial->solver.converged && trial->distance <= far * trial->solver.tolerance);
}

/* A solver that refuses the matrix is a line of the table, not the end of the run */
static PetscErrorCode RunOnce(const LinearSystem *system, double time_limit, Trial *trial)
{
  CommandSolver *solver = &trial->solver;

  PetscFunctionBeginUser;
  PetscCall(CommandSolverDestroy(solver));
  *solver = (CommandSolver){.name = trial->candidate->options, .max_it = TRIAL_ITERATIONS, .time_limit = time_limit};
  if (CommandSolverCreate(system, solver) || CommandSolverSetUp(system, solver) || CommandSolverRun(system, solver)) {
    const char *message = ErrorsLastMessage(), *cure = strstr(message, ". ");

    solver->converged = PETSC_FALSE;
    PetscCall(PetscSNPrintf(trial->failure, sizeof(trial->failure), "refused: %.*s", (int)(cure ? (size_t)(cure - message) : strcspn(message, "\n")), message));
  } else if (!solver->converged) {
    char residual[64] = "";

    if (isfinite(solver->residual)) snprintf(residual, sizeof(residual), " at a true residual of %.1e", (double)solver->residual);
    PetscCall(PetscSNPrintf(trial->failure, sizeof(trial->failure), "%s%s after %" PetscInt_FMT " iterations",
                            solver->timed_out    ? "too slow, stopped"
                            : solver->reason > 0 ? "stalled"
                                                 : KSPConvergedReasons[solver->reason],
                            residual, solver->iterations));
  }
  trial->seconds = solver->setup_seconds + solver->solve_seconds;
  PetscCall(KSPDestroy(&solver->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 0 is none */
static double TimeLimit(const Request *request, const Trial *fastest)
{
  return TrialTimeLimit(request, fastest ? fastest->seconds : 0);
}

/* A set-up cannot be interrupted, so one hopeless factorisation stands for the costlier ones */
static PetscBool EndsFactoring(const Request *request, const Trial *fastest, const Trial *trial)
{
  const double limit = TimeLimit(request, fastest);

  return (PetscBool)(request->direct_limit < 0 && trial->candidate->factors && limit > 0 && trial->solver.setup_seconds > PetscMax(limit, long_seconds));
}

/* Each column of b counts alike, and signs that follow no pattern keep their errors from cancelling */
static PetscErrorCode CreateMixture(const LinearSystem *system, Vec *weights)
{
  const PetscReal *sizes = system->largest;
  PetscInt         first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(system->B, weights, NULL));
  PetscCall(VecGetOwnershipRange(*weights, &first, &end));
  for (PetscInt c = first; c < end; c++)
    PetscCall(VecSetValue(*weights, c, isnormal(sizes[c]) ? copysign(1 / sizes[c], PairNoise(c, 0)[0]) : 0, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(*weights));
  PetscCall(VecAssemblyEnd(*weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunTrial(const LinearSystem *system, Vec weights, double time_limit, Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(RunOnce(system, time_limit, trial));
  if (trial->solver.converged && trial->seconds < BRIEF_SECONDS) {
    const double first = trial->seconds;

    PetscCall(RunOnce(system, 0, trial));
    trial->seconds = PetscMin(first, trial->seconds);
  }
  if (!trial->solver.converged) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(trial->solver.Z, NULL, &trial->answer));
  PetscCall(MatMult(trial->solver.Z, weights, trial->answer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nearer a preconditioner is to the inverse, the more its estimate of the error is worth */
static int Trust(const Candidate *candidate)
{
  return candidate->is_stock ? (candidate->factors ? 2 : 0) : 1;
}

/* The best answer is that of the most trusted kind of solver with the least residual */
static PetscBool HasBetterAnswer(const Trial *trial, const Trial *best)
{
  const int lead = best ? Trust(trial->candidate) - Trust(best->candidate) : 1;

  return (PetscBool)(trial->solver.converged && (lead > 0 || (!lead && trial->solver.residual < best->solver.residual)));
}

/* And finds the fastest trial that may win. The best answer's own always may. */
static PetscErrorCode MeasureDistances(Trial trials[], int count, const Trial *best, const Trial **fastest)
{
  PetscReal scale, size;
  Vec       difference;

  PetscFunctionBeginUser;
  *fastest = best;
  if (!best) PetscFunctionReturn(PETSC_SUCCESS);
  /* In units of the largest entry, no square of a norm overflows */
  PetscCall(VecNorm(best->answer, NORM_INFINITY, &scale));
  scale = isnormal(scale) ? 1 / scale : 1;
  PetscCall(VecDuplicate(best->answer, &difference));
  PetscCall(VecAXPBY(difference, scale, 0, best->answer));
  PetscCall(VecNorm(difference, NORM_2, &size));
  for (Trial *trial = trials; trial < trials + count; trial++) {
    if (!trial->answer) continue;
    PetscCall(VecWAXPY(difference, -1, best->answer, trial->answer));
    PetscCall(VecScale(difference, scale));
    PetscCall(VecNorm(difference, NORM_2, &trial->distance));
    if (size > 0) trial->distance /= size;
    if (MayWin(trial) && trial->seconds < (*fastest)->seconds) *fastest = trial;
  }
  PetscCall(VecDestroy(&difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int ByRank(const void *left, const void *right)
{
  const Trial *a = left, *b = right;

  if (a->solver.converged != b->solver.converged) return a->solver.converged ? -1 : 1;
  if (MayWin(a) != MayWin(b)) return MayWin(a) ? -1 : 1;
  if (a->solver.converged && a->seconds != b->seconds) return a->seconds < b->seconds ? -1 : 1;
  return (a->candidate > b->candidate) - (a->candidate < b->candidate);
}

static PetscErrorCode PrintTable(MPI_Comm comm, const Trial trials[], int count, const Candidate *author)
{
  const Trial *fastest = &trials[0], *rival = NULL;
  int          first_far = 0; /* its rank */

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(comm, "\nrank   seconds  iterations  true residual  distance  from    options\n"));
  for (int i = 0; i < count; i++) {
    const Trial *trial = &trials[i];
    const char  *from  = trial->candidate->is_stock ? "PETSc" : "plugin";

    if (!trial->solver.converged) {
      PetscCall(PetscPrintf(comm, "%4s  %-45s  %-6s  %s\n%61s%s\n", "-", "  failed", from, trial->candidate->options, "", trial->failure));
      continue;
    }
    PetscCall(PetscPrintf(comm, "%4d  %8.4f  %10" PetscInt_FMT "  %13.1e  %8.1e  %-6s  %s\n", i + 1, trial->seconds, trial->solver.iterations,
                          (double)trial->solver.residual, (double)trial->distance, from, trial->candidate->options));
    if (!rival && MayWin(trial) && trial->candidate->is_stock != fastest->candidate->is_stock) rival = trial;
    if (!first_far && !MayWin(trial)) first_far = i + 1;
  }
  if (!author) PetscFunctionReturn(PETSC_SUCCESS); /* none has converged */
  PetscCall(PetscPrintf(comm, "\n%-15s%s\n", "fastest", fastest->candidate->options));
  if (rival)
    PetscCall(PetscPrintf(comm, "%-15s%.1f times as fast as the best of %s\n", "", rival->seconds / fastest->seconds,
                          rival->candidate->is_stock ? "PETSc's own" : "the plugin's"));
  PetscCall(PetscPrintf(comm, "%-15s%s\n", "best answer", author->options));
  if (first_far)
    PetscCall(PetscPrintf(
        comm,
        "%-15sfrom rank %d on the answers are far from it, and cannot win: those solvers understate their error, or the system is singular or ill-conditioned\n",
        "note", first_far));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CompareSolvers(const LinearSystem *system, const Request *request, Mat *Z)
{
  Trial            trials[CANDIDATES] = {0}, *best = NULL;
  const Trial     *fastest    = NULL;
  int              count      = 0;
  PetscBool        too_costly = (PetscBool)(system->rows > (request->direct_limit < 0 ? DIRECT_LIMIT : request->direct_limit)), left_out = PETSC_FALSE;
  const Candidate *author = NULL;
  Vec              weights;

  PetscFunctionBeginUser;
  PetscCall(CreateMixture(system, &weights));
  for (size_t i = 0; i < CANDIDATES; i++) {
    PetscOptions added;
    PetscBool    allowed = PETSC_FALSE;

    left_out = (PetscBool)(candidates[i].factors && too_costly);
    if (left_out) break;
    PetscCall(TrialAddOptions(candidates[i].options, &added, &allowed));
    if (allowed) {
      Trial *trial = &trials[count++], *loser = trial;

      trial->candidate = &candidates[i];
      PetscCall(RunTrial(system, weights, TimeLimit(request, fastest), trial));
      if (HasBetterAnswer(trial, best)) {
        loser = best;
        best  = trial;
      }
      PetscCall(MeasureDistances(trials, count, best, &fastest));
      if (EndsFactoring(request, fastest, trial)) too_costly = PETSC_TRUE;
      if (loser) PetscCall(CommandSolverDestroy(&loser->solver));
    }
    PetscCall(TrialRemoveOptions(&added));
  }
  PetscCall(VecDestroy(&weights));
  for (int i = 0; i < count; i++) PetscCall(VecDestroy(&trials[i].answer));
  if (best) author = best->candidate;
  PetscCheck(
      count, system->comm, PETSC_ERR_USER_INPUT,
      "-compare has no solver that agrees with the options given. Leave out -ksp_type and -pc_type, or give -ksp_type richardson for the stationary methods");
  *Z = NULL;
  if (best) PetscCall(CommandSolverDestroyKeepingSolution(&best->solver, Z));
  qsort(trials, count, sizeof(Trial), ByRank);
  PetscCall(PrintTable(system->comm, trials, count, author));
  if (left_out)
    PetscCall(PetscPrintf(system->comm, "%-15sdirect solvers were left out to save time; -compare_direct_limit %" PetscInt_FMT " takes them in\n", "note",
                          system->rows));
  if (*Z) PetscCall(RefuseUnusedOptions(system->comm, AFTER_SET_UP));
  else
    PetscCall(
        PetscFPrintf(system->comm, PETSC_STDERR, "tscsp: no solver converged. Check that the matrix is not singular, or raise -ksp_rtol or -ksp_max_it\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
