#include "subsolve/multigrid/modalspace.h"

#define DEPENDENT 1e-12 /* of the largest square; Cholesky's method resolves no smaller pivot */

static PetscErrorCode CreateUnit(PetscInt rows, MPI_Datatype *unit)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_contiguous((int)rows * MOST_MODES, MPIU_REAL, unit));
  PetscCallMPI(MPI_Type_commit(unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListWeights(const Shares shares[], PetscLayout rows, ModalSpace *space)
{
  const PetscInt n = space->nodes->count + space->nodes->ghostCount;
  Sparse        *W = &space->weights;
  PetscInt       e = 0;

  PetscFunctionBegin;
  PetscCall(SparseAllocate(n, (size_t)n * MOST_SHARES, W));
  for (PetscInt a = 0; a < n; a++) {
    for (int t = 0; t < MOST_SHARES && shares[a].aggregate[t] >= 0; t++, e++) {
      W->slot[e]  = shares[a].aggregate[t];
      W->value[e] = shares[a].weight[t];
    }
    W->start[a + 1] = e;
  }
  PetscCall(PetscLayoutCreateFromSizes(rows->comm, rows->n / space->modeCount, PETSC_DETERMINE, 1, &W->columns));
  PetscCall(SlotsFromIndices(W->columns, e, W->slot, &W->ghostCount, &W->ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This rank's part of the Gram matrix of each aggregate's functions */
WIDE_KERNEL static void SumProducts(const ModalSpace *space, const ModeRow modes[], ModeRow grams[])
{
  const Sparse  *W = &space->weights;
  const PetscInt k = space->modeCount;

  for (PetscInt a = 0; a < space->nodes->count; a++) {
    for (PetscInt c = 0; c < k; c++) {
      ModeRow sum = {0};

      for (PetscInt i = space->nodes->firstRow[a]; i < space->nodes->firstRow[a + 1]; i++) sum += modes[i][c] * modes[i];
      for (PetscInt e = W->start[a]; e < W->start[a + 1]; e++) grams[W->slot[e] * k + c] += PetscSqr(W->value[e]) * sum;
    }
  }
}

/*
  R of a QR factorisation, which comes as the Gram matrix. A function that depends on the earlier ones gets a row of zeros, which the inverse
  leaves out. There is no pivoting, so translations stay apart from each other, and the interpolation sparse.
*/
static void Factor(PetscInt k, ModeRow R[], ModeRow inverse[])
{
  PetscReal largest = 0;

  for (PetscInt c = 0; c < k; c++) largest = PetscMax(largest, R[c][c]);
  for (PetscInt c = 0; c < k; c++) {
    for (PetscInt d = 0; d < c; d++) R[c] -= R[d][c] * R[d];
    for (PetscInt d = 0; d < c; d++) R[c][d] = 0;
    R[c] *= R[c][c] > DEPENDENT * largest ? 1 / PetscSqrtReal(R[c][c]) : 0;
  }
  for (PetscInt c = k - 1; c >= 0; c--) {
    inverse[c]    = (ModeRow){0};
    inverse[c][c] = 1;
    for (PetscInt d = c + 1; d < k; d++) inverse[c] -= R[c][d] * inverse[d];
    inverse[c] *= R[c][c] > 0 ? 1 / R[c][c] : 0;
  }
}

/* Gives R for the aggregates that this rank owns, and its inverse for all slots */
static PetscErrorCode Orthogonalise(const ModalSpace *space, PetscSF halo, const ModeRow modes[], ModeRow factors[], ModeRow inverses[])
{
  const PetscInt k = space->modeCount, owned = space->weights.columns->n * k;
  MPI_Datatype   unit;

  PetscFunctionBegin;
  PetscCall(CreateUnit(k, &unit));
  SumProducts(space, modes, factors);
  PetscCall(HaloAddItems(halo, unit, factors + owned, factors));
  for (PetscInt first = 0; first < owned; first += k) Factor(k, factors + first, inverses + first);
  PetscCall(HaloFetchItems(halo, unit, inverses, inverses + owned));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It leaves zeros out, and sums this rank's part of the coarse sizes for each slot */
WIDE_KERNEL static void FillInterpolation(ModalSpace *space, const Modes *modes, const ModeRow ghosts[], const ModeRow inverses[], ModeRow sizes[])
{
  const Sparse   W = space->weights, P = space->P;
  const Nodes   *nodes = space->nodes;
  const PetscInt k = space->modeCount, n = nodes->firstRow[nodes->count];
  PetscInt       count = 0;

  for (PetscInt a = 0; a < W.rows; a++) {
    for (PetscInt i = nodes->firstRow[a]; i < nodes->firstRow[a + 1]; i++) {
      const ModeRow *row = i < n ? modes->rows + i : ghosts + (i - n);

      for (PetscInt e = W.start[a]; e < W.start[a + 1]; e++) {
        const PetscInt first   = W.slot[e] * k;
        ModeRow        entries = {0};

        for (PetscInt c = 0; c < k; c++) entries += (*row)[c] * inverses[first + c];
        entries *= W.value[e];
        if (i < n) sizes[W.slot[e]] += modes->sizes[i] * entries * entries;
        for (PetscInt c = 0; c < k; c++) {
          P.slot[count]  = first + c;
          P.value[count] = entries[c];
          count += entries[c] != 0;
        }
      }
      P.start[i + 1] = count;
    }
  }
}

static PetscErrorCode AllocateInterpolation(PetscLayout columns, ModalSpace *space)
{
  const Sparse   *W        = &space->weights;
  const PetscInt *firstRow = space->nodes->firstRow;
  size_t          entries  = 0;

  PetscFunctionBegin;
  for (PetscInt a = 0; a < W->rows; a++) entries += (size_t)(firstRow[a + 1] - firstRow[a]) * SparseRowLength(W, a) * space->modeCount;
  PetscCall(SparseAllocate(firstRow[W->rows], entries, &space->P));
  PetscCall(PetscLayoutReference(columns, &space->P.columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalSpaceCreate(const Pattern *pattern, const Nodes *nodes, const Shares shares[], PetscLayout rows, Modes *modes, ModalSpace *space)
{
  const PetscInt k = modes->count, n = pattern->rows->n;
  const Sparse  *W = &space->weights;
  ModeRow       *ghosts, *factors, *inverses, *sizes;
  MPI_Datatype   unit;
  PetscSF        halo; /* of the aggregates */

  PetscFunctionBegin;
  *space = (ModalSpace){.nodes = nodes, .modeCount = k};
  PetscCall(CreateUnit(1, &unit));
  for (PetscInt i = 0; i < n; i++) {
    if (nodes->isSettled[i]) modes->rows[i] = (ModeRow){0};
  }
  PetscCall(MallocLarge(pattern->ghostCount, &ghosts));
  PetscCall(HaloFetchItems(pattern->halo, unit, modes->rows, ghosts));
  PetscCall(ListWeights(shares, rows, space));
  PetscCall(HaloCreate(W->columns, W->ghostCount, W->ghosts, &halo));
  PetscCall(PetscCalloc3(SparseSlotCount(W) * k + 1, &factors, SparseSlotCount(W) * k + 1, &inverses, SparseSlotCount(W) + 1, &sizes));
  PetscCall(Orthogonalise(space, halo, modes->rows, factors, inverses));
  PetscCall(AllocateInterpolation(rows, space));
  FillInterpolation(space, modes, ghosts, inverses, sizes);
  PetscCall(HaloAddItems(halo, unit, sizes + W->columns->n, sizes));
  PetscCall(ModesDestroy(modes));
  PetscCall(ModesCreate(rows->n, k, modes));
  for (PetscInt i = 0; i < rows->n; i++) {
    modes->rows[i]  = factors[i];
    modes->sizes[i] = sizes[i / k][i % k];
  }
  PetscCall(PetscFree(ghosts));
  PetscCall(PetscFree3(factors, inverses, sizes));
  PetscCall(PetscSFDestroy(&halo));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the ghost rows need some of the ghost columns, so those are listed anew */
PetscErrorCode ModalSpaceEnd(ModalSpace *space, Sparse *P)
{
  const PetscInt k = space->modeCount;

  PetscFunctionBegin;
  *P      = space->P;
  P->rows = space->nodes->firstRow[space->nodes->count];
  if (P->columns->n < P->columns->N) {
    for (PetscInt e = 0; e < P->start[P->rows]; e++) P->slot[e] = SparseColumnOfSlot(&space->weights, P->slot[e] / k) * k + P->slot[e] % k;
    PetscCall(SlotsFromIndices(P->columns, P->start[P->rows], P->slot, &P->ghostCount, &P->ghosts));
  }
  PetscCall(SparseDestroy(&space->weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}
