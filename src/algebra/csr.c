#include "algebra/csr.h"

/* The items of rank r are those from first[r] on */
static PetscErrorCode GatherRanges(MPI_Comm comm, const PetscInt first[], size_t bytes, const void *own, void *all)
{
  PetscMPIInt rank, ranks, *counts, *offsets;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(PetscMalloc2(ranks, &counts, ranks, &offsets));
  for (PetscMPIInt r = 0; r < ranks; r++) {
    counts[r]  = (PetscMPIInt)(bytes * (size_t)(first[r + 1] - first[r]));
    offsets[r] = (PetscMPIInt)(bytes * (size_t)first[r]);
  }
  PetscCallMPI(MPI_Allgatherv(own, counts[rank], MPI_BYTE, all, counts, offsets, MPI_BYTE, comm));
  PetscCall(PetscFree2(counts, offsets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GatherRows(PetscLayout rows, size_t bytes, const void *own, void *all)
{
  return GatherRanges(rows->comm, rows->range, bytes, own, all);
}

/* A holds this rank's rows, with global columns, and gets those of all ranks */
static PetscErrorCode Gather(PetscLayout rows, Csr *A)
{
  const Csr   own = *A;
  PetscInt   *start, *column, *firstEntry;
  PetscReal  *values;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(rows->comm, &ranks));
  if (ranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(rows->N + 1, &start));
  PetscCall(PetscCalloc1(ranks + 1, &firstEntry));
  PetscCall(GatherRows(rows, sizeof(PetscInt), own.start + 1, start + 1));
  for (PetscMPIInt r = 0; r < ranks; r++) {
    for (PetscInt i = rows->range[r]; i < rows->range[r + 1]; i++) start[i + 1] += firstEntry[r];
    firstEntry[r + 1] = start[rows->range[r + 1]];
  }
  PetscCall(MallocLarge(start[rows->N], &column));
  PetscCall(MallocLarge(own.parts * start[rows->N], &values));
  PetscCall(GatherRanges(rows->comm, firstEntry, sizeof(PetscInt), own.column, column));
  PetscCall(GatherRanges(rows->comm, firstEntry, own.parts * sizeof(PetscReal), own.values, values));
  PetscCall(PetscFree(firstEntry));
  PetscCall(CsrDestroy(A));
  *A = (Csr){rows->N, start, column, values, own.parts, own.isLower, NULL};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CsrFromAIJ(Mat aij, Csr *A)
{
  const PetscScalar *values;
  PetscLayout        rows;
  PetscBool          parallel, done;

  PetscFunctionBegin;
  *A = (Csr){.parts = sizeof(PetscScalar) / sizeof(PetscReal), .lender = aij};
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)aij, MATMPIAIJ, &parallel));
  PetscCall(parallel ? MatMPIAIJGetLocalMat(aij, MAT_INITIAL_MATRIX, &A->lender) : PetscObjectReference((PetscObject)aij));
  PetscCall(MatGetRowIJ(A->lender, 0, PETSC_FALSE, PETSC_FALSE, &A->n, &A->start, &A->column, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "The rows of this AIJ matrix cannot be read");
  PetscCall(MatSeqAIJGetArrayRead(A->lender, &values));
  A->values = (const PetscReal *)values;
  PetscCall(MatGetLayouts(aij, &rows, NULL));
  PetscCall(Gather(rows, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CsrFromParts(SymMatrix W, SymMatrix T, Csr *A)
{
  const Pattern *p     = W.pattern;
  const PetscInt first = p->rows->rstart;
  PetscInt      *start, *column, count = 0;
  Pair          *values;

  PetscFunctionBegin;
  PetscCall(MallocLarge(p->rows->n, &start));
  PetscCall(MallocLarge(PatternLength(p), &column));
  PetscCall(MallocLarge(PatternLength(p), &values));
  start[0] = 0;
  for (PetscInt i = 0, remote = 0; i < p->rows->n; i++) {
    for (; remote < p->remoteCount && p->remoteRow[remote] == i; remote++) {
      if (p->ghosts[p->remoteGhost[remote]] > first) continue;
      column[count]   = p->ghosts[p->remoteGhost[remote]];
      values[count++] = MakePair(W.remote[remote], T.remote[remote]);
    }
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      column[count]   = first + p->column[e];
      values[count++] = MakePair(W.lower[e], T.lower[e]);
    }
    column[count]   = first + i;
    values[count++] = MakePair(W.diagonal[i], T.diagonal[i]);
    start[i + 1]    = count;
  }
  *A = (Csr){p->rows->n, start, column, (const PetscReal *)values, 2, PETSC_TRUE, NULL};
  PetscCall(Gather(p->rows, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CsrDestroy(Csr *A)
{
  const PetscScalar *values = (const PetscScalar *)A->values;
  PetscBool          done;

  PetscFunctionBegin;
  if (A->lender) {
    PetscCall(MatSeqAIJRestoreArrayRead(A->lender, &values));
    PetscCall(MatRestoreRowIJ(A->lender, 0, PETSC_FALSE, PETSC_FALSE, &A->n, &A->start, &A->column, &done));
    PetscCall(MatDestroy(&A->lender));
  } else {
    PetscCall(PetscFree(A->start));
    PetscCall(PetscFree(A->column));
    PetscCall(PetscFree(A->values));
  }
  *A = (Csr){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
