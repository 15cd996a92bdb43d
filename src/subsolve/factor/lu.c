#include "subsolve/factor/lu.h"
#include "given.h"
#include "subsolve/factor/equilibrate.h"
#include "subsolve/factor/sparserhs.h"
#include "subsolve/factor/status.h"
#include "system/reader.h"
#include <float.h>

#define MOST_RETRIES 5 /* each quadruples MUMPS's spare workspace */

MatSolverType LuChoosePackage(PetscBool parallel, PetscReal bytes)
{
  if (PetscDefined(HAVE_MUMPS)) return MATSOLVERMUMPS;
  if (PetscDefined(HAVE_SUPERLU_DIST) && parallel) return MATSOLVERSUPERLU_DIST;
  if (PetscDefined(HAVE_MKL_CPARDISO) && parallel) return MATSOLVERMKL_CPARDISO;
  return UmfpackTakes(bytes) ? MATSOLVERUMFPACK : PetscDefined(HAVE_SUPERLU) ? MATSOLVERSUPERLU : MATSOLVERPETSC;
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

static PetscErrorCode Analyse(PetscObject owner, const MatFactorInfo *info, Lu *lu, MatFactorError *error)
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
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscCall(FactorGetError(owner, lu->F, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorNumerically(PetscObject owner, const MatFactorInfo *info, Lu *lu, MatFactorError *error)
{
  PetscFunctionBegin;
  PetscCall(MatLUFactorNumeric(lu->F, lu->A, info));
  PetscCall(FactorGetError(owner, lu->F, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_HAVE_MUMPS)
static PetscErrorCode FindRoomForMumps(PetscReal budget, Lu *lu)
{
  PetscInt outOfCore, lowRank, megabytes, rows;

  PetscFunctionBegin;
  PetscCall(MatMumpsGetIcntl(lu->F, 22, &outOfCore));
  PetscCall(MatMumpsGetIcntl(lu->F, 35, &lowRank));
  PetscCall(MatMumpsGetInfog(lu->F, MumpsIndexOfEstimate(outOfCore, lowRank), &megabytes));
  PetscCall(MatGetLocalSize(lu->A, &rows, NULL));
  lu->bytes = MEGABYTE * megabytes;
  PetscCall(RoomFind(PetscObjectComm((PetscObject)lu->A), (MemoryRequest){.bytes = lu->bytes + SOLVE_BYTES * rows, .budget = budget, .callsBLAS = PETSC_TRUE},
                     &lu->room));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Delayed pivots can outgrow the workspace that the analysis foresaw. PETSc then needs a new analysis too. */
static PetscErrorCode FactorByMumps(PetscObject owner, const MatFactorInfo *info, PetscReal budget, Lu *lu, MatFactorError *error)
{
  PetscInt status, spare = 0;

  PetscFunctionBegin;
  for (int retry = 0; retry <= MOST_RETRIES; retry++) {
    PetscCall(CreateFactor(owner, lu));
    PetscCall(MatMumpsSetIcntl(lu->F, 27, MUMPS_COLUMNS));
    if (retry) PetscCall(MatMumpsSetIcntl(lu->F, 14, 4 * spare + 20));
    if (retry) PetscCall(MatMumpsSetCntl(lu->F, 1, MumpsPivotThreshold(retry))); /* an option of the user's overrides it */
    PetscCall(Analyse(owner, info, lu, error));
    if (*error) break;
    PetscCall(FindRoomForMumps(budget, lu));
    if (!RoomSuffices(lu->room)) *error = MAT_FACTOR_OUTMEMORY;
    else PetscCall(FactorNumerically(owner, info, lu, error));
    PetscCall(MatMumpsGetInfog(lu->F, 1, &status));
    if (!MumpsNeedsMoreWorkspace(status)) break;
    PetscCall(MatMumpsGetIcntl(lu->F, 14, &spare));
    PetscCall(PetscInfo(owner, "MUMPS needs more than %" PetscInt_FMT "%% of spare workspace\n", spare));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static PetscErrorCode Factor(PetscObject owner, const MatFactorInfo *info, PETSC_UNUSED PetscReal budget, Lu *lu, MatFactorError *error)
{
  PetscFunctionBegin;
#if defined(PETSC_HAVE_MUMPS)
  if (!strcmp(lu->package, MATSOLVERMUMPS)) {
    PetscCall(FactorByMumps(owner, info, budget, lu, error));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
#endif
  PetscCall(CreateFactor(owner, lu));
  PetscCall(Analyse(owner, info, lu, error));
  if (!*error) PetscCall(FactorNumerically(owner, info, lu, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of two AIJ matrices. A conversion drops the zeros of some types, so the state of the user's matrix does not tell. */
static PetscErrorCode HaveSamePattern(Mat A, Mat B, PetscBool *same)
{
  const PetscInt *columns[2];
  PetscInt        counts[2];
  PetscLayout     rows[2];

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &rows[0], NULL));
  PetscCall(MatGetLayouts(B, &rows[1], NULL));
  PetscCall(PetscLayoutCompare(rows[0], rows[1], same));
  for (PetscInt i = rows[0]->rstart; i < rows[0]->rend && *same; i++) {
    for (int k = 0; k < 2; k++) PetscCall(MatGetRow(k ? B : A, i, &counts[k], &columns[k], NULL));
    *same = (PetscBool)(counts[0] == counts[1]);
    if (*same) PetscCall(PetscArraycmp(columns[0], columns[1], counts[0], same));
    for (int k = 0; k < 2; k++) PetscCall(MatRestoreRow(k ? B : A, i, &counts[k], &columns[k], NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the factors of earlier values over if their analysis fits, with the copy that the package knows */
static PetscErrorCode KeepAnalysis(MPI_Comm comm, Lu *earlier, Lu *lu)
{
  PetscBool fits = (PetscBool)(earlier->F && !strcmp(earlier->package, lu->package));

  PetscFunctionBegin;
  if (fits) PetscCall(HaveSamePattern(earlier->A, lu->A, &fits));
  PetscCall(ReduceAll(comm, &fits));
  if (!fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCopy(lu->A, earlier->A, SAME_NONZERO_PATTERN));
  PetscCall(MatDestroy(&lu->A));
  lu->A      = earlier->A;
  lu->F      = earlier->F;
  lu->bytes  = earlier->bytes;
  earlier->A = earlier->F = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An analysis may depend on the values, so factors that fail with an old one get a new one */
PetscErrorCode LuFactor(PetscObject owner, Mat given, LuPlan plan, Lu *lu, LuOutcome *outcome)
{
  MPI_Comm       comm    = PetscObjectComm(owner);
  MatFactorError error   = MAT_FACTOR_NOERROR;
  Lu             earlier = *lu;
  MatFactorInfo  info;
  PetscMPIInt    ranks;
  PetscReal      worst;

  PetscFunctionBegin;
  *lu = (Lu){.package = plan.package};
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(CopyMatrix(given, plan.changes, ranks, lu));
  if (!plan.changes.equilibrate) PetscCall(KeepAnalysis(comm, &earlier, lu));
  PetscCall(LuDestroy(&earlier));
  PetscCall(MatFactorInfoInitialize(&info));
  info.fill      = 5; /* PCLU's values, but for a test of the pivots that would ignore the matrix's scale */
  info.dtcol     = 1e-6;
  info.zeropivot = DBL_MIN;
  if (lu->F) PetscCall(FactorNumerically(owner, &info, lu, &error));
  if (!lu->F || error) PetscCall(Factor(owner, &info, plan.budget, lu, &error));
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

/* PETSc takes sparse columns as the rows of a matrix, all of which is in the diagonal block of the first rank */
static PetscErrorCode SolveSparse(Mat F, PetscLayout rows, const SparseRhs *rhs, PetscInt count, Mat X)
{
  Mat transposed;

  PetscFunctionBegin;
  PetscCall(MatCreate(rows->comm, &transposed));
  PetscCall(MatSetSizes(transposed, rhs->count, rhs->count ? rows->N : 0, count, rows->N));
  PetscCall(MatSetType(transposed, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(transposed, rhs->start, rhs->row, (const PetscScalar *)rhs->values));
  PetscCall(MatMPIAIJSetPreallocationCSR(transposed, rhs->start, rhs->row, (const PetscScalar *)rhs->values));
  PetscCall(MatMatTransposeSolve(F, transposed, X));
  PetscCall(MatDestroy(&transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LuSolveColumns(const Lu *lu, Mat B, Mat X)
{
  const PetscScalar *values;
  PetscLayout        rows;
  PetscInt           count;
  PetscBool          namesRhs;
  SparseRhs          sparse = {0};

  PetscFunctionBegin;
  if (lu->scales[0]) PetscCall(MatDiagonalScale(B, lu->scales[0], NULL));
  PetscCall(MatGetLayouts(B, &rows, NULL));
  PetscCall(MatGetSize(B, NULL, &count));
  PetscCall(OptionIsGiven((PetscObject)lu->F, "-mat_mumps_icntl_20", &namesRhs));
  PetscCall(MatDenseGetArrayRead(B, &values));
  if (!namesRhs) PetscCall(SparseRhsGather(rows, count, sizeof(PetscScalar) / sizeof(PetscReal), (const PetscReal *)values, &sparse));
  PetscCall(MatDenseRestoreArrayRead(B, &values));
  PetscCall(sparse.isSparse ? SolveSparse(lu->F, rows, &sparse, count, X) : MatMatSolve(lu->F, B, X));
  PetscCall(SparseRhsFree(&sparse));
  if (lu->scales[1]) PetscCall(MatDiagonalScale(X, lu->scales[1], NULL));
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
