/*
  The product with the user's matrix. C's complex product tests each result for NaN, which makes PETSc's product with a complex
  AIJ matrix twice as slow as memory allows, and a sweep consists of little else. So that case has a loop of its own, on pairs.
*/
#include "algebra/operator.h"
#include "algebra/convert.h"
#include "algebra/csr.h"

#define AHEAD 128 /* entries, or half a page; the processor does not fetch across a page by itself */

#define GHOSTS_KEY "tscsp_ghosts"

/* The entries of x that other ranks own. Most releases of PETSc keep their own exchange private, so the matrix carries ours, in a container. */
typedef struct {
  PetscObjectState state; /* of the matrix, when the halo was last found to fit */
  PetscSF          halo;  /* NULL on one rank; the container holds the reference */
  Pair             values[];
} Ghosts;

KERNEL static void MultRows(PetscInt rows, const PetscInt start[], const PetscInt column[], const Pair values[], const Pair x[], PetscBool add, Pair y[])
{
  for (PetscInt i = 0; i < rows; i++) {
    Pair byReal = MakePair(0, 0), byImaginary = MakePair(0, 0);

    if (add && start[i] == start[i + 1]) continue;
    for (PetscInt e = start[i]; e < start[i + 1]; e++) {
      __builtin_prefetch(values + e + AHEAD);
      byReal += values[e][0] * x[column[e]];
      byImaginary += values[e][1] * x[column[e]];
    }
    if (add) byReal += y[i];
    y[i] = byReal + MakePair(-byImaginary[1], byImaginary[0]);
  }
}

