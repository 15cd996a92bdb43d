#include <tscsp.h>
#include "subsolve/build.h"
#include "algebra/triplets.h"
#include "given.h"
#include "random.h"
#include "subsolve/factor/factor.h"
#include "subsolve/factor/status.h"
#include "subsolve/geometric.h"
#include "subsolve/hints.h"
#include "subsolve/hypre/pchypre.h"
#include "subsolve/mark.h"
#include "subsolve/options.h"
#include "subsolve/pairams/pairams.h"
#include "subsolve/traits.h"

/* On a zero diagonal GAMG may crash, and AMS leaves an error in hypre that every later call reports */
static PetscErrorCode IsUnfit(const Subsolve *sub, PC pc, PetscBool *unfit)
{
  PetscBool fussy;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &fussy, PCGAMG, sub->hints->gradient ? PCHYPRE : "", ""));
  *unfit = PETSC_FALSE;
  for (PetscInt i = 0; fussy && i < sub->H.pattern->rows->n; i++) *unfit = (PetscBool)(*unfit || sub->H.diagonal[i] == 0);
  if (fussy) PetscCall(ReduceAny(PetscObjectComm(sub->parent), unfit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vectors have no array of their own: each solve places the caller's in them. */
static PetscErrorCode CreateVectors(Subsolve *sub)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)sub->ksp);
  PetscInt    n, N, blockSize;
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(MatGetLocalSize(sub->matrix, &n, NULL));
  PetscCall(MatGetSize(sub->matrix, &N, NULL));
  PetscCall(MatGetBlockSize(sub->matrix, &blockSize));
  for (int k = 0; k < 2; k++) {
    if (size == 1) PetscCall(VecCreateSeqWithArray(comm, blockSize, n, NULL, k ? &sub->out : &sub->in));
    else PetscCall(VecCreateMPIWithArray(comm, blockSize, n, N, NULL, k ? &sub->out : &sub->in));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The package of a Cholesky factorisation in a complex PETSc, and else NULL */
static PetscErrorCode GetComplexCholesky(PC pc, MatSolverType *package)
{
  PetscBool cholesky;

  PetscFunctionBegin;
  *package = NULL;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &cholesky));
  if (cholesky && PetscDefined(USE_COMPLEX)) PetscCall(PCFactorGetMatSolverType(pc, package));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The subsystem is both symmetric and Hermitian, and PETSc's complex MUMPS refuses a Cholesky factorisation if it is told the latter */
