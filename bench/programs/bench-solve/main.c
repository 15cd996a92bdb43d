#include "driver.h"

static const char help[] = "Times one solver, chosen by PETSc's options, on one problem. See bench/README.md.\n";

typedef struct {
  PetscInt  columns, frequencies, applications;
  PetscBool atOnce, linear, shuffled, newSources, bandwidth;
  PetscReal band[2];
} Task;

/* Sums over the frequencies and the columns; the residual is the worst, and the memory this rank's */
typedef struct {
  PetscLogDouble setUp, solve, apply, first; /* the last is for the first frequency */
  PetscInt       iterations;
  PetscReal      residual, resident, peak, bandwidth;
} Outcome;

static PetscErrorCode TaskSetFromOptions(Task *task)
{
  PetscInt  ends = 2;
  PetscBool sweeps;

  PetscFunctionBeginUser;
  *task = (Task){.columns = 1, .frequencies = 20};
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "What to time", NULL);
  PetscCall(PetscOptionsBoundedInt("-rhs", "Right-hand sides", NULL, task->columns, &task->columns, NULL, 1));
  PetscCall(PetscOptionsBool("-at_once", "Solve for them with KSPMatSolve()", NULL, task->atOnce, &task->atOnce, NULL));
  PetscCall(PetscOptionsRealArray("-sweep", "The first and the last frequency of a geometric sweep", NULL, task->band, &ends, &sweeps));
  PetscCall(PetscOptionsBoundedInt("-frequencies", "Frequencies of the sweep", NULL, task->frequencies, &task->frequencies, NULL, 2));
  PetscCall(PetscOptionsBool("-linear", "Space them evenly", NULL, task->linear, &task->linear, NULL));
  PetscCall(PetscOptionsBool("-shuffled", "Visit them in no order", NULL, task->shuffled, &task->shuffled, NULL));
  PetscCall(PetscOptionsBool("-new_sources", "Give each its own random right-hand sides", NULL, task->newSources, &task->newSources, NULL));
  PetscCall(PetscOptionsBoundedInt("-applications", "Time PCApply() too, as the best of so many", NULL, task->applications, &task->applications, NULL, 0));
  PetscCall(PetscOptionsBool("-bandwidth", "Measure that of the memory too", NULL, task->bandwidth, &task->bandwidth, NULL));
  PetscOptionsEnd();
  PetscCheck(!sweeps || (ends == 2 && task->band[0] > 0 && task->band[1] > 0), PETSC_COMM_WORLD, PETSC_ERR_ARG_WRONG,
             "-sweep takes two positive frequencies, as in -sweep 100,10000");
  if (!sweeps) task->frequencies = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Frequency(const Task *task, PetscInt k)
{
  const PetscInt64 stride = 7919; /* a prime, so that its multiples visit every frequency once */
  const PetscReal  share  = (PetscReal)(task->shuffled ? k * stride % task->frequencies : k) / (task->frequencies - 1);

  return task->linear ? task->band[0] + share * (task->band[1] - task->band[0]) : task->band[0] * PetscPowReal(task->band[1] / task->band[0], share);
}

