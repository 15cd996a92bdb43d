/* What the stock solvers need beyond options. Nothing here uses the plugin. */
#include "driver.h"

typedef struct {
  PC          block;
  Mat         sum; /* W + T */
  Vec         in, out;
  const Mesh *mesh;
} BlockDiagonal;

static PetscErrorCode FormSum(Mat A, Mat *sum)
{
  Mat          W, T;
  MatInfo      ofW, ofT;
  MatNullSpace modes;

  PetscFunctionBeginUser;
  PetscCall(MatNestGetSubMat(A, 0, 0, &W));
  PetscCall(MatNestGetSubMat(A, 1, 0, &T));
  PetscCall(MatGetInfo(W, MAT_GLOBAL_SUM, &ofW));
  PetscCall(MatGetInfo(T, MAT_GLOBAL_SUM, &ofT));
  if (*sum) PetscCall(MatCopy(W, *sum, SAME_NONZERO_PATTERN));
  else PetscCall(MatDuplicate(W, MAT_COPY_VALUES, sum));
  PetscCall(MatAXPY(*sum, 1, T, ofW.nz_used == ofT.nz_used ? SAME_NONZERO_PATTERN : SUBSET_NONZERO_PATTERN));
  PetscCall(MatSetOption(*sum, MAT_SPD, PETSC_TRUE));
  PetscCall(MatGetNearNullSpace(W, &modes));
  PetscCall(MatSetNearNullSpace(*sum, modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* AMS fails in air without this, and the plugin does the same */
static PetscErrorCode ShiftDiagonal(Mat sum)
{
  Vec diagonal;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(sum, &diagonal, NULL));
  PetscCall(MatGetDiagonal(sum, diagonal));
  PetscCall(VecScale(diagonal, 1e-11));
  PetscCall(MatDiagonalSet(sum, diagonal, ADD_VALUES));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockDiagonalSetUp(PC pc)
{
  BlockDiagonal *peer;
  Mat            A;
  PetscBool      nest;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &peer));
  PetscCall(PCGetOperators(pc, &A, NULL));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, &nest));
  PetscCheck(nest, PETSC_COMM_WORLD, PETSC_ERR_SUP, "-block_pc_type needs real PETSc and -layout nest");
  PetscCall(FormSum(A, &peer->sum));
  if (peer->mesh->gradient) PetscCall(ShiftDiagonal(peer->sum));
  if (!peer->block) {
    PetscCall(MatCreateVecs(peer->sum, &peer->in, &peer->out));
    PetscCall(PCCreate(PETSC_COMM_WORLD, &peer->block));
    PetscCall(PCSetOptionsPrefix(peer->block, "block_"));
    PetscCall(PCSetOperators(peer->block, peer->sum, peer->sum));
    PetscCall(PCSetFromOptions(peer->block));
    PetscCall(MeshHandOver(peer->mesh, peer->block));
  }
  PetscCall(PCSetUp(peer->block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On each half of the local array in turn, with no copy */
static PetscErrorCode BlockDiagonalApply(PC pc, Vec b, Vec x)
{
  BlockDiagonal     *peer;
  PetscInt           n;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &peer));
  PetscCall(VecGetLocalSize(peer->in, &n));
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  for (PetscInt part = 0; part < 2; part++) {
    PetscCall(VecPlaceArray(peer->in, in + part * n));
    PetscCall(VecPlaceArray(peer->out, out + part * n));
    PetscCall(PCApply(peer->block, peer->in, peer->out));
    PetscCall(VecResetArray(peer->in));
    PetscCall(VecResetArray(peer->out));
  }
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockDiagonalView(PC pc, PetscViewer viewer)
{
  BlockDiagonal *peer;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &peer));
  if (peer->block) PetscCall(PCView(peer->block, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockDiagonalDestroy(PC pc)
{
  BlockDiagonal *peer;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &peer));
  PetscCall(PCDestroy(&peer->block));
  PetscCall(MatDestroy(&peer->sum));
  PetscCall(VecDestroy(&peer->in));
  PetscCall(VecDestroy(&peer->out));
  PetscCall(PetscFree(peer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One stock PC, with the prefix block_, is set up on W + T and serves both diagonal blocks */
PetscErrorCode UseBlockDiagonal(KSP ksp, const Mesh *mesh)
{
  BlockDiagonal *peer;
  PC             pc;

  PetscFunctionBeginUser;
  PetscCall(PetscNew(&peer));
  peer->mesh = mesh;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetName(pc, "block diagonal, W + T"));
  PetscCall(PCShellSetContext(pc, peer));
  PetscCall(PCShellSetSetUp(pc, BlockDiagonalSetUp));
  PetscCall(PCShellSetApply(pc, BlockDiagonalApply));
  PetscCall(PCShellSetView(pc, BlockDiagonalView));
  PetscCall(PCShellSetDestroy(pc, BlockDiagonalDestroy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The context is the value of the method's own norm at which the true residual is next worth computing */
static PetscErrorCode TestTrueResidual(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  PetscReal *threshold = context, tolerance, residual;
  Mat        A;
  Vec        b, x;

  PetscFunctionBeginUser;
  PetscCall(KSPGetTolerances(ksp, &tolerance, NULL, NULL, NULL));
  *reason = PetscIsInfOrNanReal(norm) ? KSP_DIVERGED_NANORINF : KSP_CONVERGED_ITERATING;
  if (!iteration) *threshold = 10 * tolerance * norm;
  if (*reason || norm > *threshold) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(KSPGetRhs(ksp, &b));
  PetscCall(KSPBuildSolution(ksp, NULL, &x));
  PetscCall(ModelTrueResidual(A, b, x, &residual));
  if (residual <= tolerance) *reason = KSP_CONVERGED_RTOL;
  else *threshold = 1.1 * norm * tolerance / residual;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For MINRES, which knows only a preconditioned norm: two or three more products make it stop neither early nor late */
PetscErrorCode StopAtTrueResidual(KSP ksp)
{
  static PetscReal threshold;

  return KSPSetConvergenceTest(ksp, TestTrueResidual, &threshold, NULL);
}
