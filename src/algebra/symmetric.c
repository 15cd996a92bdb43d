#include "algebra/symmetric.h"

PetscErrorCode PatternDestroy(Pattern **pattern)
{
  Pattern *p = *pattern;

  PetscFunctionBegin;
  *pattern = NULL;
  if (!p || --p->references) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLayoutDestroy(&p->rows));
  PetscCall(PetscSFDestroy(&p->halo));
  PetscCall(PetscFree(p->start));
  PetscCall(PetscFree(p->column));
  PetscCall(PetscFree2(p->remoteRow, p->remoteGhost));
  PetscCall(PetscFree(p->ghosts));
  PetscCall(PetscFree(p->ghostValues));
  PetscCall(PetscFree(p->forecast.order));
  PetscCall(PetscFree(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PatternEqual(const Pattern *a, const Pattern *b, PetscBool *equal)
{
  const PetscInt n = a->rows->n;

  PetscFunctionBegin;
  *equal = (PetscBool)(n == b->rows->n && a->remoteCount == b->remoteCount && a->ghostCount == b->ghostCount);
  if (*equal) PetscCall(PetscArraycmp(a->start, b->start, n + 1, equal));
  if (*equal) PetscCall(PetscArraycmp(a->column, b->column, a->start[n], equal));
  if (*equal) PetscCall(PetscArraycmp(a->remoteRow, b->remoteRow, a->remoteCount, equal));
  if (*equal) PetscCall(PetscArraycmp(a->remoteGhost, b->remoteGhost, a->remoteCount, equal));
  if (*equal) PetscCall(PetscArraycmp(a->ghosts, b->ghosts, a->ghostCount, equal));
  PetscCall(ReduceAll(a->rows->comm, equal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PatternGetRowLengths(const Pattern *pattern, PetscInt lengths[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < pattern->rows->n; i++) {
    lengths[i] = pattern->start[i + 1] - pattern->start[i] + 1;
    for (PetscInt e = pattern->start[i]; e < pattern->start[i + 1]; e++) lengths[pattern->column[e]]++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt PatternGetBandwidth(const Pattern *p)
{
  PetscInt widest = 0;

  for (PetscInt i = 0; i < p->rows->n; i++) {
    if (p->start[i + 1] > p->start[i]) widest = PetscMax(widest, i - p->column[p->start[i]]);
  }
  return widest;
}

PetscErrorCode SymMatrixCreate(Pattern *pattern, SymMatrix *A)
{
  PetscFunctionBegin;
  PetscCall(MallocLarge(PatternLength(pattern), &A->diagonal));
  A->lower   = A->diagonal + pattern->rows->n;
  A->remote  = A->lower + pattern->start[pattern->rows->n];
  A->pattern = pattern;
  pattern->references++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SymMatrixDestroy(SymMatrix *A)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(A->diagonal));
  PetscCall(PatternDestroy(&A->pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SymMatrixCombine(PetscReal w, SymMatrix W, PetscReal t, SymMatrix T, PetscReal shift, SymMatrix *H)
{
  const size_t length = PatternLength(W.pattern);

  PetscFunctionBegin;
  PetscCall(SymMatrixCreate(W.pattern, H));
  for (size_t e = 0; e < length; e++) H->diagonal[e] = w * W.diagonal[e] + t * T.diagonal[e];
  for (PetscInt i = 0; shift != 0 && i < W.pattern->rows->n; i++) H->diagonal[i] += shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PatternFetchMarks(const Pattern *p, const PetscBool marked[])
{
  Block marks = {0};

  PetscFunctionBegin;
  if (!p->halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BlockReserve(&marks, p->rows->n, 1));
  for (PetscInt i = 0; i < marks.rows; i++) marks.values[i] = MakePair(marked[i], 0);
  PetscCall(HaloFetch(p->halo, 1, marks.values, p->ghostValues));
  PetscCall(BlockFree(&marks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SymMatrixIsolate(SymMatrix A, const PetscBool marked[])
{
  const Pattern *p = A.pattern;

  PetscFunctionBegin;
  PetscCall(PatternFetchMarks(p, marked));
  for (PetscInt i = 0; i < p->rows->n; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      if (marked[i] || marked[p->column[e]]) A.lower[e] = 0;
    }
    if (marked[i] && A.diagonal[i] <= 0) A.diagonal[i] = 1;
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) {
    if (marked[p->remoteRow[e]] || p->ghostValues[p->remoteGhost[e]][0] != 0) A.remote[e] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SymMatrixSetSmoothSource(SymMatrix A, Block x)
{
  for (PetscInt i = 0; i < x.rows; i++) x.values[i] = PetscSqrtReal(PetscAbsReal(A.diagonal[i])) * MakePair(1, PairNoise(A.pattern->rows->rstart + i, 0)[0]);
}

PetscErrorCode SymMatrixGetRowSums(SymMatrix A, PetscReal *sums[])
{
  const Pattern *p = A.pattern;
  PetscReal     *s;

  PetscFunctionBegin;
  PetscCall(MallocLarge(p->rows->n, &s));
  for (PetscInt i = 0; i < p->rows->n; i++) {
    PetscReal sum = A.diagonal[i];

    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      sum += A.lower[e];
      s[p->column[e]] += A.lower[e];
    }
    s[i] = sum;
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) s[p->remoteRow[e]] += A.remote[e];
  *sums = s;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row i gathers from the rows before it and scatters to them, so y needs no clearing */
KERNEL static void MultDiagonalBlock(SymMatrix A, const Pair *restrict x, Pair *restrict y)
{
  const PetscInt *start = A.pattern->start, *column = A.pattern->column, n = A.pattern->rows->n;

  for (PetscInt i = 0; i < n; i++) {
    const Pair xi  = x[i];
    Pair       sum = A.diagonal[i] * xi;

    for (PetscInt e = start[i]; e < start[i + 1]; e++) {
      const PetscReal a = A.lower[e];

      PrefetchAhead(A.lower + e, 1);
      PrefetchAhead(column + e, 1);
      sum += a * x[column[e]];
      y[column[e]] += a * xi;
    }
    y[i] = sum;
  }
}

PetscErrorCode SymMatrixMult(SymMatrix A, Block x, Block y)
{
  const Pattern *p = A.pattern;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < x.columns; c++) {
    Pair *xc = BlockColumn(x, c), *yc = BlockColumn(y, c);

    PetscCall(HaloFetchBegin(p->halo, 1, xc, p->ghostValues));
    MultDiagonalBlock(A, xc, yc);
    PetscCall(HaloFetchEnd(p->halo, 1, xc, p->ghostValues));
    for (PetscInt e = 0; e < p->remoteCount; e++) yc[p->remoteRow[e]] += A.remote[e] * p->ghostValues[p->remoteGhost[e]];
  }
  PetscCall(PetscLogFlops(4.0 * x.columns * (PatternLength(p) + p->start[p->rows->n])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

KERNEL static void MultBothDiagonalBlocks(Map2 w, SymMatrix W, Map2 t, SymMatrix T, const Pair *restrict x, Pair *restrict y)
{
  const PetscInt *start = W.pattern->start, *column = W.pattern->column, n = W.pattern->rows->n;

  for (PetscInt i = 0; i < n; i++) {
    const Pair wx = Map2Apply(w, x[i]), tx = Map2Apply(t, x[i]);
    Pair       wSum = W.diagonal[i] * x[i], tSum = T.diagonal[i] * x[i];

    PrefetchAhead(x + i, 1);
    PrefetchAhead(y + i, 1);
    for (PetscInt e = start[i]; e < start[i + 1]; e++) {
      const PetscInt  j  = column[e];
      const PetscReal we = W.lower[e], te = T.lower[e];

      PrefetchAhead(W.lower + e, 1);
      PrefetchAhead(T.lower + e, 1);
      wSum += we * x[j];
      tSum += te * x[j];
      y[j] = y[j] + we * wx + te * tx;
    }
    PrefetchAhead(column + start[i], 1);
    y[i] = Map2Apply(w, wSum) + Map2Apply(t, tSum);
  }
}

PetscErrorCode SymMatrixMultBoth(Map2 w, SymMatrix W, Map2 t, SymMatrix T, Block x, Block y)
{
  const Pattern *p = W.pattern;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < x.columns; c++) {
    Pair *xc = BlockColumn(x, c), *yc = BlockColumn(y, c);

    PetscCall(HaloFetchBegin(p->halo, 1, xc, p->ghostValues));
    MultBothDiagonalBlocks(w, W, t, T, xc, yc);
    PetscCall(HaloFetchEnd(p->halo, 1, xc, p->ghostValues));
    for (PetscInt e = 0; e < p->remoteCount; e++)
      yc[p->remoteRow[e]] += Map2Apply(Map2Combine(W.remote[e], w, T.remote[e], t), p->ghostValues[p->remoteGhost[e]]);
  }
  PetscCall(PetscLogFlops(8.0 * x.columns * (PatternLength(p) + p->start[p->rows->n])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With room for each entry in another rank's column, and for the mirror image of each that the other ranks hold */
static PetscErrorCode CreateAIJ(const Pattern *p, PetscInt blockSize, Mat *aij)
{
  const PetscInt n = p->rows->n;
  PetscInt      *local, *remote, *mirrored;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(n, &local, n, &remote, p->ghostCount, &mirrored));
  PetscCall(PatternGetRowLengths(p, local));
  for (PetscInt e = 0; e < p->remoteCount; e++) {
    remote[p->remoteRow[e]]++;
    mirrored[p->remoteGhost[e]]++;
  }
  if (p->halo) {
    PetscCall(PetscSFReduceBegin(p->halo, MPIU_INT, mirrored, remote, MPI_SUM));
    PetscCall(PetscSFReduceEnd(p->halo, MPIU_INT, mirrored, remote, MPI_SUM));
  }
  for (PetscInt i = 0; i < n; i++) remote[i] = PetscMin(remote[i], p->rows->N - n);
  PetscCall(MatCreate(p->rows->comm, aij));
  PetscCall(MatSetSizes(*aij, n, n, p->rows->N, p->rows->N));
  PetscCall(MatSetBlockSize(*aij, blockSize));
  PetscCall(MatSetType(*aij, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocation(*aij, 0, local));
  PetscCall(MatMPIAIJSetPreallocation(*aij, 0, local, 0, remote));
  PetscCall(PetscFree3(local, remote, mirrored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddToBothTriangles(Mat A, PetscInt row, PetscInt column, PetscReal value)
{
  PetscFunctionBegin;
  PetscCall(MatSetValue(A, row, column, value, ADD_VALUES));
  PetscCall(MatSetValue(A, column, row, value, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A zero that one rank stores may have no mirror image on the other, as in the column of a Dirichlet row. On such a pattern PETSc's orderings
  fail, and GAMG's coarsening never ends. So each of the two ranks gives half of its value to both places.
*/
PetscErrorCode SymMatrixToAIJ(SymMatrix A, PetscInt blockSize, Mat *aij)
{
  const Pattern *p     = A.pattern;
  const PetscInt first = p->rows->rstart;

  PetscFunctionBegin;
  PetscCall(*aij ? MatZeroEntries(*aij) : CreateAIJ(p, blockSize, aij));
  for (PetscInt i = 0; i < p->rows->n; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) PetscCall(AddToBothTriangles(*aij, first + i, first + p->column[e], A.lower[e]));
    PetscCall(MatSetValue(*aij, first + i, first + i, A.diagonal[i], ADD_VALUES));
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) PetscCall(AddToBothTriangles(*aij, first + p->remoteRow[e], p->ghosts[p->remoteGhost[e]], A.remote[e] / 2));
  PetscCall(MatAssemblyBegin(*aij, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*aij, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOption(*aij, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatSetOption(*aij, MAT_HERMITIAN, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
