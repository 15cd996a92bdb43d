#include "sweep.h"
#include "output.h"
#include "report.h"
#include "terms.h"
#include "unused.h"

typedef struct {
  LinearSystem  *system;
  const Request *request;
  CommandSolver  solver;
  Output         output;
  char           name[64];                  /* of the solver, for the progress */
  PetscInt       probes;                    /* for each source */
  double (*responses)[2];                   /* the real and the imaginary part, source by source */
  PetscInt  iterations, iterated, failures; /* the sum over the frequencies, and how many have iterated and failed */
  PetscReal residual;                       /* the worst of those that have converged */
} Sweep;

static PetscReal Omega(const Request *request, PetscInt k)
{
  const PetscReal share = (PetscReal)k / PetscMax(request->frequencies - 1, 1), first = request->band[0], last = request->band[1];
  const PetscReal value = request->linear ? (1 - share) * first + share * last : PetscPowReal(first, 1 - share) * PetscPowReal(last, share);

  return request->hertz ? 2 * PETSC_PI * value : value;
}

/* p^T z, with no conjugate. A complex array and an interleaved real one are the same reals in the same order. */
static PetscErrorCode FindResponses(Sweep *sweep)
{
  const LinearSystem *system = sweep->system;
  const Mat           P      = system->probes ? system->probes : system->B;
  const PetscScalar  *probes, *solutions;
  PetscInt            rows, probe_stride, stride;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(P, &rows, NULL));
  PetscCall(MatDenseGetLDA(P, &probe_stride));
  PetscCall(MatDenseGetLDA(sweep->solver.Z, &stride));
  PetscCall(MatDenseGetArrayRead(P, &probes));
  PetscCall(MatDenseGetArrayRead(sweep->solver.Z, &solutions));
  PetscCall(PetscArrayzero(sweep->responses, system->columns * sweep->probes));
  for (PetscInt k = 0; k < system->columns * sweep->probes && rows; k++) {
    const size_t     source = k / sweep->probes, probe = system->probes ? (size_t)(k % sweep->probes) : source;
    const PetscReal *p = (const PetscReal *)(probes + probe * probe_stride), *z = (const PetscReal *)(solutions + source * stride);

    for (size_t i = 0; i < (size_t)rows * (PetscDefined(USE_COMPLEX) ? 2 : 1); i += 2) {
      sweep->responses[k][0] += p[i] * z[i] - p[i + 1] * z[i + 1];
      sweep->responses[k][1] += p[i] * z[i + 1] + p[i + 1] * z[i];
    }
  }
  PetscCall(MatDenseRestoreArrayRead(sweep->solver.Z, &solutions));
  PetscCall(MatDenseRestoreArrayRead(P, &probes));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sweep->responses, (int)(2 * system->columns * sweep->probes), MPI_DOUBLE, MPI_SUM, system->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A frequency that has failed has no response */
static void WriteRows(Sweep *sweep, PetscReal omega)
{
  const CommandSolver *solver = &sweep->solver;
  Output              *output = &sweep->output;

  for (PetscInt k = 0; k < sweep->system->columns * sweep->probes && output->stream && !output->fault.text[0]; k++) {
    const PetscInt source = k / sweep->probes, probe = sweep->system->probes ? k % sweep->probes : source;
    char           response[64] = ",";

    if (solver->converged) snprintf(response, sizeof(response), "%.16e,%.16e", sweep->responses[k][0], sweep->responses[k][1]);
    const int written = gzprintf(output->stream, "%.16e,%.16e,%" PetscInt_FMT ",%" PetscInt_FMT ",%s,%" PetscInt_FMT ",%.2e\n", (double)omega,
                                 (double)(omega / (2 * PETSC_PI)), source + 1, probe + 1, response, solver->iterations, (double)solver->residual);

    if (written <= 0) OutputFail(output);
  }
}