/* y = A x, or y += A x, for a MATSEQAIJ */
static PetscErrorCode MultBlock(Mat A, const Pair x[], PetscBool add, Pair y[])
{
  const PetscInt    *start, *column;
  const PetscScalar *values;
  PetscInt           rows;
  PetscBool          done;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &rows, &start, &column, &done));
  PetscCall(MatSeqAIJGetArrayRead(A, &values));
  MultRows(rows, start, column, (const Pair *)values, x, add, y);
  PetscCall(PetscLogFlops(2.0 * start[rows]));
  PetscCall(MatSeqAIJRestoreArrayRead(A, &values));
  PetscCall(MatRestoreRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &rows, &start, &column, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateGhosts(Mat A, Ghosts **ghosts)
{
  const PetscInt *indices;
  PetscInt        count;
  PetscLayout     columns;
  PetscContainer  container;
  PetscSF         halo;
  Mat             remote;

  PetscFunctionBegin;
  PetscCall(MatMPIAIJGetSeqAIJ(A, NULL, &remote, &indices));
  PetscCall(MatGetSize(remote, NULL, &count));
  PetscCall(MatGetLayouts(A, NULL, &columns));
  PetscCall(HaloCreate(columns, count, indices, &halo));
  PetscCall(PetscMalloc(sizeof(Ghosts) + count * sizeof(Pair), ghosts));
  (*ghosts)->halo = halo;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, *ghosts));
  PetscCall(ContainerOwnPointer(container));
  PetscCall(PetscObjectCompose((PetscObject)container, GHOSTS_KEY, (PetscObject)halo));
  PetscCall(PetscObjectCompose((PetscObject)A, GHOSTS_KEY, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscCall(PetscSFDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the halo, on every rank, still fetches the columns that the matrix has */
static PetscErrorCode HaloFits(Mat A, PetscSF halo, PetscBool *fits)
{
  const PetscSFNode *sources;
  const PetscInt    *indices, *ranges;
  PetscInt           count, leaves;
  Mat                remote;

  PetscFunctionBegin;
  PetscCall(MatMPIAIJGetSeqAIJ(A, NULL, &remote, &indices));
  PetscCall(MatGetSize(remote, NULL, &count));
  PetscCall(MatGetOwnershipRangesColumn(A, &ranges));
  PetscCall(PetscSFGetGraph(halo, NULL, &leaves, NULL, &sources));
  *fits = (PetscBool)(leaves == count);
  for (PetscInt k = 0; *fits && k < count; k++) *fits = (PetscBool)(ranges[sources[k].rank] + sources[k].index == indices[k]);
  PetscCall(ReduceAll(PetscObjectComm((PetscObject)A), fits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetGhosts(Mat A, Ghosts **ghosts)
{
  PetscObjectState state;
  PetscContainer   container;
  PetscBool        fits = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatGetObjectState(A, &state));
  PetscCall(PetscObjectQuery((PetscObject)A, GHOSTS_KEY, (PetscObject *)&container));
  if (container) {
    PetscCall(PetscContainerGetPointer(container, (void **)ghosts));
    fits = (PetscBool)((*ghosts)->state == state || !(*ghosts)->halo);
    if (!fits) PetscCall(HaloFits(A, (*ghosts)->halo, &fits));
  }
  if (!fits) PetscCall(CreateGhosts(A, ghosts));
  (*ghosts)->state = state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultParallel(Mat A, const Pair x[], Pair y[])
{
  Ghosts *ghosts;
  Mat     local, remote;

  PetscFunctionBegin;
  PetscCall(MatMPIAIJGetSeqAIJ(A, &local, &remote, NULL));
  PetscCall(GetGhosts(A, &ghosts));
  PetscCall(HaloFetchBegin(ghosts->halo, 1, x, ghosts->values));
  PetscCall(MultBlock(local, x, PETSC_FALSE, y));
  PetscCall(HaloFetchEnd(ghosts->halo, 1, x, ghosts->values));
  PetscCall(MultBlock(remote, ghosts->values, PETSC_TRUE, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultOnPairs(Mat A, PetscBool parallel, Vec x, Vec y)
{
  const PetscScalar *factor;
  PetscScalar       *product;
  PetscInt           rows, columns, xLength, yLength;
  PetscLogEvent      event;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &rows, &columns));
  PetscCall(VecGetLocalSize(x, &xLength));
  PetscCall(VecGetLocalSize(y, &yLength));
  PetscCheck(xLength == columns && yLength == rows, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ, "The vectors do not fit the matrix. Create them with MatCreateVecs()");
  PetscCall(PetscLogEventGetId("MatMult", &event)); /* -log_view counts it with PETSc's own products */
  PetscCall(PetscLogEventBegin(event, A, x, y, 0));
  PetscCall(VecGetArrayRead(x, &factor));
  PetscCall(VecGetArrayWrite(y, &product));
  if (parallel) PetscCall(MultParallel(A, (const Pair *)factor, (Pair *)product));
  else PetscCall(MultBlock(A, (const Pair *)factor, PETSC_FALSE, (Pair *)product));
  PetscCall(VecRestoreArrayWrite(y, &product));
  PetscCall(VecRestoreArrayRead(x, &factor));
  PetscCall(PetscLogEventEnd(event, A, x, y, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the product of an AIJ matrix is that of its entries, and not one that the user has put in with MatSetOperation() */
static PetscErrorCode HasStockProduct(Mat A, PetscBool parallel, PetscBool *isStock)
{
  static void (*stock[2])(void);
  void (*mult)(void);
  Mat sample;

  PetscFunctionBegin;
  if (!stock[parallel]) {
    PetscCall(MatCreate(PETSC_COMM_SELF, &sample));
    PetscCall(MatSetSizes(sample, 1, 1, 1, 1));
    PetscCall(MatSetType(sample, parallel ? MATMPIAIJ : MATSEQAIJ));
    PetscCall(MatGetOperation(sample, MATOP_MULT, (void *)&stock[parallel]));
    PetscCall(MatDestroy(&sample));
  }
  PetscCall(MatGetOperation(A, MATOP_MULT, (void *)&mult));
  *isStock = (PetscBool)(mult == stock[parallel]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Where PETSc's transposed product is wrong or missing, an AIJ copy makes it, at the cost of some tens of products. It is missing
  from a complex Hermitian SBAIJ matrix and from a virtual Hermitian transpose.
*/
static PetscErrorCode MultTranspose(Mat A, Vec x, Vec y)
{
  PetscBool works, hasEntries = PETSC_FALSE;
  Mat       copy = NULL;

  PetscFunctionBegin;
  PetscCall(MatMultipliesTransposed(A, &works));
  if (!works) PetscCall(MatHasEntries(A, &hasEntries));
  if (hasEntries) PetscCall(MatGetAsAIJ(A, &copy));
  PetscCall(MatMultTranspose(copy ? copy : A, x, y));
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorMult(Operator op, Vec x, Vec y)
{
  PetscBool onPairs = (PetscBool)(PetscDefined(USE_COMPLEX) && !op.transpose), parallel;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)op.A, MATMPIAIJ, &parallel));
  if (onPairs && !parallel) PetscCall(PetscObjectTypeCompare((PetscObject)op.A, MATSEQAIJ, &onPairs));
  if (onPairs) PetscCall(MatAssembled(op.A, &onPairs));
  if (onPairs) PetscCall(HasStockProduct(op.A, parallel, &onPairs));
  if (onPairs) PetscCall(MultOnPairs(op.A, parallel, x, y));
  else PetscCall((op.transpose ? MultTranspose : MatMult)(op.A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The arrays of a Residual */
typedef struct {
  const PetscScalar *b, *x;
  PetscScalar       *r;
  PetscReal          worst;
} Arrays;

/* The 1-norms of the parts stand for the moduli */
INLINED void SubtractRowsOf(int count, const Csr *A, Arrays columns[])
{
  const PetscScalar *values = (const PetscScalar *)A->values;

  for (PetscInt i = 0; i < A->n; i++) {
    Pair      byReal[PANEL_PAIRS] = {0}, byImaginary[PANEL_PAIRS] = {0};
    PetscReal terms[PANEL_PAIRS] = {0};

    for (PetscInt e = A->start[i]; e < A->start[i + 1]; e++) {
      const Pair      entry = PairFromScalar(values[e]);
      const PetscReal size  = PairSize(entry);

#pragma GCC unroll 4
      for (int c = 0; c < count; c++) {
        const Pair unknown = PairFromScalar(columns[c].x[A->column[e]]);

        byReal[c] += entry[0] * unknown;
        if (PetscDefined(USE_COMPLEX)) byImaginary[c] += entry[1] * unknown;
        terms[c] += size * PairSize(unknown);
      }
    }
#pragma GCC unroll 4
    for (int c = 0; c < count; c++) {
      const Pair      source = PairFromScalar(columns[c].b[i]), miss = source - (byReal[c] + MakePair(-byImaginary[c][1], byImaginary[c][0]));
      const PetscReal sum = terms[c] + PairSize(source);

      for (size_t part = 0; part < sizeof(PetscScalar) / sizeof(PetscReal); part++) ((PetscReal *)(columns[c].r + i))[part] = miss[part];
      if (!(PairSize(miss) <= columns[c].worst * sum) && !isnan(columns[c].worst)) columns[c].worst = PairSize(miss) / sum;
    }
  }
}

/* Short rows of uneven length cost mostly their branches, which several columns can share */
KERNEL static void SubtractRows(const Csr *A, PetscInt count, Arrays columns[])
{
  PetscInt c = 0;

  for (; c + PANEL_PAIRS <= count; c += PANEL_PAIRS) SubtractRowsOf(PANEL_PAIRS, A, columns + c);
  for (; c < count; c++) SubtractRowsOf(1, A, columns + c);
}

PetscErrorCode OperatorResiduals(Operator op, PetscInt count, Residual residuals[])
{
  PetscBool     isPlain;
  PetscLogEvent event;
  Arrays       *arrays;
  Csr           A;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)op.A, MATSEQAIJ, &isPlain));
  if (isPlain) PetscCall(HasStockProduct(op.A, PETSC_FALSE, &isPlain));
  if (!isPlain || op.transpose) {
    for (PetscInt c = 0; c < count; c++) {
      PetscCall(OperatorResidual(op, residuals[c].b, residuals[c].x, residuals[c].r));
      *residuals[c].backwardError = -1;
    }
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscLogEventGetId("MatMult", &event));
  PetscCall(PetscLogEventBegin(event, op.A, 0, 0, 0));
  PetscCall(CsrFromAIJ(op.A, &A));
  PetscCall(PetscCalloc1(count, &arrays));
  for (PetscInt c = 0; c < count; c++) {
    PetscCall(VecGetArrayRead(residuals[c].b, &arrays[c].b));
    PetscCall(VecGetArrayRead(residuals[c].x, &arrays[c].x));
    PetscCall(VecGetArrayWrite(residuals[c].r, &arrays[c].r));
  }
  SubtractRows(&A, count, arrays);
  for (PetscInt c = 0; c < count; c++) {
    *residuals[c].backwardError = arrays[c].worst;
    PetscCall(VecRestoreArrayWrite(residuals[c].r, &arrays[c].r));
    PetscCall(VecRestoreArrayRead(residuals[c].x, &arrays[c].x));
    PetscCall(VecRestoreArrayRead(residuals[c].b, &arrays[c].b));
  }
  PetscCall(PetscFree(arrays));
  PetscCall(PetscLogFlops(2.0 * count * A.start[A.n]));
  PetscCall(CsrDestroy(&A));
  PetscCall(PetscLogEventEnd(event, op.A, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
