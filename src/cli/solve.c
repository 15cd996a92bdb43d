#include "solve.h"
#include "progress.h"

/* A norm squares numbers, and a double ends near 2^1022 and 2^-1022. A b within 2^300 of one leaves room for a small residual, and for the units of A. */
#define SAFE_EXPONENT 300

/* Reading the clock takes a reduction, so the time limit is tested once in so many iterations */
#define ITERATIONS_PER_CLOCK 10

/* All ranks take the slowest one's time, so that they decide alike */
static PetscErrorCode Elapsed(const CommandSolver *solver, double *seconds)
{
  PetscFunctionBeginUser;
  *seconds = MPI_Wtime() - solver->started;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, seconds, 1, MPI_DOUBLE, MPI_MAX, PetscObjectComm((PetscObject)solver->ksp)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Monitor(KSP ksp, PetscInt iteration, PetscReal norm, void *context)
{
  CommandSolver *solver = context;
  double         seconds;

  PetscFunctionBeginUser;
  Progress("%s: right-hand side %" PetscInt_FMT ", iteration %" PetscInt_FMT ", residual norm %.2e", solver->name, solver->column + 1, iteration, (double)norm);
  if (solver->time_limit <= 0 || (iteration + 1) % ITERATIONS_PER_CLOCK) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Elapsed(solver, &seconds));
  solver->timed_out = (PetscBool)(seconds > solver->time_limit);
  /* Some methods read -ksp_max_it only once, but each tests for divergence at every step */
  if (solver->timed_out) PetscCall(KSPSetTolerances(ksp, PETSC_CURRENT, PETSC_CURRENT, PETSC_MACHINE_EPSILON, PETSC_CURRENT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's test may be of the preconditioned residual, and pass too early. The solver then goes on until the library accepts its iterate. */
static PetscErrorCode ConvergedAndAccepted(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  KSPConvergedReason verdict;
  CommandSolver     *solver;

  PetscFunctionBeginUser;
  PetscCall(KSPGetApplicationContext(ksp, &solver));
  PetscCall(KSPConvergedDefault(ksp, iteration, norm, reason, context));
  if ((*reason != KSP_CONVERGED_RTOL && *reason != KSP_CONVERGED_ATOL) || solver->timed_out) PetscFunctionReturn(PETSC_SUCCESS);
  const KSPConvergedReason own    = *reason;
  const double             before = MPI_Wtime();

  /* This is the KSP's own field. While it is set, a recent PETSc takes the solve for finished and builds no iterate. */
  *reason = KSP_CONVERGED_ITERATING;
  PetscCall(KSPBuildSolution(ksp, solver->iterate, NULL));
  PetscCall(TSCSPCheckSolution(ksp, PETSC_FALSE, solver->b, solver->iterate, &verdict, NULL));
  *reason = verdict > 0 ? own : verdict;
  solver->started += MPI_Wtime() - before; /* not the solver's time */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCIsSplitting(PC pc, PetscBool *is_splitting)
{
  return PetscObjectTypeCompareAny((PetscObject)pc, is_splitting, PCTSCSP, PCSCSP, PCMHSS, PCPMHSS, PCHSS, PCGSOR, PCPGSOR, PCPRESB, "");
}

/* Gives the library's test to a solver that does not have it already */
static PetscErrorCode SetConvergenceTest(CommandSolver *solver)
{
  __typeof__(KSPConvergedDefault)        *test;
  __typeof__(KSPConvergedDefaultDestroy) *destroy; /* its argument differs between PETSc's versions */
  void                                   *context;
  PetscBool                               is_tscsp, is_splitting, true_residual = PETSC_TRUE;
  PC                                      pc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PCIsSplitting(pc, &is_splitting));
  PetscCall(PetscObjectTypeCompare((PetscObject)solver->ksp, KSPTSCSP, &is_tscsp));
  if (is_splitting) PetscCall(PetscOptionsGetBool(NULL, NULL, "-pc_splitting_true_residual", &true_residual, NULL));
  solver->is_plugin = (PetscBool)(is_tscsp || (is_splitting && true_residual));
  if (solver->is_plugin) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPSetApplicationContext(solver->ksp, solver));
  PetscCall(KSPGetAndClearConvergenceTest(solver->ksp, &test, &context, &destroy));
  PetscCall(KSPSetConvergenceTest(solver->ksp, test == KSPConvergedDefault ? ConvergedAndAccepted : test, context, destroy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A named PC gets GMRES. That must be flexible around an inner Krylov method, and in complex arithmetic around a PC that is linear over the reals only. */
static PetscErrorCode ChooseKSPType(KSPType *type)
{
  static const char *const real_linear[] = {PCGSOR, PCPGSOR, PCPRESB};
  char                     pc_type[32] = "", inner_type[32] = KSPPREONLY;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-pc_type", pc_type, sizeof(pc_type), NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-splitting_ksp_type", inner_type, sizeof(inner_type), NULL));
  *type = pc_type[0] ? KSPGMRES : KSPTSCSP;
  if (strcmp(inner_type, KSPPREONLY) != 0) *type = KSPFGMRES;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(real_linear); i++)
    if (PetscDefined(USE_COMPLEX) && !strcmp(pc_type, real_linear[i])) *type = KSPFGMRES;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CommandSolverCreate(const LinearSystem *system, CommandSolver *solver)
{
  PC        pc;
  KSPType   type = NULL;
  PetscBool has_reuse, has_rtol, has_atol, has_componentwise;
  PetscReal rtol = 1e-8, atol = 0; /* the default of KSPTSCSP, here for every solver */

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(system->comm, &solver->ksp));
  solver->started = MPI_Wtime();
  if (system->A) PetscCall(KSPSetOperators(solver->ksp, system->A, system->A));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PCSetType(pc, PCTSCSP));
  PetscCall(ChooseKSPType(&type));
  const PetscBool sweeps = (PetscBool)(system->terms[0] != NULL);

  /* No absolute tolerance: it would call z = 0 the solution of a system in small units. KSPPREONLY would not read the options. */
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-ksp_rtol", &rtol, &has_rtol));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-ksp_atol", &atol, &has_atol));
  PetscCall(KSPSetTolerances(solver->ksp, rtol, atol, PETSC_CURRENT, solver->max_it ? solver->max_it : PETSC_CURRENT));
  PetscCall(KSPSetType(solver->ksp, type));
  PetscCall(KSPMonitorSet(solver->ksp, Monitor, solver, NULL));
  PetscCall(KSPSetFromOptions(solver->ksp));
  PetscCall(SetConvergenceTest(solver));
