#include "subsolve/factor/lu.h"
#include "given.h"
#include "subsolve/factor/equilibrate.h"
#include "subsolve/factor/status.h"
#include "system/reader.h"
#include <float.h>

#define MOST_RETRIES 5 /* each quadruples MUMPS's spare workspace */

static MatSolverType ChoosePackage(PetscBool parallel)
{
  if (PetscDefined(HAVE_MUMPS)) return MATSOLVERMUMPS;
  if (PetscDefined(HAVE_SUPERLU_DIST) && parallel) return MATSOLVERSUPERLU_DIST;
  if (PetscDefined(HAVE_MKL_CPARDISO) && parallel) return MATSOLVERMKL_CPARDISO;
  return PetscDefined(HAVE_SUITESPARSE) ? MATSOLVERUMFPACK : PetscDefined(HAVE_SUPERLU) ? MATSOLVERSUPERLU : MATSOLVERPETSC;
}

static PetscBool IsOneOf(MatSolverType package, MatSolverType a, MatSolverType b)
{
  return (PetscBool)(!strcmp(package, a) || !strcmp(package, b));
}

/*
  A copy with every diagonal entry stored, and shifted by a share of itself. A zero one takes its row's largest entry instead, and an empty row gets 1.
  So does every real one: in a block form it is only a part of the complex entry, and the signs of those parts could cancel on a null vector.
*/
static PetscErrorCode ShiftDiagonal(PetscReal shift, Mat *A)
{
  const PetscScalar *largest;
  PetscScalar       *values;
  Vec                diagonal, sizes;
  Mat                copy;
  PetscLayout        rows, columns;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(*A, &rows, &columns));
  PetscCall(MatCreateVecs(*A, &diagonal, &sizes));
  PetscCall(MatGetDiagonal(*A, diagonal));
  PetscCall(MatGetRowMaxAbs(*A, sizes, NULL));
  PetscCall(VecGetArray(diagonal, &values));
  PetscCall(VecGetArrayRead(sizes, &largest));
  for (PetscInt i = 0; i < rows->n; i++) values[i] = largest[i] == 0 ? 1 : shift * (PetscDefined(USE_COMPLEX) && values[i] != 0 ? values[i] : largest[i]);
  PetscCall(VecRestoreArrayRead(sizes, &largest));
  PetscCall(VecRestoreArray(diagonal, &values));
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)*A), rows->n, columns->n, rows->N, columns->N, 1, NULL, 0, NULL, &copy));
  PetscCall(MatDiagonalSet(copy, diagonal, INSERT_VALUES));
  PetscCall(MatAXPY(copy, 1, *A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(A));
  *A = copy;
  PetscCall(VecDestroy(&diagonal));
  PetscCall(VecDestroy(&sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyToEveryRank(PetscMPIInt ranks, Lu *lu, Mat *A)
{
  Mat copy;
  Vec like;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(*A, &like, NULL));
  PetscCall(VecScatterCreateToAll(like, &lu->toAll, &lu->gathered[0]));
  PetscCall(VecDuplicate(lu->gathered[0], &lu->gathered[1]));
  PetscCall(VecDestroy(&like));
  PetscCall(MatCreateRedundantMatrix(*A, ranks, PETSC_COMM_SELF, MAT_INITIAL_MATRIX, &copy));
  PetscCall(MatDestroy(A));
  *A = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under -ksp_error_if_not_converged the user's own matrix would turn a failed factorisation into an error, so it is never the one that is factored */
static PetscErrorCode CopyMatrix(Mat given, LuChanges changes, PetscMPIInt ranks, Lu *lu)
{
  const PetscBool isOwn = (PetscBool)!strcmp(lu->package, MATSOLVERPETSC); /* it raises an error for a diagonal entry that is not stored */

  PetscFunctionBegin;
  PetscCall(MatGetAsAIJ(given, &lu->A));
  if (lu->A == given) {
    PetscCall(MatDestroy(&lu->A));
    PetscCall(MatDuplicate(given, MAT_COPY_VALUES, &lu->A));
  }
  if (changes.equilibrate) PetscCall(Equilibrate(lu->A, &lu->scales[0], &lu->scales[1]));
  if (changes.shift > 0 || isOwn) PetscCall(ShiftDiagonal(changes.shift, &lu->A));
  if (ranks > 1 && (isOwn || IsOneOf(lu->package, MATSOLVERUMFPACK, MATSOLVERSUPERLU))) PetscCall(CopyToEveryRank(ranks, lu, &lu->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateFactor(PetscObject owner, Lu *lu)
{
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&lu->F));
  PetscCall(MatGetFactor(lu->A, lu->package, MAT_FACTOR_LU, &lu->F));
  PetscCall(OptionsInherit(owner, (PetscObject)lu->F));
  PetscCall(PetscObjectGetOptionsPrefix(owner, &prefix));
  PetscCall(MatSetOptionsPrefix(lu->F, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(const MatFactorInfo *info, Lu *lu, MatFactorError *error)
{
  IS        rows = NULL, columns = NULL;
  PetscBool ordered;

  PetscFunctionBegin;
  PetscCall(MatFactorGetCanUseOrdering(lu->F, &ordered));
  if (ordered && !strcmp(lu->package, MATSOLVERPETSC)) {
    PetscCall(MatGetOrdering(lu->A, MATORDERINGND, &rows, &columns));
    PetscCall(MatReorderForNonzeroDiagonal(lu->A, 0, rows, columns));
  }
  PetscCall(MatLUFactorSymbolic(lu->F, lu->A, rows, columns, info));
  PetscCall(FactorGetError(lu->F, error));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorNumerically(const MatFactorInfo *info, Lu *lu, MatFactorError *error)
{
  PetscFunctionBegin;
  PetscCall(MatLUFactorNumeric(lu->F, lu->A, info));
  PetscCall(FactorGetError(lu->F, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_HAVE_MUMPS)
/* Delayed pivots can outgrow the workspace that the analysis foresaw. PETSc then needs a new analysis too. */
static PetscErrorCode FactorByMumps(PetscObject owner, const MatFactorInfo *info, Lu *lu, MatFactorError *error)
{
  PetscInt megabytes, status, spare = 0;

  PetscFunctionBegin;
  for (int retry = 0; retry <= MOST_RETRIES; retry++) {
    PetscCall(CreateFactor(owner, lu));
    if (retry) PetscCall(MatMumpsSetIcntl(lu->F, 14, 4 * spare + 20));
    PetscCall(Analyse(info, lu, error));
    if (*error) break;
    PetscCall(MatMumpsGetInfog(lu->F, 16, &megabytes));
    PetscCall(MemoryGetRoom(PetscObjectComm((PetscObject)lu->A), &lu->room));
    lu->needs = 1e6 * megabytes;
    if (lu->needs > lu->room) *error = MAT_FACTOR_OUTMEMORY;
    else PetscCall(FactorNumerically(info, lu, error));
    PetscCall(MatMumpsGetInfog(lu->F, 1, &status));
    if (!MumpsNeedsMoreWorkspace(status)) break;
    PetscCall(MatMumpsGetIcntl(lu->F, 14, &spare));
    PetscCall(PetscInfo(owner, "MUMPS needs more than %" PetscInt_FMT "%% of spare workspace\n", spare));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static PetscErrorCode Factor(PetscObject owner, const MatFactorInfo *info, Lu *lu, MatFactorError *error)
{
  PetscFunctionBegin;
#if defined(PETSC_HAVE_MUMPS)
  if (!strcmp(lu->package, MATSOLVERMUMPS)) {
    PetscCall(FactorByMumps(owner, info, lu, error));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
#endif
  PetscCall(CreateFactor(owner, lu));
  PetscCall(Analyse(info, lu, error));
  if (!*error) PetscCall(FactorNumerically(info, lu, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LuFactor(PetscObject owner, Mat given, LuChanges changes, MatSolverType package, Lu *lu, LuOutcome *outcome)
{
  MPI_Comm       comm  = PetscObjectComm(owner);
  MatFactorError error = MAT_FACTOR_NOERROR;
  MatFactorInfo  info;
  PetscMPIInt    ranks;
  PetscReal      worst;

  PetscFunctionBegin;
  PetscCall(LuDestroy(lu));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  lu->package = package ? package : ChoosePackage((PetscBool)(ranks > 1));
  PetscCall(CopyMatrix(given, changes, ranks, lu));
  PetscCall(MatFactorInfoInitialize(&info));
  info.fill      = 5; /* PCLU's values, but for a test of the pivots that would ignore the matrix's scale */
  info.dtcol     = 1e-6;
  info.zeropivot = DBL_MIN;
  PetscCall(Factor(owner, &info, lu, &error));
  worst = error == MAT_FACTOR_OUTMEMORY ? LU_NO_ROOM : error ? LU_ZERO_PIVOT : LU_DONE;
  PetscCall(ReduceMax(comm, 1, &worst));
  *outcome = (LuOutcome)worst;
  if (*outcome == LU_DONE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&lu->F));
  PetscCall(MatDestroy(&lu->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LuSolve(const Lu *lu, PetscBool transpose, Vec b, Vec x)
{
  Vec before = lu->scales[transpose ? 1 : 0], after = lu->scales[transpose ? 0 : 1];

  PetscFunctionBegin;
  if (before) PetscCall(VecPointwiseMult(b, b, before));
  if (lu->toAll) {
    PetscCall(VecScatterBegin(lu->toAll, b, lu->gathered[0], INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(lu->toAll, b, lu->gathered[0], INSERT_VALUES, SCATTER_FORWARD));
    PetscCall((transpose ? MatSolveTranspose : MatSolve)(lu->F, lu->gathered[0], lu->gathered[1]));
    PetscCall(VecScatterBegin(lu->toAll, lu->gathered[1], x, INSERT_VALUES, SCATTER_REVERSE));
    PetscCall(VecScatterEnd(lu->toAll, lu->gathered[1], x, INSERT_VALUES, SCATTER_REVERSE));
  } else PetscCall((transpose ? MatSolveTranspose : MatSolve)(lu->F, b, x));
  if (after) PetscCall(VecPointwiseMult(x, x, after));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LuDestroy(Lu *lu)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&lu->F));
  PetscCall(MatDestroy(&lu->A));
  PetscCall(VecScatterDestroy(&lu->toAll));
  for (int k = 0; k < 2; k++) {
    PetscCall(VecDestroy(&lu->scales[k]));
    PetscCall(VecDestroy(&lu->gathered[k]));
  }
  *lu = (Lu){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
