#include "ksp/arnoldi.h"

#define EXHAUSTED 1e-10 /* of the first residual. Further steps would soon work on rounding. */

/* PCApply() would renew an old solver, or solve the whole system under KSPPREONLY */
static PetscErrorCode Apply(PC shell, Vec r, Vec z)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &solver));
  PetscCall(ColumnsReserve(solver->columns, PETSC_FALSE, 1));
  PetscCall(ColumnsLoad(solver->columns, 0, r));
  PetscCall(SolverApply(solver, PETSC_FALSE, solver->columns->r, solver->columns->z));
  PetscCall(ColumnsStore(solver->columns, 0, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetNoise(Vec x)
{
  PetscInt     first, end;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = PairNoise(i, 0)[0];
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateGMRES(const Splitting *s, KSP *gmres)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)s->pc), gmres));
  PetscCall(KSPSetOptionsPrefix(*gmres, "tscsp_arnoldi_")); /* so that it does not repeat the user's reports */
  PetscCall(KSPSetOperators(*gmres, s->problem.A, s->problem.A));
  PetscCall(KSPSetType(*gmres, KSPGMRES));
  PetscCall(KSPGMRESSetRestart(*gmres, ARNOLDI_STEPS));
  /* A basis that is not orthogonal gives false small values */
  PetscCall(KSPOrthogonalizationSetCGSRefinementType(*gmres, KSP_ORTHOGONALIZATION_CGS_REFINE_ALWAYS));
  PetscCall(KSPSetTolerances(*gmres, EXHAUSTED, 0, PETSC_CURRENT, ARNOLDI_STEPS));
  PetscCall(KSPSetComputeSingularValues(*gmres, PETSC_TRUE));
  PetscCall(KSPGetPC(*gmres, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, s->route.solver));
  PetscCall(PCShellSetApply(pc, Apply));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArnoldiUpdate(const Splitting *s, Arnoldi *arnoldi)
{
  const PetscBool    isCurrent = (PetscBool)(arnoldi->count && arnoldi->setUps == s->route.task.setUps && arnoldi->readings == s->problem.readings);
  KSPConvergedReason reason;
  PetscInt           steps;
  KSP                gmres;
  Vec                b, x;

  PetscFunctionBegin;
  if (isCurrent) PetscFunctionReturn(PETSC_SUCCESS);
  *arnoldi = (Arnoldi){.setUps = s->route.task.setUps, .readings = s->problem.readings};
  if (Failed(&s->failure)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateGMRES(s, &gmres));
  PetscCall(MatCreateVecs(s->problem.A, &x, &b));
  PetscCall(SetNoise(x));
  PetscCall(MatMult(s->problem.A, x, b)); /* a product has no part in a null space, whose zeros say nothing about the solve */
  PetscCall(KSPSolve(gmres, b, x));
  PetscCall(KSPGetConvergedReason(gmres, &reason));
  PetscCall(KSPGetIterationNumber(gmres, &steps));
  if (steps && reason != KSP_DIVERGED_NANORINF && !Failed(&s->failure)) {
    PetscCall(KSPComputeExtremeSingularValues(gmres, &arnoldi->largest, &arnoldi->smallest));
    PetscCall(KSPComputeEigenvalues(gmres, ARNOLDI_STEPS, arnoldi->real, arnoldi->imaginary, &arnoldi->count));
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&gmres));
  PetscFunctionReturn(PETSC_SUCCESS);
}
