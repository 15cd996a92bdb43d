#include "ksp/matsolve.h"
#include "pc/each.h"
#include "pc/types.h"
#include "subsolve/traits.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

/* The user may have asked for something that only KSPSolve() does, or that knows one vector only */
static PetscErrorCode SuitsBlock(KSP ksp, PetscBool *suits)
{
  const KSPConvergedDefaultCtx *test       = ksp->converged == KSPConvergedDefault ? (KSPConvergedDefaultCtx *)ksp->cnvP : NULL;
  const PetscBool               hooks      = (PetscBool)(ksp->presolve || ksp->postsolve);
  const PetscBool               guesses    = (PetscBool)(ksp->guess || ksp->guess_knoll);
  const PetscBool               usual      = (PetscBool)(ksp->normtype == KSP_NORM_NONE || (test && !test->initialrtol && !test->mininitialrtol));
  const Mat                     matrices[] = {ksp->pc->mat, ksp->pc->pmat};
  MatNullSpace                  left;

  PetscFunctionBegin;
  *suits = (PetscBool)(usual && !hooks && !guesses && !KSPScalesDiagonal(ksp));
  /* KSPSolve() takes this space out of the right-hand side */
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(matrices); k++) {
    PetscCall((ksp->transpose_solve ? MatGetNullSpace : MatGetTransposeNullSpace)(matrices[k], &left));
    if (left) *suits = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A dense matrix lends one column at a time, and we need all. These vectors share its array. */
static PetscErrorCode ViewColumns(Mat dense, const PetscScalar values[], PetscInt count, Vec columns[])
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)dense);
  PetscInt    n, N, stride;
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(MatGetLocalSize(dense, &n, NULL));
  PetscCall(MatGetSize(dense, &N, NULL));
  PetscCall(MatDenseGetLDA(dense, &stride));
  for (PetscInt c = 0; c < count; c++) {
    const PetscScalar *column = n ? values + (size_t)c * stride : values;

    PetscCall(size == 1 ? VecCreateSeqWithArray(comm, 1, n, column, &columns[c]) : VecCreateMPIWithArray(comm, 1, n, N, column, &columns[c]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  No more columns than the solver gains from, since each takes some ten work vectors. A direct solver with no cost for each call gains nothing
  beyond a panel. The basis of a sweep learns from all sources at once.
*/
static PetscErrorCode ChooseBatch(const Splitting *s, PetscInt count, PetscInt *batch)
{
  const Solver *solver  = s->route.solver;
  PetscBool     isCycle = PETSC_FALSE;

  PetscFunctionBegin;
  *batch = count;
  if (Failed(&s->failure) || (s->sweep.enabled && s->sweep.basis.most)) PetscFunctionReturn(PETSC_SUCCESS);
  if (SolverCountSubsystems(solver)) PetscCall(SubsolveIsCycle(solver->scheme->sub, &isCycle));
  const PetscBool takesPanels = (PetscBool)(solver->traits.isDirect && solver->traits.stepCost.block == 0 && !SplittingIsOld(s));

  *batch = PetscMin(count, isCycle ? CYCLE_BATCH : takesPanels ? PANEL_PAIRS : WIDEST_BLOCK);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A failure has one message, and ends the call */
static PetscErrorCode SolveInBatches(KSP ksp, PetscInt count, const Vec b[], const Vec x[])
{
  const Splitting   *s     = &PCGetFamily(ksp->pc)->splitting;
  KSPConvergedReason worst = KSP_CONVERGED_ITERATING;
  PetscInt           most = 0, done = 0, batch;

  PetscFunctionBegin;
  do {
    PetscCall(ChooseBatch(s, count - done, &batch));
    PetscCall(KSPTSCSPSolveColumns(ksp, PETSC_TRUE, batch, b + done, x + done));
    worst = ReasonWorse(worst, ksp->reason);
    most  = PetscMax(most, ksp->its);
    done += batch;
  } while (done < count && !s->hasGivenUp);
  for (PetscInt c = done; c < count; c++) PetscCall(VecMarkFailed(x[c]));
  ksp->reason = worst;
  ksp->its    = most;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveTogether(KSP ksp, Mat B, Mat X, PetscInt count)
{
  const PetscScalar *sources;
  PetscScalar       *solutions;
  Vec               *columns;

  PetscFunctionBegin;
  PetscCall(KSPTSCSPPrepare(ksp));
  PetscCall(PetscMalloc1(2 * count, &columns));
  PetscCall(MatDenseGetArrayRead(B, &sources));
  PetscCall(MatDenseGetArray(X, &solutions));
  PetscCall(ViewColumns(B, sources, count, columns));
  PetscCall(ViewColumns(X, solutions, count, columns + count));
  PetscCall(SolveInBatches(ksp, count, columns, columns + count));
  for (PetscInt c = 0; c < 2 * count; c++) PetscCall(VecDestroy(&columns[c]));
  PetscCall(MatDenseRestoreArray(X, &solutions));
  PetscCall(MatDenseRestoreArrayRead(B, &sources));
  PetscCall(PetscFree(columns));
  ksp->totalits += ksp->its;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  As in KSPSolve(), an inner solver may end on its limit. Every PC indents its inner KSP. SLEPc indents an outermost one too, which
  then ends on its limit as PETSc's own types do in these releases.
*/
static PetscErrorCode RaiseIfAsked(KSP ksp)
{
  PetscInt indent;

  PetscFunctionBegin;
  if (MAT_SOLVE_RAISES || !ksp->errorifnotconverged || ksp->reason > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectGetTabLevel((PetscObject)ksp, &indent));
  PetscCheck(ksp->reason == KSP_DIVERGED_ITS && indent > 0, PetscObjectComm((PetscObject)ksp), PETSC_ERR_NOT_CONVERGED,
             "KSPMatSolve() has not converged, reason %s", KSPConvergedReasons[ksp->reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPMatSolve_TSCSP(KSP ksp, Mat B, Mat X)
{
  /* PETSc calls this for each batch, and reports the last. Before the first, the reason may still be that of an earlier solve. */
  PC_Splitting *const      family  = PCGetFamily(ksp->pc);
  const PetscBool          isLater = (PetscBool)(family && !family->guest.isNewSolve);
  const KSPConvergedReason earlier = isLater ? ksp->reason : KSP_CONVERGED_ITERATING;
  const PetscInt           most    = isLater ? ksp->its : 0;
  const PetscBool          raises  = ksp->errorifnotconverged;
  PetscInt                 count;
  PetscBool                together;
  PetscErrorCode           error = PETSC_SUCCESS;

  PetscFunctionBegin;
  if (!MAT_SOLVE_MAY_TRANSPOSE) ksp->transpose_solve = PETSC_FALSE;
  PetscCall(MatGetSize(B, NULL, &count));
  PetscCall(SuitsBlock(ksp, &together));
  ksp->reason              = KSP_CONVERGED_ITS; /* of no columns */
  ksp->its                 = 0;
  ksp->errorifnotconverged = PETSC_FALSE;
  if (family) RouteExpect(&family->splitting.route, count);
  if (count) error = together ? SolveTogether(ksp, B, X, count) : KSPSolveEach(ksp, ksp->transpose_solve, B, X, &ksp->reason, &ksp->its);
  if (family) RouteExpect(&family->splitting.route, 0);
  ksp->errorifnotconverged = raises;
  PetscCall(error);
  if (family) family->guest.isNewSolve = PETSC_FALSE;
  ksp->reason = ReasonWorse(earlier, ksp->reason);
  ksp->its    = PetscMax(most, ksp->its);
  PetscCall(RaiseIfAsked(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
