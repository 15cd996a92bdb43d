/* Runs one solver. It has converged if it says so, and the true residual meets the tolerance or is down to rounding. */
#include "command.h"

/* A solver that tests another norm may stop short of the tolerance; it then gets this many solves for a correction */
enum {
  MAX_CORRECTIONS = 3
};

/* All ranks take the slowest one's time, so that they decide alike */
static PetscErrorCode Elapsed(const Solver *solver, double *seconds)
{
  PetscFunctionBeginUser;
  *seconds = MPI_Wtime() - solver->started;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, seconds, 1, MPI_DOUBLE, MPI_MAX, PetscObjectComm((PetscObject)solver->ksp)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Watch(KSP ksp, PetscInt iteration, PetscReal norm, void *context)
{
  Solver *solver = context;
  double  seconds;

  PetscFunctionBeginUser;
  Progress("%s: right-hand side %" PetscInt_FMT ", iteration %" PetscInt_FMT ", residual norm %.2e", solver->name, solver->column + 1, iteration, (double)norm);
  if (solver->time_limit <= 0 || iteration % 10 != 9) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Elapsed(solver, &seconds));
  solver->timed_out = (PetscBool)(seconds > solver->time_limit);
  /* Some methods read -ksp_max_it only once, but each tests for divergence at every step */
  if (solver->timed_out) PetscCall(KSPSetTolerances(ksp, PETSC_CURRENT, PETSC_CURRENT, PETSC_MACHINE_EPSILON, PETSC_CURRENT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In complex arithmetic plain GMRES cannot work with a method that is linear over the reals only, nor in any with an inner Krylov method */
static PetscErrorCode NeedsFlexibleMethod(PetscBool *needs)
{
  static const char *const real_linear[] = {PCGSOR, PCPGSOR, PCPRESB};
  char                     pc_type[32] = "", inner_type[32] = KSPPREONLY;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-pc_type", pc_type, sizeof(pc_type), NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-splitting_ksp_type", inner_type, sizeof(inner_type), NULL));
  *needs = (PetscBool)(strcmp(inner_type, KSPPREONLY) != 0);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(real_linear); i++)
    if (PetscDefined(USE_COMPLEX) && !strcmp(pc_type, real_linear[i])) *needs = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverCreate(const LinearSystem *system, Solver *solver)
{
  PC        pc;
  PetscBool flexible = PETSC_FALSE, has_pc_type, has_reuse;
  PetscReal rtol = 1e-8, atol = 0;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(system->comm, &solver->ksp));
  solver->started = MPI_Wtime();
  if (system->A) PetscCall(KSPSetOperators(solver->ksp, system->A, system->A));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PCSetType(pc, PCTSCSP));
  PetscCall(NeedsFlexibleMethod(&flexible));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_type", &has_pc_type));
  const PetscBool sweeps = (PetscBool)(system->terms[0] != NULL);

  /* No absolute tolerance: it would call z = 0 the solution of a system in small units. KSPPREONLY would not read the options. */
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-ksp_rtol", &rtol, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-ksp_atol", &atol, NULL));
  PetscCall(KSPSetTolerances(solver->ksp, rtol, atol, PETSC_CURRENT, solver->max_it ? solver->max_it : PETSC_CURRENT));
  PetscCall(KSPSetType(solver->ksp, flexible ? KSPFGMRES : sweeps && !has_pc_type ? KSPTSCSP : KSPGMRES));
  PetscCall(KSPMonitorSet(solver->ksp, Watch, solver, NULL));
  PetscCall(KSPSetFromOptions(solver->ksp));
#if HAVE_DIAGONAL_SCALE
  /* Else -ksp_diagonal_scale would leave A and b scaled, and the residual would be of another system */
  PetscCall(KSPSetDiagonalScaleFix(solver->ksp, PETSC_TRUE));