/* Call with -1 to start the clock, and with +1 to add the time of the slowest rank */
static PetscErrorCode Clock(int sign, PetscLogDouble *seconds)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  *seconds += sign * MPI_Wtime();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(const Case *c, KSP *ksp)
{
  PetscBool blockDiagonal, minres;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetTolerances(*ksp, 1e-8, PETSC_CURRENT, PETSC_CURRENT, PETSC_CURRENT));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-block_pc_type", &blockDiagonal));
  if (blockDiagonal) PetscCall(UseBlockDiagonal(*ksp, &c->mesh));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscCall(PetscObjectTypeCompare((PetscObject)*ksp, KSPMINRES, &minres));
  if (minres) PetscCall(StopAtTrueResidual(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetSources(const Case *c, PetscInt firstSeed, Mat B)
{
  PetscInt count;
  Vec      b;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(B, NULL, &count));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(MatDenseGetColumnVecWrite(B, k, &b));
    PetscCall(CaseSetSource(c, firstSeed + k, b));
    PetscCall(MatDenseRestoreColumnVecWrite(B, k, &b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateColumns(const Case *c, Mat A, PetscInt count, Mat *B, Mat *X)
{
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, n, PETSC_DECIDE, PETSC_DETERMINE, count, NULL, B));
  PetscCall(SetSources(c, 0, *B));
  PetscCall(MatAssemblyBegin(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDuplicate(*B, MAT_COPY_VALUES, X)); /* resident before the solver starts */
  PetscCall(MatZeroEntries(*X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountIterations(KSP ksp, Outcome *outcome)
{
  PetscInt iterations;

  PetscFunctionBeginUser;
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  outcome->iterations += iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef PetscErrorCode ColumnFunction(KSP ksp, Vec b, Vec x, Outcome *outcome);

static PetscErrorCode ForEachColumn(ColumnFunction *function, KSP ksp, Mat B, Mat X, Outcome *outcome)
{
  PetscInt count;
  Vec      b, x;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(B, NULL, &count));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(MatDenseGetColumnVecRead(B, k, &b));
    PetscCall(MatDenseGetColumnVec(X, k, &x));
    PetscCall(function(ksp, b, x, outcome));
    PetscCall(MatDenseRestoreColumnVec(X, k, &x));
    PetscCall(MatDenseRestoreColumnVecRead(B, k, &b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveColumn(KSP ksp, Vec b, Vec x, Outcome *outcome)
{
  PetscFunctionBeginUser;
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(CountIterations(ksp, outcome));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckColumn(KSP ksp, Vec b, Vec x, Outcome *outcome)
{
  PetscReal residual;
  Mat       A;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(ModelTrueResidual(A, b, x, &residual));
  outcome->residual = PetscIsNanReal(residual) ? PETSC_INFINITY : PetscMax(outcome->residual, residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TimeApplication(KSP ksp, Vec b, Vec x, Outcome *outcome)
{
  PetscLogDouble seconds = 0;
  PC             pc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(Clock(-1, &seconds));
  PetscCall(PCApply(pc, b, x));
  PetscCall(Clock(1, &seconds));
  if (outcome->apply == 0 || seconds < outcome->apply) outcome->apply = seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a sweep, the assembly between two solves counts neither as time nor as memory */
static PetscErrorCode Solve(const Task *task, KSP ksp, Mat A, Mat B, Mat X, Outcome *outcome)
{
  PetscReal resident, peak;

  PetscFunctionBeginUser;
  PetscCall(MemoryRestartPeak(&resident));
  if (outcome->resident == 0) outcome->resident = resident;
  PetscCall(Clock(-1, &outcome->setUp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetUp(ksp));
  PetscCall(Clock(1, &outcome->setUp));
  PetscCall(Clock(-1, &outcome->solve));
  if (task->atOnce) {
    PetscCall(KSPMatSolve(ksp, B, X));
    PetscCall(CountIterations(ksp, outcome));
  } else PetscCall(ForEachColumn(SolveColumn, ksp, B, X, outcome));
  PetscCall(Clock(1, &outcome->solve));
  PetscCall(MemoryGetPeak(&peak));
  outcome->peak = PetscMax(outcome->peak, peak);
  PetscCall(ForEachColumn(CheckColumn, ksp, B, X, outcome));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(KSP ksp, Mat A, const Outcome *outcome, PetscBool converged)
{
  PetscInt    size, setUps, vectors;
  PetscBool   ours;
  const char *description = NULL;
  PC          pc;
  PetscReal   added = outcome->peak - outcome->resident, sums[2] = {outcome->peak, added};

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &added, 1, MPIU_REAL, MPIU_MAX, PETSC_COMM_WORLD));
  PetscCall(MatGetSize(A, &size, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "result n=%" PetscInt_FMT " setup=%.5f solve=%.5f total=%.5f iterations=%" PetscInt_FMT
                        " residual=%.2e converged=%d peak_mb=%.1f added_mb=%.1f rank_mb=%.1f",
                        PetscDefined(USE_COMPLEX) ? size : size / 2, outcome->setUp, outcome->solve, outcome->setUp + outcome->solve, outcome->iterations,
                        (double)outcome->residual, (int)converged, (double)sums[0], (double)sums[1], (double)added));
  if (outcome->first < outcome->setUp + outcome->solve) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " first=%.5f", outcome->first));
  if (outcome->apply > 0) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " apply=%.7f", outcome->apply));
  if (outcome->bandwidth > 0) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " bandwidth=%.2f", (double)outcome->bandwidth));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &ours, PCTSCSP, PCSCSP, PCMHSS, PCPMHSS, PCHSS, PCGSOR, PCPGSOR, PCPRESB, ""));
  if (ours) {
    PetscCall(PCSplittingGetSetUpCount(pc, &setUps));
    PetscCall(PCSplittingGetReuseVectors(pc, NULL, &vectors));
    if (vectors) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " vectors=%" PetscInt_FMT, vectors));
    PetscCall(PCSplittingGetDescription(pc, &description));
    description = strstr(description, "\nsubsystem");
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, " setups=%" PetscInt_FMT, setUps));
    if (description) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " | %.*s", (int)strcspn(description + 1, "\n"), description + 1));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Case      c;
  Task      task;
  Outcome   outcome = {0};
  KSP       ksp;
  PC        pc;
  Mat       A = NULL, B = NULL, X = NULL;
  PetscReal tolerance;
  PetscBool converged;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(TSCSPInitializePackage());
  PetscCall(CaseSetFromOptions(&c));
  PetscCall(TaskSetFromOptions(&task));
  PetscCall(CreateSolver(&c, &ksp));
  for (PetscInt k = 0; k < task.frequencies; k++) {
    if (task.frequencies == 1) PetscCall(CaseAssemble(&c, &A));
    else PetscCall(CaseSetFrequency(&c, Frequency(&task, k), &A));
    if (!B) PetscCall(CreateColumns(&c, A, task.columns, &B, &X));
    else if (task.newSources) PetscCall(SetSources(&c, k * task.columns, B));
    PetscCall(KSPGetPC(ksp, &pc));
    if (!k) PetscCall(MeshHandOver(&c.mesh, pc));
    PetscCall(Solve(&task, ksp, A, B, X, &outcome));
    if (!k) outcome.first = outcome.setUp + outcome.solve;
  }
  for (PetscInt k = 0; k < task.applications; k++) PetscCall(ForEachColumn(TimeApplication, ksp, B, X, &outcome));
  if (task.bandwidth) PetscCall(MeasureBandwidth(&outcome.bandwidth));
  PetscCall(KSPGetTolerances(ksp, &tolerance, NULL, NULL, NULL));
  converged = (PetscBool)(outcome.residual <= 1.01 * tolerance); /* a recurrence and the true residual differ by rounding */
  PetscCall(Report(ksp, A, &outcome, converged));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscCall(CaseDestroy(&c));
  PetscCall(PetscFinalize());
  return 0;
}
