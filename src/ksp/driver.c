#include "ksp/driver.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

/* One solve. B and X are NULL for the KSP's own two vectors. */
typedef struct {
  KSP        ksp;
  Iteration *it;
  Mat        B, X;
  PetscInt   columns, limit;
  PetscReal *targets;   /* the squared tolerance of each column of B */
  PetscInt   monitored; /* the last iteration that the monitors have seen */
} Solve;

static PetscErrorCode AddCorrection(KSP ksp, PetscInt column, Pair correction[], Vec scratch, Vec x)
{
  KSP_TSCSP   *tscsp = (KSP_TSCSP *)ksp->data;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(scratch, &values));
  PetscCall(SystemExtend(&tscsp->iteration.splitting->system, ksp->transpose_solve, correction, BlockColumn(tscsp->held, column), values));
  PetscCall(VecRestoreArrayWrite(scratch, &values));
  PetscCall(VecAXPY(x, 1, scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPBuildSolution_TSCSP(KSP ksp, Vec target, Vec *solution)
{
  KSP_TSCSP       *tscsp = (KSP_TSCSP *)ksp->data;
  const Iteration *it    = &tscsp->iteration;
  Block            copy  = {0};

  PetscFunctionBegin;
  if (!target && it->steps && !tscsp->built) PetscCall(VecDuplicate(ksp->vec_sol, &tscsp->built));
  if (!target) target = it->steps ? tscsp->built : ksp->vec_sol;
  if (solution) *solution = target;
  if (target != ksp->vec_sol) PetscCall(VecCopy(ksp->vec_sol, target));
  if (!it->steps) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BlockReserve(&copy, it->z.rows, 1));
  PetscCall(BlockCopy((Block){it->z.values, it->z.rows, 1}, copy));
  PetscCall(AddCorrection(ksp, 0, copy.values, ksp->work[0], target));
  PetscCall(BlockFree(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RenewColumn(const Solve *solve, PetscInt c, PetscBool zero, Vec b, Vec x)
{
  const KSP          ksp = solve->ksp;
  Iteration         *it  = solve->it;
  Vec                r   = zero ? b : ksp->work[0];
  const PetscScalar *values;
  PetscReal          norm;

  PetscFunctionBegin;
  if (it->steps) PetscCall(AddCorrection(ksp, c, BlockColumn(it->z, c), ksp->work[0], x));
  if (!zero) {
    PetscCall(KSP_MatMult(ksp, ksp->pc->mat, x, r));
    PetscCall(VecAYPX(r, -1, b));
  }
  PetscCall(VecNorm(r, NORM_2, &norm));
  it->squares[c] = norm * norm;
  PetscCall(VecGetArrayRead(r, &values));
  PetscCall(SystemRestrict(&it->splitting->system, ksp->transpose_solve, values, BlockColumn(it->r, c), BlockColumn(((KSP_TSCSP *)ksp->data)->held, c)));
  PetscCall(VecRestoreArrayRead(r, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the correction to the solution, and starts again from the true residual */
static PetscErrorCode Renew(const Solve *solve, PetscBool zero)
{
  Vec b, x;

  PetscFunctionBegin;
  if (!solve->B) PetscCall(RenewColumn(solve, 0, zero, solve->ksp->vec_rhs, solve->ksp->vec_sol));
  for (PetscInt c = 0; solve->B && c < solve->columns; c++) {
    PetscCall(MatDenseGetColumnVecRead(solve->B, c, &b));
    PetscCall(MatDenseGetColumnVec(solve->X, c, &x));
    PetscCall(RenewColumn(solve, c, zero, b, x));
    PetscCall(MatDenseRestoreColumnVec(solve->X, c, &x));
    PetscCall(MatDenseRestoreColumnVecRead(solve->B, c, &b));
  }
  solve->it->steps     = 0;
  solve->it->brokeDown = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest residual of a column, or NaN; and whether each is within its tolerance */
static PetscReal GetNorm(const Solve *solve, PetscBool *small)
{
  const PetscReal *squares = solve->it->squares;
  PetscReal        largest = 0;

  *small = PETSC_TRUE;
  for (PetscInt c = 0; c < solve->columns; c++) {
    if (squares[c] > largest || isnan(squares[c])) largest = squares[c];
    if (!(squares[c] <= (solve->B ? solve->targets[c] : PetscSqr(solve->ksp->ttol)))) *small = PETSC_FALSE;
  }
  return PetscSqrtReal(largest);
}

/* PETSc's convergence tests and monitors know one vector, so a block has a test of its own */
static PetscErrorCode Test(Solve *solve)
{
  const KSP ksp = solve->ksp;
  PetscBool small;

  PetscFunctionBegin;
  ksp->rnorm  = GetNorm(solve, &small);
  ksp->reason = KSP_CONVERGED_ITERATING;
  if (!solve->B && ksp->its > solve->monitored) {
    solve->monitored = ksp->its;
    PetscCall(KSPLogResidualHistory(ksp, ksp->rnorm));
    PetscCall(KSPMonitor(ksp, ksp->its, ksp->rnorm));
  }
  if (ksp->normtype == KSP_NORM_NONE) ksp->reason = ksp->its >= solve->limit ? KSP_CONVERGED_ITS : KSP_CONVERGED_ITERATING;
  else if (!solve->B) PetscCall(ksp->converged(ksp, ksp->its, ksp->rnorm, &ksp->reason, ksp->cnvP));
  else if (small) ksp->reason = KSP_CONVERGED_RTOL;
  else if (PetscIsInfOrNanReal(ksp->rnorm)) ksp->reason = KSP_DIVERGED_NANORINF;
  if (!ksp->reason && ksp->its >= solve->limit) ksp->reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Steps until the recurrence says that there is nothing more to gain */
static PetscErrorCode Round(Solve *solve)
{
  static const IterationStep steps[] = {StepCG, StepChebyshev, StepStationary, StepCOCG};
  const KSP                  ksp     = solve->ksp;
  Iteration                 *it      = solve->it;
  PetscBool                  small;

  PetscFunctionBegin;
  PetscCall(BlockZero(it->z));
  while (!ksp->reason) {
    PetscCall(steps[((KSP_TSCSP *)ksp->data)->acceleration](it));
    it->steps++;
    ksp->its++;
    PetscCall(SplittingCheckSubsystems(it->splitting));
    (void)GetNorm(solve, &small);
    if (small || it->brokeDown || ksp->its >= solve->limit || ksp->pc->failedreason) break;
    PetscCall(Test(solve));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpIteration(Solve *solve)
{
  KSP_TSCSP       *tscsp = (KSP_TSCSP *)solve->ksp->data;
  const Mat        A     = solve->ksp->pc->mat;
  Iteration       *it    = solve->it;
  const System    *system;
  PetscObjectState state;

  PetscFunctionBegin;
  system = &it->splitting->system;
  PetscCall(PetscObjectStateGet((PetscObject)A, &state));
  it->A     = system->faithful && A == system->matrix && state == system->matrixState ? NULL : A;
  it->steps = 0;
  if (it->A || tscsp->boundsSetUp != it->splitting->setUpCount) it->bounds[1] = 0;
  tscsp->boundsSetUp = it->splitting->setUpCount;
  PetscCall(IterationReserve(it, solve->columns));
  PetscCall(BlockReserve(&tscsp->held, system->fixed.count, solve->columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Solve *solve, PetscBool zero)
{
  const KSP ksp      = solve->ksp;
  PetscInt  setbacks = 0;
  PetscBool failed;

  PetscFunctionBegin;
  PetscCall(SetUpIteration(solve));
  PetscCall(Renew(solve, zero));
  PetscCall(Test(solve));
  while (!ksp->reason) {
    const PetscReal    before = ksp->rnorm;
    KSPConvergedReason verdict;

    PetscCall(Round(solve));
    verdict = ksp->reason;
    failed  = (PetscBool)(ksp->pc->failedreason != PC_NOERROR);
    PetscCall(ReduceAny(PetscObjectComm((PetscObject)ksp), &failed));
    PetscCall(Renew(solve, PETSC_FALSE));
    if (failed) ksp->reason = KSP_DIVERGED_PC_FAILED;
    else if (verdict >= 0) PetscCall(Test(solve));
    if (ksp->reason) break;
    /* The recurrence has left the truth. W and T may not be quite the operator, so go on with the operator itself. */
    solve->it->A = ksp->pc->mat;
    if (ksp->rnorm > before / 2 && ++setbacks == 2) {
      ksp->reason = KSP_DIVERGED_BREAKDOWN;
      if (!solve->it->splitting->reuse.stale) PetscCall(SplittingReportStagnation(solve->it->splitting));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPSolve_TSCSP(KSP ksp)
{
  Solve solve = {ksp, &((KSP_TSCSP *)ksp->data)->iteration, .columns = 1, .limit = ksp->max_it, .monitored = -1};

  PetscFunctionBegin;
  PetscCheck(solve.it->splitting && solve.it->splitting == PCGetSplitting(ksp->pc), PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_INCOMP,
             "-ksp_type tscsp brings its own preconditioner. Do not set another");
  ksp->its  = 0;
  ksp->ttol = 0;
  PetscCall(Run(&solve, ksp->guess_zero));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KSPMatSolve() does not call PCPreSolve(), so the duties of the supervised solve fall to us */
PetscErrorCode KSPMatSolve_TSCSP(KSP ksp, Mat B, Mat X)
{
  Solve      solve = {ksp, &((KSP_TSCSP *)ksp->data)->iteration, B, X, .monitored = -1};
  Splitting *s;

  PetscFunctionBegin;
  if (!MAT_SOLVE_MAY_TRANSPOSE) ksp->transpose_solve = PETSC_FALSE;
  PetscCall(KSPTSCSPPrepare(ksp));
  s           = solve.it->splitting;
  ksp->its    = 0;
  ksp->reason = KSP_CONVERGED_RTOL;
  PetscCall(MatGetSize(B, NULL, &solve.columns));
  if (!solve.columns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(solve.columns, &solve.targets));
  PetscCall(MatGetColumnNorms(B, NORM_2, solve.targets));
  for (PetscInt c = 0; c < solve.columns; c++) solve.targets[c] = PetscSqr(PetscMax(ksp->rtol * solve.targets[c], ksp->abstol));
  solve.limit = ReuseBudget(&s->reuse, solve.columns, ksp->max_it);
  if (!s->failed) PetscCall(Run(&solve, ksp->guess_zero));
  if (ksp->reason < 0 && s->reuse.stale && ksp->its < ksp->max_it) {
    if (ksp->reason != KSP_DIVERGED_ITS) PetscCall(MatZeroEntries(X));
    PetscCall(ReuseGiveUp(s));
    solve.limit = ksp->max_it;
    if (!s->failed) PetscCall(Run(&solve, PETSC_FALSE));
  }
  ReuseRecord(&s->reuse, solve.columns, ksp->its);
  PetscCall(PetscFree(solve.targets));
  PetscCall(KSPMatSolveConclude(ksp, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPMatSolveConclude(KSP ksp, Mat X)
{
  PetscFunctionBegin;
  if (PCGetSplitting(ksp->pc)->failed) {
    ksp->reason = KSP_DIVERGED_PC_FAILED;
    PetscCall(MatMarkFailed(X));
  }
  PetscCheck(ksp->reason > 0 || !ksp->errorifnotconverged, PetscObjectComm((PetscObject)ksp), PETSC_ERR_NOT_CONVERGED,
             "KSPMatSolve() has not converged, reason %s", KSPConvergedReasons[ksp->reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
