#include <tscsp.h>
#include "subsolve/build.h"
#include "random.h"
#include "subsolve/factor/factor.h"
#include "subsolve/hints.h"
#include "subsolve/hypre/pchypre.h"
#include "subsolve/options.h"
#include "subsolve/pairamg/pairamg.h"
#include "subsolve/pairams/pairams.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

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
  PetscCall(KSPSetUpOnBlocks(sub->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveBuild(Subsolve *sub, PetscBool paired)
{
  PetscBool failed;
  Mat       matrix;
  PC        pc;

  PetscFunctionBegin;
  if (paired != sub->paired) PetscCall(SubsolveResetKSP(sub));
  PetscCall(SubsolveRenewAMS(sub));
  sub->polynomial     = (Polynomial){0};
  sub->provenDefinite = PETSC_FALSE;
  sub->defect         = -1;
  sub->paired         = paired;
  matrix              = sub->matrix;
  if (!paired) PetscCall(SymMatrixToAIJ(sub->H, sub->hints->blockSize, &matrix));
  else if (!matrix) PetscCall(MatCreatePaired(&sub->H, sub->hints->blockSize, &matrix));
  sub->matrix = matrix;
  PetscCall(PetscObjectSetOptions((PetscObject)sub->matrix, sub->parent->options));
  PetscCall(PetscObjectStateIncrease((PetscObject)sub->matrix));
  if (!sub->in) PetscCall(CreateVectors(sub));
  PetscCall(KSPSetOperators(sub->ksp, sub->matrix, sub->matrix));
  PetscCall(KSPGetPC(sub->ksp, &pc));
  if (!paired) PetscCall(SuitComplexMumps(sub->matrix, pc));
  PetscCall(SubsolvePassHints(sub));
  pc->failedreason = PC_NOERROR;
  PetscCall(IsUnfit(sub, pc, &failed));
  if (!failed) {
    CallWithOwnRand(SetUp(sub, pc));
    failed = (PetscBool)(pc->failedreason != PC_NOERROR);
  }
  sub->polynomial.trusted = (PetscBool)(PCPairAMSGetFindings(pc).complexity > 0);
  sub->singular           = (PetscBool)(PCPairAMGGetFindings(pc).singular && !sub->hints->constrained);
  PetscCall(ReduceAny(PetscObjectComm(sub->parent), &failed));
  if (failed)
    PetscCall(FailureRecord(
        sub->failure,
        "the set-up of %s failed on the real subsystem, which may be singular or indefinite. Leave out the -splitting_ options, or use a solver that pivots",
        ((PetscObject)pc)->type_name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ours take a MATPAIRED. A package that the user names is PETSc's own, unless that would factor in complex arithmetic. */
PetscErrorCode SubsolveBuildAsItIs(Subsolve *sub)
{
  const PC      pc = sub->ksp->pc;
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