#if HAVE_DIAGONAL_SCALE
  /* Else -ksp_diagonal_scale would leave A and b scaled, and the residual would be of another system */
  PetscCall(KSPSetDiagonalScaleFix(solver->ksp, PETSC_TRUE));
#endif
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_splitting_reuse", &has_reuse));
  if (sweeps && !has_reuse) PetscCall(PCSplittingSetReuse(pc, PETSC_TRUE));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_splitting_componentwise", &has_componentwise));
  /* The solvers of -compare, which have a limit, all stop at the same tolerance */
  if (!has_componentwise) PetscCall(PCSplittingSetComponentwise(pc, (PetscBool)(!has_rtol && !has_atol && !solver->max_it)));
  if (!PetscDefined(USE_COMPLEX) && !system->is_as_stored) {
    PetscCall(PCSplittingSetLayout(pc, PC_SPLITTING_LAYOUT_INTERLEAVED));
    PetscCall(PCSplittingSetForm(pc, PC_SPLITTING_FORM_ROTATION));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CommandSolverSetUp(const LinearSystem *system, CommandSolver *solver)
{
  PetscFunctionBeginUser;
  Progress("%s: setting up", solver->name);
  PetscCall(KSPSetUp(solver->ksp));
  PetscCall(KSPSetUpOnBlocks(solver->ksp));
  PetscCall(Elapsed(solver, &solver->setup_seconds));
  PetscCall(MatDuplicate(system->B, MAT_DO_NOT_COPY_VALUES, &solver->Z));
  PetscCall(MatCreateVecs(system->A, &solver->z, &solver->b));
  if (!solver->is_plugin) PetscCall(VecDuplicate(solver->z, &solver->iterate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Enters the column that has just been solved in the solver's record */
static PetscErrorCode Record(CommandSolver *solver)
{
  KSPConvergedReason verdict = KSP_CONVERGED_ITERATING;
  PetscReal          rtol, atol, b_norm, residual;
  PetscInt           iterations;

  PetscFunctionBeginUser;
  PetscCall(KSPGetConvergedReason(solver->ksp, &solver->reason));
  PetscCall(KSPGetIterationNumber(solver->ksp, &iterations));
  PetscCall(KSPGetTolerances(solver->ksp, &rtol, &atol, NULL, NULL));
  PetscCall(VecNorm(solver->b, NORM_2, &b_norm));
  solver->tolerance = b_norm > 0 ? PetscMax(rtol, atol / b_norm) : rtol;
  /* KSP_CONVERGED_ITS comes from a method that has tested nothing */
  const PetscBool is_accepted = (PetscBool)(solver->is_plugin && solver->reason > 0 && solver->reason != KSP_CONVERGED_ITS);
  const double    before      = MPI_Wtime();

  PetscCall(TSCSPCheckSolution(solver->ksp, PETSC_FALSE, solver->b, solver->z, NULL, &residual));
  /* For an answer that is accepted already, this only tells the report why its residual is so large */
  if (solver->reason > 0 && (!is_accepted || residual > solver->tolerance))
    PetscCall(TSCSPCheckSolution(solver->ksp, PETSC_FALSE, solver->b, solver->z, &verdict, NULL));
  solver->started += MPI_Wtime() - before; /* not the solver's time */
  solver->converged = (PetscBool)(is_accepted || verdict > 0);
  if (verdict == KSP_CONVERGED_HAPPY_BREAKDOWN) solver->at_rounding = PETSC_TRUE;
  solver->iterations = PetscMax(solver->iterations, iterations);
  if (PetscIsNanReal(residual)) residual = INFINITY;
  if ((!solver->converged && !solver->block_failed) || residual > solver->residual) solver->residual = residual;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The power of two that brings a column with this largest entry into the safe range. A norm that underflows would make z = 0 pass for the solution. */
static PetscReal SafeScale(PetscReal largest)
{
  int exponent;

  frexp(largest, &exponent);
  return ldexp(1, PetscClipInterval(exponent, -SAFE_EXPONENT, SAFE_EXPONENT) - exponent);
}

static PetscErrorCode SolveColumn(CommandSolver *solver, PetscReal scale)
{
  PetscReal atol;
  Vec       column;

  PetscFunctionBeginUser;
  PetscCall(KSPGetTolerances(solver->ksp, NULL, &atol, NULL, NULL));
  PetscCall(KSPSetTolerances(solver->ksp, PETSC_CURRENT, scale * atol, PETSC_CURRENT, PETSC_CURRENT));
  PetscCall(VecScale(solver->b, scale));
  PetscCall(VecScale(solver->z, scale));
  PetscCall(KSPSolve(solver->ksp, solver->b, solver->z));
  PetscCall(Record(solver));
  PetscCall(KSPSetTolerances(solver->ksp, PETSC_CURRENT, atol, PETSC_CURRENT, PETSC_CURRENT));
  PetscCall(MatDenseGetColumnVecWrite(solver->Z, solver->column, &column));
  PetscCall(VecAXPBY(column, 1 / scale, 0, solver->z));
  PetscCall(MatDenseRestoreColumnVecWrite(solver->Z, solver->column, &column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stops at the first column that fails, where that is known */
PetscErrorCode CommandSolverRun(const LinearSystem *system, CommandSolver *solver)
{
  PetscBool as_block = PETSC_FALSE;

  PetscFunctionBeginUser;
  solver->iterations  = 0;
  solver->residual    = 0;
  solver->at_rounding = PETSC_FALSE;
  /* PETSc's own methods would loop over the columns, and tell only of the last */
  if (system->columns > 1) PetscCall(PetscObjectTypeCompare((PetscObject)solver->ksp, KSPTSCSP, &as_block));
  for (PetscInt column = 0; column < system->columns; column++) {
    if (SafeScale(system->largest[column]) != 1) as_block = PETSC_FALSE;
  }
  if (as_block) {
    Progress("%s: %" PetscInt_FMT " right-hand sides at once", solver->name, system->columns);
    PetscCall(KSPMatSolve(solver->ksp, system->B, solver->Z));
    PetscCall(KSPGetConvergedReason(solver->ksp, &solver->reason));
  }
  solver->block_failed = (PetscBool)(as_block && solver->reason <= 0);
  for (solver->column = 0; solver->column < system->columns; solver->column++) {
    PetscCall(MatGetColumnVector(system->B, solver->b, solver->column));
    PetscCall(MatGetColumnVector(solver->Z, solver->z, solver->column));
    PetscCall(as_block ? Record(solver) : SolveColumn(solver, SafeScale(system->largest[solver->column])));
    if (!solver->converged && !solver->block_failed) break;
  }
  PetscCall(Elapsed(solver, &solver->solve_seconds));
  solver->solve_seconds -= solver->setup_seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CommandSolverDestroy(CommandSolver *solver)
{
  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(&solver->ksp));
  PetscCall(MatDestroy(&solver->Z));
  PetscCall(VecDestroy(&solver->b));
  PetscCall(VecDestroy(&solver->z));
  PetscCall(VecDestroy(&solver->iterate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CommandSolverDestroyKeepingSolution(CommandSolver *solver, Mat *Z)
{
  PetscFunctionBeginUser;
  *Z        = solver->Z;
  solver->Z = NULL;
  PetscCall(CommandSolverDestroy(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}
