#include "stationary.h"
#include "errors.h"
#include "history.h"
#include "trial.h"
#include "unused.h"

/* The paper's five come first, in the order of its tables */
static const PCType methods[] = {PCTSCSP, PCSCSP, PCMHSS, PCPMHSS, PCGSOR, PCPGSOR, PCHSS, PCPRESB};

/* The paper's conditions, each unless the user has given that option */
static const char *const conditions[][2] = {{"-ksp_rtol", "1e-6"}, {"-splitting_pc_type", PCCHOLESKY}};

typedef struct {
  const LinearSystem *system;
  const Request      *request;
  CommandSolver       solver; /* of the method whose turn it is */
  History             history;
  Output              output;
  int                 rows;
  char                spectrum[512]; /* the range of W^-1 T, or why there is none */
  PetscBool           has_range;
  double              best_seconds; /* 0 until a method has converged */
  PetscReal           best_residual;
  Mat                 Z; /* the answer that has it */
} Comparison;

typedef char Cell[32];

/* A negative value stands for none */
static const char *FormatCell(Cell cell, int digits, PetscReal value)
{
  if (value < 0) return "-";
  snprintf(cell, sizeof(Cell), "%.*g", digits, (double)value);
  return cell;
}

static PetscErrorCode SetConditions(MPI_Comm comm)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(comm, "%-15s-ksp_type richardson", "options"));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(conditions); k++) {
    const char *value;
    PetscBool   given;

    PetscCall(PetscOptionsFindPair(NULL, NULL, conditions[k][0], &value, &given));
    if (!given) PetscCall(PetscOptionsSetValue(NULL, conditions[k][0], value = conditions[k][1]));
    PetscCall(PetscPrintf(comm, " %s %s", conditions[k][0], value ? value : ""));
  }
  PetscCall(PetscPrintf(comm, "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A method that does not converge is a row of the table. An error is one of the matrix or the options, and would end every method. */
static PetscErrorCode Solve(Comparison *comparison, PCType method, double *seconds)
{
  CommandSolver *solver = &comparison->solver;

  PetscFunctionBeginUser;
  PetscCall(CommandSolverDestroy(solver));
  *solver = (CommandSolver){.name = method, .max_it = TRIAL_ITERATIONS, .time_limit = TrialTimeLimit(comparison->request, comparison->best_seconds)};
  PetscCall(CommandSolverCreate(comparison->system, solver));
  PetscCall(HistoryStart(solver, &comparison->history));
  PetscCall(CommandSolverSetUp(comparison->system, solver));
  PetscCall(CommandSolverRun(comparison->system, solver));
  *seconds = PetscMin(*seconds, solver->setup_seconds + solver->solve_seconds);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix that the theory does not cover may still be solved, so the library's refusal becomes a line of the report. The rate is then negative. */
static PetscReal PredictRate(Comparison *comparison)
{
  PetscReal lowest, highest, rate;

  if (TSCSPEstimateSpectrum(comparison->solver.ksp, &lowest, &highest, &rate)) {
    if (!comparison->spectrum[0]) snprintf(comparison->spectrum, sizeof(comparison->spectrum), "%s", ErrorsLastMessage());
    return -1;
  }
  if (!comparison->has_range)
    snprintf(comparison->spectrum, sizeof(comparison->spectrum), "the eigenvalues of W^-1 T lie in about [%.4g, %.4g]", (double)lowest, (double)highest);
  comparison->has_range = PETSC_TRUE;
  return rate;
}

/* The library has told of any other failure, with its cause */
static const char *Result(const CommandSolver *solver)
{
  if (solver->converged) return "converged";
  if (solver->timed_out) return "stopped by -compare_patience";
  if (solver->reason == KSP_DIVERGED_ITS) return "stopped by -ksp_max_it";
  return solver->reason == KSP_DIVERGED_DTOL || solver->reason == KSP_DIVERGED_NANORINF ? "diverged" : "failed";
}

static PetscErrorCode PrintRow(Comparison *comparison, PCType method, double seconds)
{
  static const char    format[] = "%-6s %10s %10s %10s %10s %11s %9s %14s  %s\n";
  const MPI_Comm       comm     = comparison->system->comm;
  const CommandSolver *solver   = &comparison->solver;
  const History       *history  = &comparison->history;
  PetscReal            alpha = -1, omega = -1, residual = solver->residual;
  Cell                 cells[4], iterations, time, left = "-";
  PC                   pc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(solver->ksp, &pc));
  if (strcmp(method, PCPRESB) != 0) PetscCall(PCSplittingGetAlpha(pc, &alpha));
  if (!strcmp(method, PCPGSOR)) PetscCall(PCSplittingGetOmega(pc, &omega));
  /* A failed solve marks its solution, which leaves the last residual that it has reported */
  if (!isfinite(residual) && history->count) residual = history->points[history->count - 1].residual;
  if (isfinite(residual)) snprintf(left, sizeof(left), "%.1e", (double)residual);
  snprintf(iterations, sizeof(iterations), "%" PetscInt_FMT, solver->iterations);
  snprintf(time, sizeof(time), "%.4f", seconds);
  const PetscReal predicted = PredictRate(comparison);

  if (!comparison->rows++) {
    PetscCall(PetscPrintf(comm, "\n"));
    PetscCall(PetscPrintf(comm, format, "method", "alpha", "omega", "predicted", "observed", "iterations", "seconds", "true residual", "result"));
  }
  PetscCall(PetscPrintf(comm, format, method, FormatCell(cells[0], 4, alpha), FormatCell(cells[1], 4, omega), FormatCell(cells[2], 3, predicted),
                        FormatCell(cells[3], 3, HistoryGetRate(history)), iterations, time, left, Result(solver)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunMethod(Comparison *comparison, PCType method)
{
  CommandSolver *solver  = &comparison->solver;
  double         seconds = INFINITY;

  PetscFunctionBeginUser;
  PetscCall(Solve(comparison, method, &seconds));
  if (solver->converged && seconds < BRIEF_SECONDS) PetscCall(Solve(comparison, method, &seconds));
  PetscCall(PrintRow(comparison, method, seconds));
  HistoryWrite(&comparison->history, method, &comparison->output);
  PetscCall(FaultRaise(comparison->system->comm, &comparison->output.fault));
  if (!solver->converged) PetscFunctionReturn(PETSC_SUCCESS);
  comparison->best_seconds = comparison->Z ? PetscMin(comparison->best_seconds, seconds) : seconds;
  if (comparison->Z && comparison->best_residual <= solver->residual) PetscFunctionReturn(PETSC_SUCCESS);
  comparison->best_residual = solver->residual;
  PetscCall(MatDestroy(&comparison->Z));
  PetscCall(CommandSolverDestroyKeepingSolution(solver, &comparison->Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunMethods(Comparison *comparison)
{
  const MPI_Comm comm   = comparison->system->comm;
  Output        *output = &comparison->output;

  PetscFunctionBeginUser;
  if (PetscGlobalRank == 0 && output->path[0]) OutputOpen(output);
  PetscCall(FaultRaise(comm, &output->fault));
  HistoryWriteHeader(output);
  PetscCall(SetConditions(comm));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(methods); k++) {
    char         options[64];
    PetscOptions added;
    PetscBool    allowed;

    PetscCall(PetscSNPrintf(options, sizeof(options), "-pc_type %s -ksp_norm_type unpreconditioned", methods[k]));
    PetscCall(TrialAddOptions(options, &added, &allowed));
    const PetscErrorCode error = allowed ? RunMethod(comparison, methods[k]) : PETSC_SUCCESS;

    PetscCall(TrialRemoveOptions(&added));
    PetscCall(error);
  }
  PetscCheck(comparison->rows, comm, PETSC_ERR_USER_INPUT,
             "-compare -ksp_type richardson runs the plugin's splittings, and goes by the true residual. Leave out -pc_type and -ksp_norm_type");
  PetscCall(PetscPrintf(comm, "\n%-15s%s\n", "spectrum", comparison->spectrum));
  PetscCall(RefuseUnusedOptions(comm, AFTER_SET_UP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CompareStationary(const LinearSystem *system, const Request *request, Mat *Z)
{
  Comparison           comparison = {.system = system, .request = request, .output = OutputOfHistory(request->history)};
  const PetscErrorCode error      = RunMethods(&comparison);

  PetscFunctionBeginUser;
  OutputClose(&comparison.output, error ? OUTPUT_DISCARDED : OUTPUT_COMPLETE);
  PetscCall(CommandSolverDestroy(&comparison.solver));
  PetscCall(HistoryFree(&comparison.history));
  *Z = comparison.Z;
  PetscCall(error);
  PetscCall(FaultRaise(system->comm, &comparison.output.fault));
  if (request->history[0]) PetscCall(PetscPrintf(system->comm, "%-15s%s\n", "history", request->history));
  if (!*Z)
    PetscCall(PetscFPrintf(system->comm, PETSC_STDERR,
                           "tscsp: no stationary method converged. Raise -ksp_max_it, or leave out -ksp_type richardson to compare the Krylov methods\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
