#include "pc/apply.h"
#include "pc/preonly.h"
#include "subsolve/probe.h"
#include "system/form.h"
#include <petsc/private/pcimpl.h>

/*
  A Krylov method that is not flexible would take a nonlinear M^-1 for a linear one, and converge to a wrong answer. One may be at work
  around any KSP or PC that we are part of. So M^-1 is linear, at a price, unless we drive a KSP that tests its own result.
*/
static PetscErrorCode FindWhetherLinear(PC_Splitting *family)
{
  Scheme *scheme = family->splitting.route.solver->scheme;

  PetscFunctionBegin;
  family->guest.madeLinear = PETSC_FALSE;
  if (!scheme || (family->guest.outer && family->guest.isTested)) PetscFunctionReturn(PETSC_SUCCESS);
  family->guest.madeLinear = (PetscBool)(PetscDefined(USE_COMPLEX) && scheme->method->realLinear);
  for (int k = 0; k < scheme->count; k++) {
    PetscCall(SubsolveIsNonlinear(&scheme->sub[k], &scheme->sub[k].inFull));
    if (scheme->sub[k].inFull) family->guest.madeLinear = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z = (M^-1 r - i M^-1 (i r)) / 2, the part of M^-1 that is linear over the complex numbers */
static PetscErrorCode ApplyLinearPart(Solver *solver, PetscBool transpose, Block r, Block z)
{
  Block turned = {0}, image = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(&turned, r.rows, r.columns));
  PetscCall(BlockReserve(&image, r.rows, r.columns));
  PetscCall(BlockMap(Map2FromPair(MakePair(0, 1)), r, turned));
  PetscCall(SolverApply(solver, transpose, r, z));
  PetscCall(SolverApply(solver, transpose, turned, image));
  PetscCall(BlockAXPBY(0.5, z, 0, z));
  PetscCall(BlockAddMap(Map2FromPair(MakePair(0, -0.5)), image, z));
  PetscCall(BlockFree(&turned));
  PetscCall(BlockFree(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyToPairs(PC_Splitting *family, PetscBool transpose, Block r, Block z)
{
  Solver *solver = family->splitting.route.solver;

  PetscFunctionBegin;
  PetscCall(FindWhetherLinear(family));
  if (family->guest.madeLinear && PetscDefined(USE_COMPLEX) && solver->scheme->method->realLinear) PetscCall(ApplyLinearPart(solver, transpose, r, z));
  else PetscCall(SolverApply(solver, transpose, r, z));
  for (int k = 0; k < SolverCountSubsystems(solver); k++) solver->scheme->sub[k].inFull = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyToColumns(PC_Splitting *family, PetscBool transpose, PetscInt count, const PetscScalar *in, PetscInt inStride, PetscScalar *out,
                                     PetscInt outStride)
{
  Columns       *columns = family->splitting.route.solver->columns;
  System        *system  = columns->system;
  const PetscInt n       = system->pairing->rows->n;

  PetscFunctionBegin;
  if (SystemSharesVectors(system) && count == 1 && (!transpose || PetscDefined(USE_COMPLEX))) {
    PetscCall(ApplyToPairs(family, transpose, (Block){(Pair *)in, n, 1}, (Block){(Pair *)out, n, 1}));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ColumnsReserve(columns, transpose, count));
  for (PetscInt c = 0; c < count; c++)
    PetscCall(SystemRestrict(system, transpose, in ? in + (size_t)c * inStride : NULL, BlockColumn(columns->r, c), BlockColumn(columns->held, c)));
  PetscCall(ApplyToPairs(family, transpose, columns->r, columns->z));
  for (PetscInt c = 0; c < count; c++)
    PetscCall(SystemExtend(system, transpose, BlockColumn(columns->z, c), BlockColumn(columns->held, c), out ? out + (size_t)c * outStride : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The driver may yet mend a failure with new solvers, so it announces that itself, unless PETSc may raise an error first */
static PetscErrorCode PassFailureOn(PC_Splitting *family)
{
  Splitting *s = &family->splitting;

  PetscFunctionBegin;
  PetscCall(PCSetFailedReason(s->pc, PC_SUBPC_ERROR));
  if (!family->guest.outer || *s->failure.errorIfFailure) PetscCall(FailureAnnounce(&s->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyToVec(PC pc, PetscBool transpose, Vec r, Vec z)
{
  PC_Splitting      *family  = PCGetFamily(pc);
  const Failure     *failure = &family->splitting.failure;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  family->preonly.solvesBlock = PETSC_FALSE;
  if (family->preonly.solvesVector) {
    family->preonly.solvesVector = PETSC_FALSE;
    PetscCall(PreonlySolve(pc, transpose, r, z));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!family->guest.outer) PetscCall(SplittingPrepareApply(&family->splitting));
  if (!Failed(failure)) {
    PetscCall(VecGetArrayRead(r, &in));
    PetscCall(VecGetArrayWrite(z, &out));
    PetscCall(ApplyToColumns(family, transpose, 1, in, 0, out, 0));
    PetscCall(VecRestoreArrayWrite(z, &out));
    PetscCall(VecRestoreArrayRead(r, &in));
  }
  if (Failed(failure)) {
    PetscCall(PassFailureOn(family));
    PetscCall(VecMarkFailed(z));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCApply_Splitting(PC pc, Vec r, Vec z)
{
  return ApplyToVec(pc, PETSC_FALSE, r, z);
}

PetscErrorCode PCApplyTranspose_Splitting(PC pc, Vec r, Vec z)
{
  return ApplyToVec(pc, PETSC_TRUE, r, z);
}

/* y = M^-1 A x within the normal form. M^-1 solves the fixed rows exactly, so they keep their values. */
static PetscErrorCode ApplyToProduct(PC_Splitting *family, const PetscScalar *in, PetscScalar *out)
{
  Columns        *columns = family->splitting.route.solver->columns;
  System         *system  = columns->system;
  const PetscBool shares  = SystemSharesVectors(system);

  PetscFunctionBegin;
  PetscCall(ColumnsReserve(columns, PETSC_FALSE, 1));
  const Block x = shares ? (Block){(Pair *)in, columns->z.rows, 1} : columns->z, y = shares ? (Block){(Pair *)out, columns->z.rows, 1} : columns->z;

  if (!shares) PetscCall(SystemRestrictSolution(system, in, x.values, columns->held.values));
  PetscCall(SystemMult(system, MakePair(1, 0), MakePair(0, 1), x, columns->r));
  PetscCall(ApplyToPairs(family, PETSC_FALSE, columns->r, y));
  if (!shares) PetscCall(SystemExtend(system, PETSC_FALSE, y.values, columns->held.values, out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyToProductOfVec(PC pc, Vec x, Vec y)
{
  PC_Splitting      *family = PCGetFamily(pc);
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PC_Apply, pc, x, y, 0));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  PetscCall(ApplyToProduct(family, in, out));
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(PetscLogEventEnd(PC_Apply, pc, x, y, 0));
  if (!Failed(&family->splitting.failure)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PassFailureOn(family));
  PetscCall(VecMarkFailed(y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* W and T hold half as much as the operator, and spare a real program two copies between its layout and pairs */
PetscErrorCode PCApplyBA_Splitting(PC pc, PCSide side, Vec x, Vec y, Vec work)
{
  const Splitting *s      = &PCGetFamily(pc)->splitting;
  const Operator   A      = {.A = pc->mat};
  PetscBool        onForm = PETSC_FALSE;

  PetscFunctionBegin;
  if (side == PC_LEFT && !Failed(&s->failure)) {
    const System *system = s->route.solver->columns->system;

    if (system->isExactlySymmetric && SystemTakesSolutions(system)) PetscCall(SystemIsReadFrom(system, A.A, &onForm));
  }
  if (onForm) PetscCall(ApplyToProductOfVec(pc, x, y));
  else if (side == PC_LEFT) {
    PetscCall(OperatorMult(A, x, work));
    PetscCall(PCApply(pc, work, y));
  } else {
    PetscCall(PCApply(pc, x, work));
    PetscCall(OperatorMult(A, work, y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatSetInf() cannot fill a dense matrix */
static PetscErrorCode MatMarkFailed(Mat X)
{
  PetscScalar *values;
  PetscInt     rows, columns, stride;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(X, &rows, NULL));
  PetscCall(MatGetSize(X, NULL, &columns));
  PetscCall(MatDenseGetLDA(X, &stride));
  PetscCall(MatDenseGetArrayWrite(X, &values));
  for (PetscInt c = 0; c < columns; c++) {
    for (PetscInt i = 0; i < rows; i++) values[(size_t)c * stride + i] = INFINITY;
  }
  PetscCall(MatDenseRestoreArrayWrite(X, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyToMat(PC pc, PetscBool transpose, Mat R, Mat Z)
{
  PC_Splitting      *family  = PCGetFamily(pc);
  const Failure     *failure = &family->splitting.failure;
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           count, inStride, outStride;
  PCFailedReason     failed;

  PetscFunctionBegin;
  if (family->preonly.solvesBlock) {
    PetscCall(PreonlyMatSolve(pc, transpose, R, Z));
    family->preonly.solvesBlock = PETSC_TRUE; /* for the next batch */
    PetscCall(PCGetFailedReason(pc, &failed));
    if (failed) PetscCall(MatMarkFailed(Z));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!family->guest.outer) PetscCall(SplittingPrepareApply(&family->splitting));
  PetscCall(MatGetSize(R, NULL, &count));
  if (!Failed(failure) && count) {
    PetscCall(MatDenseGetLDA(R, &inStride));
    PetscCall(MatDenseGetLDA(Z, &outStride));
    PetscCall(MatDenseGetArrayRead(R, &in));
    PetscCall(MatDenseGetArrayWrite(Z, &out));
    PetscCall(ApplyToColumns(family, transpose, count, in, inStride, out, outStride));
    PetscCall(MatDenseRestoreArrayWrite(Z, &out));
    PetscCall(MatDenseRestoreArrayRead(R, &in));
  }
  if (Failed(failure)) {
    PetscCall(PassFailureOn(family));
    PetscCall(MatMarkFailed(Z));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCMatApply_Splitting(PC pc, Mat R, Mat Z)
{
  return ApplyToMat(pc, PETSC_FALSE, R, Z);
}

PetscErrorCode PCMatApplyTranspose_Splitting(PC pc, Mat R, Mat Z)
{
  return ApplyToMat(pc, PETSC_TRUE, R, Z);
}