/* The output starts only once the options are known to be right */
static PetscErrorCode SetUp(Sweep *sweep)
{
  const MPI_Comm comm   = sweep->system->comm;
  Output        *output = &sweep->output;

  PetscFunctionBeginUser;
  PetscCall(CommandSolverSetUp(sweep->system, &sweep->solver));
  PetscCall(RefuseUnusedOptions(comm, AFTER_SET_UP));
  if (PetscGlobalRank == 0 && output->path[0]) OutputOpen(output);
  PetscCall(FaultRaise(comm, &output->fault));
  if (output->stream) gzputs(output->stream, "omega,hertz,source,probe,real,imaginary,iterations,residual\n");
  if (output->partial[0]) PetscCall(PetscPrintf(PETSC_COMM_SELF, "%-15s%s\n", "rows so far", output->partial));
  PetscCall(PetscPrintf(comm, "%-14s %14s %14s %11s\n", sweep->request->hertz ? "hertz" : "omega", "real", "imaginary", "iterations"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAt(Sweep *sweep, PetscInt k)
{
  const MPI_Comm  comm  = sweep->system->comm;
  const PetscReal omega = Omega(sweep->request, k), shown = sweep->request->hertz ? omega / (2 * PETSC_PI) : omega;
  CommandSolver  *solver = &sweep->solver;
  char            text[64];

  PetscFunctionBeginUser;
  snprintf(sweep->name, sizeof(sweep->name), "frequency %" PetscInt_FMT " of %" PetscInt_FMT, k + 1, sweep->request->frequencies);
  PetscCall(LinearSystemSetFrequency(sweep->system, omega));
  PetscCall(KSPSetOperators(solver->ksp, sweep->system->A, sweep->system->A));
  if (!k) PetscCall(SetUp(sweep));
  PetscCall(CommandSolverRun(sweep->system, solver));
  sweep->iterations += solver->iterations;
  sweep->iterated += solver->iterations > 0;
  if (solver->converged) {
    PetscCall(FindResponses(sweep));
    sweep->residual = PetscMax(sweep->residual, solver->residual);
    snprintf(text, sizeof(text), "%14.6e %14.6e", sweep->responses[0][0], sweep->responses[0][1]);
  } else {
    sweep->failures++;
    snprintf(text, sizeof(text), " at %s %g", sweep->request->hertz ? "hertz" : "omega", (double)shown);
    PetscCall(ReportFailure(comm, solver, text));
  }
  WriteRows(sweep, omega);
  OutputCommit(&sweep->output);
  PetscCall(PetscPrintf(comm, "%-14.6e %29s %11" PetscInt_FMT "\n", (double)shown, solver->converged ? text : "failed", solver->iterations));
  PetscCall(FaultRaise(comm, &sweep->output.fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Summarise(const Sweep *sweep)
{
  const MPI_Comm       comm   = sweep->system->comm;
  const PetscInt       count  = sweep->request->frequencies;
  const CommandSolver *solver = &sweep->solver;

  PetscFunctionBeginUser;
  PetscCall(ReportMethod(comm, solver->ksp));
  PetscCall(PetscPrintf(comm, "%-15s%" PetscInt_FMT ", at %" PetscInt_FMT " of %" PetscInt_FMT " frequencies\n", "iterations", sweep->iterations,
                        sweep->iterated, count));
  if (sweep->failures < count) PetscCall(PetscPrintf(comm, "%-15s%.2e (the worst that has converged)\n", "true residual", (double)sweep->residual));
  PetscCall(PetscPrintf(comm, "%-15s%.3f s\n", "time", solver->setup_seconds + solver->solve_seconds));
  if (sweep->failures) PetscCall(PetscPrintf(comm, "%-15sfailed at %" PetscInt_FMT " of %" PetscInt_FMT " frequencies\n", "result", sweep->failures, count));
  else PetscCall(PetscPrintf(comm, "%-15s%s\n", "result", "converged"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAll(Sweep *sweep)
{
  PetscFunctionBeginUser;
  PetscCall(CommandSolverCreate(sweep->system, &sweep->solver));
  for (PetscInt k = 0; k < sweep->request->frequencies; k++) PetscCall(SolveAt(sweep, k));
  PetscCall(Summarise(sweep));
  PetscCall(CommandSolverDestroy(&sweep->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepAndReport(LinearSystem *system, const Request *request, PetscBool *converged)
{
  Sweep          sweep = {.system = system, .request = request, .output = OutputOfSolution(request->output), .probes = 1};
  PetscErrorCode error;

  PetscFunctionBeginUser;
  sweep.solver.name = sweep.name;
  if (system->probes) PetscCall(MatGetSize(system->probes, NULL, &sweep.probes));
  PetscCheck((double)system->columns * sweep.probes < INT_MAX / 2, system->comm, PETSC_ERR_USER_INPUT,
             "%" PetscInt_FMT " sources and %" PetscInt_FMT " probes make too many responses. Give fewer at a time", system->columns, sweep.probes);
  PetscCall(PetscMalloc1(system->columns * sweep.probes, &sweep.responses));
  error               = SolveAll(&sweep);
  const bool complete = !error && !sweep.failures;

  OutputClose(&sweep.output, complete ? OUTPUT_COMPLETE : sweep.failures < request->frequencies ? OUTPUT_PARTIAL : OUTPUT_DISCARDED);
  PetscCall(PetscFree(sweep.responses));
  PetscCall(error);
  PetscCall(FaultRaise(system->comm, &sweep.output.fault));
  if (complete && request->output[0]) PetscCall(PetscPrintf(system->comm, "%-15s%s\n", "response", request->output));
  *converged = (PetscBool)!sweep.failures;
  PetscFunctionReturn(PETSC_SUCCESS);
}
