/*
  PETSc's GMRES takes the columns of KSPMatSolve() one by one. Here each column keeps a GMRES of its own, with the same
  iterates, but they advance together and share each application of the PC.
*/
#include "ksp/columns.h"
#include "ksp/driver.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#define WIDEST_BATCH 32 /* columns, unless the user has set a batch size: each holds two vectors an iteration */

typedef struct {
  KSP      ksp;
  Mat      B, X, in, out;
  PetscInt first, width, iterations;
  Arnoldi *columns;
} Batch;

static PetscBool IsActive(const Arnoldi *a)
{
  return (PetscBool)(a->norm > a->target);
}

static PetscBool AnyActive(const Batch *batch)
{
  for (PetscInt c = 0; c < batch->width; c++) {
    if (IsActive(&batch->columns[c])) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* Adds the corrections to the solution. worst is the largest true residual, in units of its tolerance. */
static PetscErrorCode Restart(Batch *batch, PetscBool zero, PetscReal *worst)
{
  Vec b, x;

  PetscFunctionBegin;
  *worst = 0;
  for (PetscInt c = 0; c < batch->width; c++) {
    Arnoldi *a = &batch->columns[c];

    PetscCall(MatDenseGetColumnVecRead(batch->B, batch->first + c, &b));
    PetscCall(MatDenseGetColumnVec(batch->X, batch->first + c, &x));
    PetscCall(ArnoldiFinish(a, x));
    PetscCall(ArnoldiStart(a, batch->ksp->pc->mat, b, zero ? NULL : x));
    PetscCall(MatDenseRestoreColumnVec(batch->X, batch->first + c, &x));
    PetscCall(MatDenseRestoreColumnVecRead(batch->B, batch->first + c, &b));
    if (!isfinite(a->norm)) *worst = NAN;
    else if (a->norm > *worst * a->target) *worst = a->norm / a->target;
    batch->ksp->rnorm = c ? PetscMax(batch->ksp->rnorm, a->norm) : a->norm;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Step(Batch *batch, PetscBool *failed)
{
  const KSP                 ksp = batch->ksp;
  KSPGMRESCGSRefinementType refinement;
  Vec                       v;

  PetscFunctionBegin;
  PetscCall(KSPGMRESGetCGSRefinementType(ksp, &refinement));
  for (PetscInt c = 0; c < batch->width; c++) {
    const Arnoldi *a = &batch->columns[c];

    PetscCall(MatDenseGetColumnVecWrite(batch->in, c, &v));
    PetscCall(IsActive(a) ? VecCopy(a->v[a->steps], v) : VecZeroEntries(v));
    PetscCall(MatDenseRestoreColumnVecWrite(batch->in, c, &v));
  }
  PetscCall(PCMatApply(ksp->pc, batch->in, batch->out));
  *failed = (PetscBool)(ksp->pc->failedreason != PC_NOERROR);
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)ksp), failed));
  for (PetscInt c = 0; c < batch->width && !*failed; c++) {
    if (!IsActive(&batch->columns[c])) continue;
    PetscCall(MatDenseGetColumnVecRead(batch->out, c, &v));
    PetscCall(ArnoldiStep(&batch->columns[c], ksp->pc->mat, v, (PetscBool)(refinement != KSP_GMRES_CGS_REFINE_NEVER)));
    PetscCall(MatDenseRestoreColumnVecRead(batch->out, c, &v));
  }
  batch->iterations++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Batch *batch, KSPConvergedReason *reason)
{
  const KSP  ksp = batch->ksp;
  Splitting *s   = PCGetSplitting(ksp->pc);
  PetscReal  worst;
  PetscBool  failed = PETSC_FALSE, stagnates = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(Restart(batch, ksp->guess_zero, &worst));
  while (worst > 1 && batch->iterations < ksp->max_it && !failed && !stagnates) {
    const PetscInt  limit  = ReuseBudget(&s->reuse, batch->width, ksp->max_it);
    const PetscReal before = worst;

    for (PetscInt j = 0; j < batch->columns->restart && batch->iterations < limit && AnyActive(batch) && !failed; j++) PetscCall(Step(batch, &failed));
    stagnates = (PetscBool)!AnyActive(batch);
    PetscCall(Restart(batch, PETSC_FALSE, &worst));
    stagnates = (PetscBool)(stagnates && worst > PetscMax(before / 2, 1));
    if (s->reuse.stale && worst > 1 && (batch->iterations >= limit || failed || stagnates)) {
      PetscCall(ReuseGiveUp(s));
      failed    = s->failed;
      stagnates = PETSC_FALSE;
    }
  }
  ReuseRecord(&s->reuse, batch->width, batch->iterations);
  if (stagnates && ksp->rtol > 0 && worst * ksp->rtol <= ROUNDING_FLOOR) worst = 0;
  else if (stagnates) PetscCall(SplittingReportStagnation(s));
  if (failed) *reason = KSP_DIVERGED_PC_FAILED;
  else if (isnan(worst)) *reason = KSP_DIVERGED_NANORINF;
  else if (worst > 1) *reason = stagnates ? KSP_DIVERGED_BREAKDOWN : KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBatch(Batch *batch)
{
  const KSP ksp = batch->ksp;
  PetscInt  n, N, restart;
  PetscReal norm;
  Vec       b;

  PetscFunctionBegin;
  PetscCall(KSPGMRESGetRestart(ksp, &restart));
  PetscCall(MatGetLocalSize(batch->B, &n, NULL));
  PetscCall(MatGetSize(batch->B, &N, NULL));
  PetscCall(MatCreateDense(PetscObjectComm((PetscObject)ksp), n, PETSC_DECIDE, N, batch->width, NULL, &batch->in));
  PetscCall(MatCreateDense(PetscObjectComm((PetscObject)ksp), n, PETSC_DECIDE, N, batch->width, NULL, &batch->out));
  PetscCall(PetscMalloc1(batch->width, &batch->columns));
  for (PetscInt c = 0; c < batch->width; c++) {
    PetscCall(MatDenseGetColumnVecRead(batch->B, batch->first + c, &b));
    PetscCall(ArnoldiCreate(b, restart, &batch->columns[c]));
    PetscCall(VecNorm(b, NORM_2, &norm));
    PetscCall(MatDenseRestoreColumnVecRead(batch->B, batch->first + c, &b));
    batch->columns[c].target = PetscMax(ksp->rtol * norm, ksp->abstol);
  }
  PetscCall(Iterate(batch, &ksp->reason));
  ksp->its = PetscMax(ksp->its, batch->iterations);
  for (PetscInt c = 0; c < batch->width; c++) PetscCall(ArnoldiDestroy(&batch->columns[c]));
  PetscCall(PetscFree(batch->columns));
  PetscCall(MatDestroy(&batch->in));
  PetscCall(MatDestroy(&batch->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whatever needs one vector at a time, or is not the plain right-preconditioned GMRES, is left to PETSc */
static PetscErrorCode SuitsBlock(KSP ksp, PetscBool *suits)
{
  Splitting   *s = PCGetSplitting(ksp->pc);
  MatNullSpace spaces[2];

  PetscFunctionBegin;
  *suits = (PetscBool)(s && s->trueResidual && !ksp->numbermonitors && ksp->converged == KSPConvergedDefault && !ksp->dscale && !ksp->guess &&
                       !ksp->transpose_solve);
  if (!*suits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SplittingMeetOuter(s, ksp));
  PetscCall(MatGetNullSpace(ksp->pc->mat, &spaces[0]));
  PetscCall(MatGetTransposeNullSpace(ksp->pc->pmat, &spaces[1]));
  *suits = (PetscBool)(ksp->normtype == KSP_NORM_UNPRECONDITIONED && !spaces[0] && !spaces[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPMatSolve_Columns(KSP ksp, Mat B, Mat X)
{
  PetscInt  columns, widest;
  PetscBool suits;

  PetscFunctionBegin;
  if (!MAT_SOLVE_MAY_TRANSPOSE) ksp->transpose_solve = PETSC_FALSE;
  PetscCall(MatGetSize(B, NULL, &columns));
  PetscCall(SuitsBlock(ksp, &suits));
  for (PetscInt c = 0; c < columns && !suits; c++) {
    Vec b, x;

    PetscCall(MatDenseGetColumnVecRead(B, c, &b));
    PetscCall(MatDenseGetColumnVec(X, c, &x));
    PetscCall((ksp->transpose_solve ? KSPSolveTranspose : KSPSolve)(ksp, b, x));
    PetscCall(MatDenseRestoreColumnVec(X, c, &x));
    PetscCall(MatDenseRestoreColumnVecRead(B, c, &b));
  }
  if (!suits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetMatSolveBatchSize(ksp, &widest));
  if (widest < 1) widest = WIDEST_BATCH;
  ksp->its    = 0;
  ksp->reason = KSP_CONVERGED_RTOL;
  for (PetscInt first = 0; first < columns && !PCGetSplitting(ksp->pc)->failed; first += widest)
    PetscCall(SolveBatch(&(Batch){ksp, B, X, .first = first, .width = PetscMin(widest, columns - first)}));
  PetscCall(KSPMatSolveConclude(ksp, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A PC does not know its KSP, and KSPMatSolve() has no hook for it. So the two types are registered again, with PETSc's own
  constructors and one more step in their set-up. With any other PC they stay as they were.
*/
static struct {
  PetscErrorCode (*create)(KSP), (*setup)(KSP);
} stock[2];

static PetscErrorCode KSPSetUp_Columns(KSP ksp)
{
  PetscBool flexible;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPFGMRES, &flexible));
  PetscCall(stock[flexible].setup(ksp));
  ksp->ops->matsolve = PCGetSplitting(ksp->pc) ? KSPMatSolve_Columns : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(KSP ksp, PetscBool flexible)
{
  PetscFunctionBegin;
  PetscCall(stock[flexible].create(ksp));
  stock[flexible].setup = ksp->ops->setup;
  if (!ksp->ops->matsolve) ksp->ops->setup = KSPSetUp_Columns;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPCreate_ColumnsGMRES(KSP ksp)
{
  return Create(ksp, PETSC_FALSE);
}

static PetscErrorCode KSPCreate_ColumnsFGMRES(KSP ksp)
{
  return Create(ksp, PETSC_TRUE);
}

PetscErrorCode KSPColumnsRegister(void)
{
  PetscFunctionBegin;
  PetscCall(KSPInitializePackage());
  PetscCall(PetscFunctionListFind(KSPList, KSPGMRES, &stock[0].create));
  PetscCall(PetscFunctionListFind(KSPList, KSPFGMRES, &stock[1].create));
  PetscCall(KSPRegister(KSPGMRES, KSPCreate_ColumnsGMRES));
  PetscCall(KSPRegister(KSPFGMRES, KSPCreate_ColumnsFGMRES));
  PetscFunctionReturn(PETSC_SUCCESS);
}
