#include <tscsp.h>
#include "subsolve/apply.h"
#include "algebra/chebyshev.h"
#include "events.h"
#include "subsolve/traits.h"

#define ESTIMATE_ACCURACY 1e-6  /* ample for the eigenvalues behind a parameter */
#define FULL_ACCURACY     1e-13 /* about what conjugate gradients can reach */
#define MOST_STEPS        500

/* Like KSPCheckSolve(), it lets an iteration end on its limit. A PC that fails does so on its own rank alone. */
static PetscErrorCode Agree(Subsolve *sub, KSPConvergedReason reason)
{
  const PC       pc    = SubsolvePC(sub);
  PetscReal      worst = reason < 0 && reason != KSP_DIVERGED_ITS ? -reason : 0;
  PCFailedReason failed;
  KSPType        iteration;
  PCType         preconditioner;

  PetscFunctionBegin;
  PetscCall(PCGetFailedReason(pc, &failed));
  if (worst == 0 && failed) worst = -KSP_DIVERGED_PC_FAILED;
  PetscCall(ReduceMax(PetscObjectComm(sub->parent), 1, &worst));
  if (worst == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetType(sub->ksp, &iteration));
  PetscCall(PCGetType(pc, &preconditioner));
  PetscCall(FailureRecord(sub->failure,
                          "the solve of the real subsystem by %s with %s ended in %s. Leave out the -splitting_ options, or use -splitting_pc_type cholesky",
                          iteration, preconditioner, KSPConvergedReasons[-(int)worst]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A plain solver can fail only in its PC */
PetscErrorCode SubsolveAgree(Subsolve *sub)
{
  return Agree(sub, KSP_CONVERGED_ITERATING);
}

void SubsolveForgive(Subsolve *sub)
{
  PetscCallVoid(PCSetFailedReason(SubsolvePC(sub), PC_NOERROR));
}

static PetscErrorCode SolveAsBlock(Subsolve *sub, PetscInt n, PetscInt columns, PetscScalar *in, PetscScalar *out)
{
  PetscInt N;
  Mat      B, X;

  PetscFunctionBegin;
  PetscCall(MatGetSize(sub->matrix, &N, NULL));
  PetscCall(MatCreateDense(PetscObjectComm(sub->parent), n, PETSC_DECIDE, N, columns, in, &B));
  PetscCall(MatCreateDense(PetscObjectComm(sub->parent), n, PETSC_DECIDE, N, columns, out, &X));
  PetscCall(KSPMatSolve(sub->ksp, B, X));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A user who can watch the nested KSP gets its solves, and not only its PC */
static PetscBool IsWatched(const Subsolve *sub)
{
  return (PetscBool)(sub->hasKSPOptions || sub->isHandedOut);
}

static PetscErrorCode SolveColumns(Subsolve *sub, PetscInt columns, PetscScalar *in, PetscScalar *out)
{
  PetscBool          blocked, plain;
  PetscInt           n;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(sub->matrix, &n, NULL));
  PetscCall(SubsolveIsPlain(sub, &plain));
  /* KSPSolve() would only zero the solution first, which adds some 3% to an application. */
  const PetscBool bare = (PetscBool)(plain && !IsWatched(sub));

  PetscCall(PetscObjectTypeCompareAny((PetscObject)SubsolvePC(sub), &blocked, PCCHOLESKY, PCLU, PCPAIRAMG, PCPAIRAMS, ""));
  if (plain && blocked && columns > 1) PetscCall(SolveAsBlock(sub, n, columns, in, out));
  else {
    for (PetscInt c = 0; c < columns; c++) {
      PetscCall(VecPlaceArray(sub->in, n ? in + (size_t)c * n : in));
      PetscCall(VecPlaceArray(sub->out, n ? out + (size_t)c * n : out));
      PetscCall(bare ? PCApply(SubsolvePC(sub), sub->in, sub->out) : KSPSolve(sub->ksp, sub->in, sub->out));
      PetscCall(KSPGetConvergedReason(sub->ksp, &reason));
      if (!plain) PetscCall(Agree(sub, reason));
      PetscCall(VecResetArray(sub->in));
      PetscCall(VecResetArray(sub->out));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveOnce(Subsolve *sub, int parts, Block r, Block z)
{
  PetscFunctionBegin;
  if (sub->paired || PetscDefined(USE_COMPLEX)) PetscCall(SolveColumns(sub, r.columns, (PetscScalar *)r.values, (PetscScalar *)z.values));
  else {
    for (int k = 0; k < 2; k++) PetscCall(BlockReserve(&sub->split[k], r.rows, r.columns));
    BlockSplit(r, parts, (PetscReal *)sub->split[0].values);
    PetscCall(SolveColumns(sub, parts * r.columns, (PetscScalar *)sub->split[0].values, (PetscScalar *)sub->split[1].values));
    BlockJoin((PetscReal *)sub->split[1].values, parts, z);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chebyshev's iteration around the solver. KSPCHEBYSHEV would take the columns one by one, and pass over them more often. */
static PetscErrorCode SolveRepeatedly(Subsolve *sub, int parts, Block r, Block z)
{
  Chebyshev chebyshev = ChebyshevStart(sub->polynomial.range[0], sub->polynomial.range[1]);
  Block    *work      = sub->chebyshev;

  PetscFunctionBegin;
  for (int k = 0; k < 3; k++) PetscCall(BlockReserve(&work[k], r.rows, r.columns));
  PetscCall(SolveOnce(sub, parts, r, work[0]));
  PetscCall(BlockAXPBY(chebyshev.gain, work[0], 0, z));
  for (PetscInt step = 1; step < sub->polynomial.degree; step++) {
    const Pair *direction = step == 1 ? z.values : work[0].values;

    PetscCall(SymMatrixMult(sub->H, z, work[1]));
    PetscCall(BlockAXPBY(1, r, -1, work[1]));
    PetscCall(SolveOnce(sub, parts, work[1], work[2]));
    ChebyshevAdvance(&chebyshev);
    for (size_t i = 0; i < BlockLength(z); i++) {
      work[0].values[i] = chebyshev.memory * direction[i] + chebyshev.gain * work[2].values[i];
      z.values[i] += work[0].values[i];
    }
  }
  if (sub->polynomial.damping != 1) PetscCall(BlockAXPBY(sub->polynomial.damping, z, 0, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveLogged(Subsolve *sub, int parts, Block r, Block z)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_SubSolve, sub->parent, 0, 0, 0));
  if (Failed(sub->failure) || SubsolveIsEmpty(sub)) PetscCall(BlockZero(z));
  else PetscCall((sub->polynomial.degree ? SolveRepeatedly : SolveOnce)(sub, parts, r, z));
  PetscCall(PetscLogEventEnd(Splitting_SubSolve, sub->parent, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Conjugate gradients around the solver, for one column, in the flexible form that an inner iteration needs */
static PetscErrorCode Refine(Subsolve *sub, int parts, PetscReal accuracy, Block r, Block z)
{
  MPI_Comm  comm    = PetscObjectComm(sub->parent);
  Block     work[4] = {{0}};
  PetscReal first = 0, gain, curvature = 0, overlap;

  PetscFunctionBegin;
  for (int k = 0; k < 4; k++) PetscCall(BlockReserve(&work[k], r.rows, 1));
  PetscCall(BlockCopy(r, work[0]));
  PetscCall(BlockZero(z));
  for (int step = 0; step < MOST_STEPS; step++) {
    const Block residual = work[0], smoothed = work[1], direction = work[2], image = work[3];

    PetscCall(SolveLogged(sub, parts, residual, smoothed));
    PetscCall(BlockDot(comm, residual, smoothed, &gain));
    if (!step) first = gain;
    if (!(PetscAbsReal(gain) > PetscSqr(accuracy) * PetscAbsReal(first))) break;
    if (step) PetscCall(BlockDot(comm, smoothed, image, &overlap));
    PetscCall(BlockAXPBY(1, smoothed, step ? -overlap / curvature : 0, direction));
    PetscCall(SymMatrixMult(sub->H, direction, image));
    PetscCall(BlockDot(comm, direction, image, &curvature));
    if (curvature == 0) break;
    PetscCall(BlockAXPBY(gain / curvature, direction, 1, z));
    PetscCall(BlockAXPBY(-gain / curvature, image, 1, residual));
  }
  for (int k = 0; k < 4; k++) PetscCall(BlockFree(&work[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An accuracy of zero leaves it to the solver */
static PetscErrorCode Apply(Subsolve *sub, int parts, PetscReal accuracy, Block r, Block z)
{
  PetscBool suffices = PETSC_TRUE;

  PetscFunctionBegin;
  if (accuracy > 0) PetscCall(SubsolveIsExact(sub, &suffices));
  if (suffices) PetscCall(SolveLogged(sub, parts, r, z));
  for (PetscInt c = 0; !suffices && c < r.columns; c++) PetscCall(Refine(sub, parts, accuracy, BlockOfColumn(r, c), BlockOfColumn(z, c)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveApply(Subsolve *sub, Block r, Block z)
{
  return Apply(sub, 2, sub->inFull ? FULL_ACCURACY : 0, r, z);
}

PetscErrorCode SubsolveApplyReal(Subsolve *sub, Block r, Block z)
{
  return Apply(sub, 1, sub->inFull ? FULL_ACCURACY : 0, r, z);
}

PetscErrorCode SubsolveApplyAccurately(Subsolve *sub, Block r, Block z)
{
  return Apply(sub, 2, ESTIMATE_ACCURACY, r, z);
}

PetscErrorCode SubsolveTakesPanels(const Subsolve *sub, PetscBool *takes)
{
  PetscFunctionBegin;
  PetscCall(SubsolveIsPreonly(sub, takes));
  if (!PCHasPairedCycle(SubsolvePC(sub)) || IsWatched(sub) || sub->polynomial.degree || SubsolveIsEmpty(sub)) *takes = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveApplyToPanels(Subsolve *sub, Panels r, Panels z)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_SubSolve, sub->parent, 0, 0, 0));
  PetscCall(Failed(sub->failure) ? BlockZero(PanelsFlatten(z)) : PCApplyPairedCycle(SubsolvePC(sub), r, z));
  PetscCall(PetscLogEventEnd(Splitting_SubSolve, sub->parent, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
