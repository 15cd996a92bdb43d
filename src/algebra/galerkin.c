#include "algebra/galerkin.h"
#include "algebra/accumulator.h"

#define SHORT_ROW 48 /* entries, up to which an insertion sort is the faster */

/*
  With A = L + L^T, where L has half of the diagonal, the product is P^T L P plus its transpose. A term stands for both,
  so one on the diagonal counts twice.
*/
static inline void PushTerm(Triplets *terms, PetscInt row, PetscInt column, PetscReal value)
{
  TripletsPush(terms, row, column, row == column ? 2 * value : value);
}

static PetscErrorCode ProjectDiagonalBlock(SymMatrix A, const Sparse *P, Triplets *terms)
{
  const PetscInt *start = A.pattern->start, *column = A.pattern->column;
  Accumulator     image, product; /* one row of P^T L, and of P^T L P */
  Sparse          R;

  PetscFunctionBegin;
  PetscCall(SparseTranspose(P, &R));
  PetscCall(AccumulatorCreate(P->rows, &image));
  PetscCall(AccumulatorCreate(R.rows, &product));
  for (PetscInt a = 0; a < R.rows; a++) {
    image.count = product.count = 0;
    for (PetscInt k = R.start[a]; k < R.start[a + 1]; k++) {
      const PetscInt  i = R.slot[k], end = start[i + 1];
      const PetscReal weight = R.value[k];

      AccumulatorAdd(&image, i, weight * A.diagonal[i] / 2);
      for (PetscInt e = start[i]; e < end; e++) AccumulatorAdd(&image, column[e], weight * A.lower[e]);
    }
    for (PetscInt k = 0; k < image.count; k++) {
      const PetscInt  j = image.touched[k], end = P->start[j + 1];
      const PetscReal value = AccumulatorTake(&image, j);

      for (PetscInt e = P->start[j]; e < end; e++) AccumulatorAdd(&product, P->slot[e], value * P->value[e]);
    }
    PetscCall(TripletsReserve(terms, product.count));
    for (PetscInt k = 0; k < product.count; k++)
      PushTerm(terms, SparseColumnOfSlot(P, a), SparseColumnOfSlot(P, product.touched[k]), AccumulatorTake(&product, product.touched[k]));
  }
  PetscCall(AccumulatorDestroy(&image));
  PetscCall(AccumulatorDestroy(&product));
  PetscCall(SparseDestroy(&R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each of the two ranks of a remote entry multiplies it by its own row of P */
static PetscErrorCode ProjectRemoteEntries(SymMatrix A, const Sparse *P, Triplets *terms)
{
  const Pattern *p      = A.pattern;
  Triplets       halves = {0};

  PetscFunctionBegin;
  for (PetscInt e = 0; e < p->remoteCount; e++) {
    const PetscInt i = p->remoteRow[e], j = p->ghosts[p->remoteGhost[e]];

    if (j >= p->rows->rend) continue;
    PetscCall(TripletsReserve(&halves, P->start[i + 1] - P->start[i]));
    for (PetscInt k = P->start[i]; k < P->start[i + 1]; k++) TripletsPush(&halves, j, SparseColumnOfSlot(P, P->slot[k]), A.remote[e] * P->value[k]);
  }
  PetscCall(TripletsDeliver(p->rows, PETSC_FALSE, &halves));
  for (size_t e = 0; e < halves.count; e++) {
    const Triplet  half = halves.items[e];
    const PetscInt j    = half.row - p->rows->rstart;

    PetscCall(TripletsReserve(terms, P->start[j + 1] - P->start[j]));
    for (PetscInt k = P->start[j]; k < P->start[j + 1]; k++) PushTerm(terms, half.column, SparseColumnOfSlot(P, P->slot[k]), half.value * P->value[k]);
  }
  PetscCall(TripletsDestroy(&halves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SymMatrixProject(SymMatrix A, const Sparse *P, Triplets *terms)
{
  PetscFunctionBegin;
  PetscCall(ProjectDiagonalBlock(A, P, terms));
  PetscCall(ProjectRemoteEntries(A, P, terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Sort(PetscInt count, PetscInt values[])
{
  if (count > SHORT_ROW) return PetscSortInt(count, values);
  for (PetscInt k = 1; k < count; k++) {
    const PetscInt value = values[k];
    PetscInt       place = k;

    for (; place > 0 && values[place - 1] > value; place--) values[place] = values[place - 1];
    values[place] = value;
  }
  return PETSC_SUCCESS;
}

/* Sorts each row by its slots, and sums the entries that share one. *remoteCount are those in the slots of ghosts. */
static PetscErrorCode MergeEntries(Sparse *S, PetscInt *remoteCount)
{
  PetscInt    kept = 0;
  Accumulator row;

  PetscFunctionBegin;
  *remoteCount = 0;
  PetscCall(AccumulatorCreate(SparseSlotCount(S), &row));
  for (PetscInt i = 0, e = 0; i < S->rows; i++) {
    const PetscInt end = S->start[i + 1];

    for (row.count = 0; e < end; e++) AccumulatorAdd(&row, S->slot[e], S->value[e]);
    PetscCall(Sort(row.count, row.touched));
    for (PetscInt k = 0; k < row.count; k++) {
      *remoteCount += row.touched[k] >= S->rows;
      S->slot[kept]    = row.touched[k];
      S->value[kept++] = AccumulatorTake(&row, row.touched[k]);
    }
    S->start[i + 1] = kept;
  }
  PetscCall(AccumulatorDestroy(&row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the rows of S, which hold the lower triangle without the diagonal, and all remote entries. It takes the ghosts of S. */
static PetscErrorCode CreateFromRows(Sparse *S, PetscInt remoteCount, SymMatrix *A)
{
  const PetscInt n = S->rows;
  Pattern       *p;

  PetscFunctionBegin;
  PetscCall(PetscNew(&p));
  *p        = (Pattern){.remoteCount = remoteCount, .ghostCount = S->ghostCount, .ghosts = S->ghosts};
  S->ghosts = NULL;
  PetscCall(PetscLayoutReference(S->columns, &p->rows));
  PetscCall(MallocLarge(n, &p->start));
  PetscCall(MallocLarge(S->start[n] - remoteCount, &p->column));
  PetscCall(PetscMalloc2(remoteCount, &p->remoteRow, remoteCount, &p->remoteGhost));
  PetscCall(PetscMalloc1(p->ghostCount + 1, &p->ghostValues));
  if (!LayoutIsOnFirstRank(p->rows)) PetscCall(HaloCreate(p->rows, p->ghostCount, p->ghosts, &p->halo));
  p->start[n] = S->start[n] - remoteCount;
  PetscCall(SymMatrixCreate(p, A));
  for (PetscInt i = 0, lower = 0, remote = 0; i < n; i++) {
    p->start[i] = lower;
    for (PetscInt e = S->start[i]; e < S->start[i + 1]; e++) {
      if (S->slot[e] < n) {
        p->column[lower]  = S->slot[e];
        A->lower[lower++] = S->value[e];
      } else {
        p->remoteRow[remote]   = i;
        p->remoteGhost[remote] = S->slot[e] - n;
        A->remote[remote++]    = S->value[e];
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SymMatrixAssemble(PetscLayout rows, Triplets *terms, SymMatrix *A)
{
  PetscReal *diagonal;
  PetscInt   remoteCount;
  size_t     kept = 0;
  Sparse     S;

  PetscFunctionBegin;
  PetscCall(TripletsDeliver(rows, PETSC_TRUE, terms));
  PetscCall(PetscCalloc1(rows->n + 1, &diagonal));
  for (size_t e = 0; e < terms->count; e++) {
    const Triplet  term = terms->items[e];
    const PetscInt high = PetscMax(term.row, term.column), low = PetscMin(term.row, term.column);

    if (high == low) diagonal[high - rows->rstart] += term.value;
    else terms->items[kept++] = high < rows->rend ? (Triplet){high, low, term.value} : (Triplet){low, high, term.value};
  }
  terms->count = kept;
  PetscCall(SparseCreate(rows, rows, *terms, &S));
  PetscCall(TripletsDestroy(terms));
  PetscCall(MergeEntries(&S, &remoteCount));
  PetscCall(CreateFromRows(&S, remoteCount, A));
  PetscCall(PetscArraycpy(A->diagonal, diagonal, rows->n));
  PetscCall(PetscFree(diagonal));
  PetscCall(SparseDestroy(&S));
  PetscFunctionReturn(PETSC_SUCCESS);
}