#endif
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_splitting_reuse", &has_reuse));
  if (sweeps && !has_reuse) PetscCall(PCSplittingSetReuse(pc, PETSC_TRUE));
  if (!PetscDefined(USE_COMPLEX) && !system->is_block_form) {
    PetscCall(PCSplittingSetLayout(pc, PC_SPLITTING_LAYOUT_INTERLEAVED));
    PetscCall(PCSplittingSetForm(pc, PC_SPLITTING_FORM_ROTATION));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSetUp(const LinearSystem *system, Solver *solver)
{
  PetscFunctionBeginUser;
  Progress("%s: setting up", solver->name);
  PetscCall(KSPSetUp(solver->ksp));
  PetscCall(KSPSetUpOnBlocks(solver->ksp));
  PetscCall(Elapsed(solver, &solver->setup_seconds));
  PetscCall(MatDuplicate(system->B, MAT_DO_NOT_COPY_VALUES, &solver->Z));
  PetscCall(MatCreateVecs(system->A, &solver->z, &solver->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes z from the solve that has just ended with this reason and count, corrects it if need be, and enters it in the solver's record */
static PetscErrorCode Confirm(const LinearSystem *system, Solver *solver, Vec b, Vec z, KSPConvergedReason reason, PetscInt iterations)
{
  PetscReal rtol, atol, b_norm, r_norm, previous = PETSC_MAX_REAL;
  PetscInt  max_it, more;
  PetscBool meets, by_rounding = PETSC_FALSE;
  Vec       r, correction;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(system->A, &correction, &r));
  PetscCall(KSPGetTolerances(solver->ksp, &rtol, &atol, NULL, &max_it));
  PetscCall(SafeNorm(b, correction, &b_norm));
  const PetscReal target = PetscMax(rtol * b_norm, atol);

  for (int round = 0;; round++) {
    PetscCall(MatResidual(system->A, b, z, r));
    PetscCall(SafeNorm(r, correction, &r_norm));
    if (r_norm > target && isfinite(r_norm) && reason > 0) {
      const double before = MPI_Wtime();

      PetscCall(JudgeRounding(solver->ksp, b, z, r, target, &by_rounding));
      solver->started += MPI_Wtime() - before; /* that was the command's work */
    }
    meets = (PetscBool)(r_norm <= target || by_rounding);
    if (meets || reason <= 0 || reason == KSP_CONVERGED_ITS) break;
    if (round == MAX_CORRECTIONS || !(r_norm < previous) || iterations >= max_it || solver->timed_out) break;
    previous = r_norm;
    /* VecScale() would keep the cached norm, which may have underflowed */
    PetscCall(VecAXPBY(correction, 1 / PetscMax(r_norm, 1 / PETSC_MAX_REAL), 0, r));
    PetscCall(VecCopy(correction, r));
    PetscCall(VecZeroEntries(correction));
    PetscCall(KSPSetTolerances(solver->ksp, target / r_norm / 4, 0, PETSC_CURRENT, max_it - iterations));
    PetscCall(KSPSolve(solver->ksp, r, correction));
    PetscCall(KSPSetTolerances(solver->ksp, rtol, atol, PETSC_CURRENT, max_it));
    PetscCall(KSPGetConvergedReason(solver->ksp, &reason));
    PetscCall(KSPGetIterationNumber(solver->ksp, &more));
    PetscCall(VecAXPY(z, r_norm, correction));
    iterations += more;
  }
  const PetscReal residual = PetscIsNanReal(r_norm) ? INFINITY : b_norm > 0 ? r_norm / b_norm : r_norm;

  solver->converged = (PetscBool)(reason > 0 && meets && !PetscIsInfOrNanReal(r_norm));
  if (by_rounding) solver->at_rounding = PETSC_TRUE;
  solver->reason     = reason;
  solver->tolerance  = b_norm > 0 ? target / b_norm : rtol;
  solver->iterations = PetscMax(solver->iterations, iterations);
  if (!solver->converged || residual > solver->residual) solver->residual = residual;
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stops at the first column that fails */
PetscErrorCode SolverRun(const LinearSystem *system, Solver *solver)
{
  KSPConvergedReason reason     = KSP_CONVERGED_ITERATING;
  PetscInt           iterations = 0;
  PetscBool          as_block   = PETSC_FALSE;

  PetscFunctionBeginUser;
  solver->iterations  = 0;
  solver->residual    = 0;
  solver->at_rounding = PETSC_FALSE;
  /* PETSc's own methods would loop over the columns, and tell only of the last */
  if (system->columns > 1) PetscCall(PetscObjectTypeCompare((PetscObject)solver->ksp, KSPTSCSP, &as_block));
  if (as_block) {
    Progress("%s: %" PetscInt_FMT " right-hand sides at once", solver->name, system->columns);
    PetscCall(KSPMatSolve(solver->ksp, system->B, solver->Z));
  }
  for (solver->column = 0; solver->column < system->columns; solver->column++) {
    Vec column;

    PetscCall(MatGetColumnVector(system->B, solver->b, solver->column));
    PetscCall(MatGetColumnVector(solver->Z, solver->z, solver->column));
    if (!as_block) PetscCall(KSPSolve(solver->ksp, solver->b, solver->z));
    if (!as_block || solver->column == 0) {
      PetscCall(KSPGetConvergedReason(solver->ksp, &reason));
      PetscCall(KSPGetIterationNumber(solver->ksp, &iterations));
    }
    PetscCall(Confirm(system, solver, solver->b, solver->z, reason, iterations));
    PetscCall(MatDenseGetColumnVecWrite(solver->Z, solver->column, &column));
    PetscCall(VecCopy(solver->z, column));
    PetscCall(MatDenseRestoreColumnVecWrite(solver->Z, solver->column, &column));
    if (!solver->converged) break;
  }
  PetscCall(Elapsed(solver, &solver->solve_seconds));
  solver->solve_seconds -= solver->setup_seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverDestroy(Solver *solver)
{
  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(&solver->ksp));
  PetscCall(MatDestroy(&solver->Z));
  PetscCall(VecDestroy(&solver->b));
  PetscCall(VecDestroy(&solver->z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverDestroyKeepingSolution(Solver *solver, Mat *Z)
{
  PetscFunctionBeginUser;
  *Z        = solver->Z;
  solver->Z = NULL;
  PetscCall(SolverDestroy(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}