static PetscErrorCode SuitComplexMumps(Mat matrix, PC pc)
{
  MatSolverType package;
  PetscBool     mumps;

  PetscFunctionBegin;
  PetscCall(GetComplexCholesky(pc, &package));
  PetscCall(PetscStrcmp(package, MATSOLVERMUMPS, &mumps));
  if (mumps) PetscCall(MatSetOption(matrix, MAT_HERMITIAN, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A fieldsplit may make its solvers only now. One that asks for hypre is to find it, or to learn why not. */
static PetscErrorCode SetUp(const Subsolve *sub, PC pc)
{
  PetscBool      split;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFIELDSPLIT, &split));
  if (split) PetscCall(PairedHypreOffer(pc));
  error = KSPSetUp(sub->ksp);
  if (split) PetscCall(PairedHypreWithdraw());
  PetscCall(error);
  if (split) PetscCall(SubsolvePassHintsToSplits(sub));
  PetscCall(SubsolveSetLevelResiduals(sub));
  PetscCall(KSPSetUpOnBlocks(sub->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* UMFPACK has only a warning for a zero pivot, which PETSc drops. Its solves then divide by that zero. */
static PetscErrorCode HasHiddenZeroPivot(const Subsolve *sub, PC pc, PetscBool *has)
{
  MatSolverType package = NULL;
  PetscReal     size;
  Vec           b, x;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCLU, has));
  if (*has) PetscCall(PCFactorGetMatSolverType(pc, &package));
  PetscCall(PetscStrcmp(package, MATSOLVERUMFPACK, has));
  if (!*has) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(sub->matrix, &x, &b));
  PetscCall(MatGetDiagonal(sub->matrix, b));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(PCApply(pc, b, x));
  PetscCall(VecNorm(x, NORM_1, &size));
  PetscCall(PetscFPTrapPop());
  *has = (PetscBool)!isfinite(size);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a set-up that has failed on some rank */
static PetscErrorCode RecordFailure(Subsolve *sub, PCFailedReason reason)
{
  const PC       pc    = SubsolvePC(sub);
  MatFactorError error = MAT_FACTOR_NOERROR;
  PetscBool      factors;
  PCType         type;
  Mat            F;

  PetscFunctionBegin;
  PetscCall(PCGetType(pc, &type));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &factors, PCCHOLESKY, PCLU, ""));
  if (factors) PetscCall(PCFactorGetMatrix(pc, &F));
  if (factors && reason == PC_FACTOR_OTHER) PetscCall(FactorGetError((PetscObject)sub->ksp, F, &error));
  const FactorOutcome outcome = factors && sub->paired ? FactorGetOutcome(F) : (FactorOutcome){0};

  sub->room = outcome.room;
  if (outcome.negativePivots) sub->provenIndefinite = PETSC_TRUE;
  sub->outOfMemory = (PetscBool)(reason == PC_FACTOR_OUTMEMORY || error == MAT_FACTOR_OUTMEMORY);
  PetscCall(ReduceAny(PetscObjectComm(sub->parent), &sub->outOfMemory));
  if (sub->outOfMemory) {
    PCType cycle = sub->hints->gradient ? PCPAIRAMS : PCPAIRAMG;

    PetscCall(FailureRecord(sub->failure, "the factors of the real subsystem do not fit in memory%s. Use -splitting_pc_type %s, or more nodes",
                            ROOM_TEXT(sub->room), WITH_HYPRE ? cycle : PCGAMG));
    PetscCall(SubsolveResetKSP(sub)); /* it frees what the package has taken, and PETSc would never try that factor again */
  } else
    PetscCall(FailureRecord(
        sub->failure,
        "the set-up of %s failed on the real subsystem, which may be singular or indefinite. Leave out the -splitting_ options, or use a solver that pivots",
        type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveIsCurrent(const Subsolve *sub, PetscBool *current)
{
  const PC pc     = SubsolvePC(sub);
  Mat      matrix = NULL;

  PetscFunctionBegin;
  PetscCall(PCGetOperatorsSet(pc, NULL, current)); /* a reset drops them */
  if (*current) PetscCall(PCGetOperators(pc, NULL, &matrix));
  if (*current) PetscCall(PCIsPrepared(pc, current));
  if (matrix != sub->matrix) *current = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveBuild(Subsolve *sub, PetscBool paired)
{
  const PC       pc        = SubsolvePC(sub);
  const PetscInt blockSize = sub->hints->blockSize;
  PetscBool      isUpdate, failed;
  PCFailedReason reason = PC_NOERROR;
  Mat            matrix;

  PetscFunctionBegin;
  if (paired != sub->paired) PetscCall(SubsolveResetKSP(sub));
  SubsolveSetShifted(sub, SubsolveIsShifted(sub)); /* the type may be new */
  PetscCall(SubsolveRenewAMS(sub));
  PetscCall(SubsolveIsCurrent(sub, &isUpdate));
  PetscCall(PCSetPrepared(pc, isUpdate));
  sub->polynomial  = (Polynomial){0};
  sub->outOfMemory = PETSC_FALSE;
  sub->defect      = -1;
  sub->paired      = paired;
  matrix           = sub->matrix;
  if (!paired) PetscCall(SymMatrixToAIJ(sub->H, LayoutHasWholeBlocks(sub->H.pattern->rows, blockSize) ? blockSize : 1, &matrix));
  else if (!matrix) PetscCall(MatCreatePaired(&sub->H, blockSize, &matrix));
  else PetscCall(MatPairedNoteChange(matrix));
  sub->matrix = matrix;
  if (paired) *MatPairedMemoryBudget(matrix) = sub->hints->memoryBudget;
  PetscCall(OptionsInherit(sub->parent, (PetscObject)sub->matrix));
  if (!sub->in) PetscCall(CreateVectors(sub));
  PetscCall(KSPSetOperators(sub->ksp, sub->matrix, sub->matrix));
  if (!paired) PetscCall(SuitComplexMumps(sub->matrix, pc));
  PetscCall(SubsolvePassHints(sub, isUpdate));
  if (!isUpdate) PetscCall(SubsolvePassGrid(sub));
  PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  PetscCall(IsUnfit(sub, pc, &failed));
  if (!failed) {
    CallWithOwnRand(SetUp(sub, pc));
    PetscCall(PCSetPrepared(pc, PETSC_TRUE));
    PetscCall(PCGetFailedReason(pc, &reason));
    failed = (PetscBool)(reason != PC_NOERROR);
    if (!failed) PetscCall(HasHiddenZeroPivot(sub, pc, &failed));
  }
  sub->polynomial.trusted = (PetscBool)(PCPairAMSGetFindings(pc).complexity > 0);
  sub->singular           = (PetscBool)(SubsolveGetFindings(sub).singular && !sub->hints->constrained);
  PetscCall(ReduceAny(PetscObjectComm(sub->parent), &failed));
  if (failed) PetscCall(RecordFailure(sub, reason));
  if (failed || !PCPairAMSHasLeftOutAir(pc)) PetscFunctionReturn(PETSC_SUCCESS);
  sub->lessons.hasAir = PETSC_TRUE;
  if (!SubsolveMayGauge(sub)) PetscCall(SubsolveBuild(sub, paired));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ours take a MATPAIRED. A package that the user names is PETSc's own, unless that would factor in complex arithmetic. */
PetscErrorCode SubsolveBuildAsItIs(Subsolve *sub)
{
  const PC      pc = SubsolvePC(sub);
  MatSolverType package;
  PetscBool     paired, cholmod = PETSC_FALSE, mumps = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &paired, PCPAIRAMG, PCPAIRAMS, PetscDefined(HAVE_HYPRE) ? PCPAIRAMG : PCHYPRE, ""));
  PetscCall(GetComplexCholesky(pc, &package));
  if (package) {
    PetscCall(PetscStrcmp(package, FactorCholmod.name, &cholmod));
    PetscCall(PetscStrcmp(package, FactorMumps.name, &mumps));
  }
  PetscCall(SubsolveBuild(sub, (PetscBool)(paired || cholmod || mumps)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
