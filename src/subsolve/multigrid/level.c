#include "subsolve/multigrid/level.h"

#define WINDOW   1024 /* rows of an interpolation that are sorted together */
#define LONG_ROW 15   /* longer ones count as equal */

#define HISTORIES        4096 /* a hash of the lengths of six rows */
#define MOST_MISSES      0.15 /* of the rows; more cost as much as padding does */
#define PADDING_DISTANCE 32   /* a zero in the column of a nearer row would have to wait for that row's result */

/* The symmetrised sweep is definite once twice the shifted diagonal exceeds the diagonal plus the remote entries */
#define SHIFTED_SHARE 0.6

PetscErrorCode LevelDestroy(Level *level)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(level->rows));
  PetscCall(PetscFree(level->lower));
  PetscCall(PetscFree2(level->remote, level->excess));
  for (int k = 0; k < 2; k++) {
    Transfer *transfer = k ? &level->border : &level->interior;

    PetscCall(PetscFree(transfer->spans));
    PetscCall(PetscFree(transfer->entries));
  }
  PetscCall(PetscFree(level->aggregate));
  PetscCall(PetscFree(level->rowSums));
  PetscCall(PetscFree(level->vectors));
  PetscCall(PetscSFDestroy(&level->halo));
  PetscCall(PetscSFDestroy(&level->coarseHalo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies the remote entries of row i, which must be the next that has any, and gives the diagonal that the sweeps use */
static inline PetscReal TakeDiagonal(Level *level, SymMatrix A, int32_t i)
{
  const Pattern  *p        = A.pattern;
  const PetscReal diagonal = A.diagonal[i];
  PetscReal       outside  = 0, shifted;

  for (int32_t e = level->remoteCount; e < p->remoteCount && p->remoteRow[e] == i; e = ++level->remoteCount) {
    level->remote[e] = (Triple){i, (int32_t)p->remoteGhost[e], A.remote[e]};
    outside += PetscAbsReal(A.remote[e]);
  }
  shifted = copysign(PetscMax(PetscAbsReal(diagonal), SHIFTED_SHARE * (PetscAbsReal(diagonal) + outside)), diagonal);
  if (diagonal < 0) level->hasNegative = PETSC_TRUE;
  if (!isnormal(shifted)) level->isBroken = PETSC_TRUE;
  else if (shifted != diagonal) level->excess[level->excessCount++] = (Triple){i, i, shifted - diagonal};
  return isnormal(shifted) ? shifted : 1;
}

/* Whether the lengths of the last few rows tell that of the next, as on a structured mesh. The processor's predictor then learns them too. */
static PetscBool HasPredictableRows(const Pattern *p)
{
  uint8_t  expected[HISTORIES] = {0};
  unsigned history             = 0;
  PetscInt misses              = 0;

  for (PetscInt i = 0; i < p->rows->n; i++) {
    const uint8_t length = (uint8_t)(p->start[i + 1] - p->start[i]);

    misses += expected[history] != length;
    expected[history] = length;
    history           = (4 * history ^ length) % HISTORIES;
  }
  return (PetscBool)(misses <= MOST_MISSES * p->rows->n);
}

static int32_t RingMask(PetscInt bandwidth, int32_t n)
{
  int64_t size = 1;

  while (size <= bandwidth) size *= 2;
  return size < n ? (int32_t)(size - 1) : NO_RING;
}

PetscErrorCode LevelSetMatrix(Level *level, SymMatrix A)
{
  const Pattern  *p      = A.pattern;
  const int32_t   n      = (int32_t)p->rows->n;
  const PetscBool padded = (PetscBool)(p->start[n] >= GROUP * (int64_t)n && !HasPredictableRows(p));
  int32_t         count  = 0;

  PetscFunctionBegin;
  level->n          = n;
  level->globalSize = p->rows->N;
  level->ghostCount = (int32_t)p->ghostCount;
  level->entries    = (PetscReal)PatternLength(p) + p->start[n];
  level->halo       = p->halo;
  PetscCall(PetscObjectReference((PetscObject)p->halo));
  for (PetscMPIInt r = 0; r < p->rows->size; r++) level->ranks += p->rows->range[r + 1] > p->rows->range[r];
  PetscCall(MallocLarge(n, &level->rows));
  PetscCall(MallocLarge(p->start[n] + (padded ? (GROUP - 1) * (size_t)n : 0), &level->lower));
  PetscCall(PetscMalloc2(p->remoteCount, &level->remote, PetscMin(n, p->remoteCount), &level->excess));
  for (int32_t i = 0; i < n; i++) {
    Row             row   = {TakeDiagonal(level, A, i), 0, 0};
    const PetscReal scale = 1 / row.diagonal;
    Entry          *lower = level->lower + count;
    PetscInt        end   = p->start[i + 1];

    if (end > p->start[i] && p->column[end - 1] == i - 1) row.previous = (float)(A.lower[--end] * scale);
    for (PetscInt e = p->start[i]; e < end; e++) lower[row.length++] = (Entry){(int32_t)p->column[e], (float)(A.lower[e] * scale)};
    for (int32_t k = PADDING_DISTANCE; padded && row.length % GROUP; k++) lower[row.length++] = (Entry){PetscMax(i - k, 0), 0};
    level->rows[i] = row;
    count += row.length;
  }
  level->lowerCount   = count;
  level->lower[count] = (Entry){0}; /* the sweeps look at the first entry of an empty row too */
  level->ringMask     = RingMask(PetscMax(PatternGetBandwidth(p), PADDING_DISTANCE + GROUP), n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConnectToCoarse(Level *level, PetscLayout fine, PetscLayout coarse, PetscInt ghostCount, const PetscInt ghosts[])
{
  PetscFunctionBegin;
  level->coarseGhostCount = (int32_t)ghostCount;
  if (!LayoutIsOnFirstRank(fine) || !LayoutIsOnFirstRank(coarse)) PetscCall(HaloCreate(coarse, ghostCount, ghosts, &level->coarseHalo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SortByLength(int32_t count, Span spans[])
{
  int32_t next[LONG_ROW + 2] = {0};
  Span    copy[WINDOW];

  for (int32_t k = 0; k < count; k++) {
    copy[k] = spans[k];
    next[PetscMin(spans[k].length, LONG_ROW) + 1]++;
  }
  for (int length = 1; length <= LONG_ROW; length++) next[length] += next[length - 1];
  for (int32_t k = 0; k < count; k++) spans[next[PetscMin(copy[k].length, LONG_ROW)]++] = copy[k];
}

static PetscErrorCode CopyRows(const Sparse *P, const PetscBool onBorder[], PetscBool wanted, Transfer *transfer)
{
  int32_t count = 0;

  PetscFunctionBegin;
  for (int32_t i = 0; i < P->rows; i++) count += onBorder[i] == wanted;
  PetscCall(MallocLarge(count, &transfer->spans));
  for (int32_t i = 0; i < P->rows; i++) {
    if (onBorder[i] != wanted) continue;
    transfer->spans[transfer->rows] = (Span){i, (int32_t)(P->start[i + 1] - P->start[i])};
    transfer->count += transfer->spans[transfer->rows++].length;
  }
  for (int32_t k = 0; k < transfer->rows; k += WINDOW) SortByLength(PetscMin(WINDOW, transfer->rows - k), transfer->spans + k);
  PetscCall(MallocLarge(transfer->count, &transfer->entries));
  count = 0;
  for (const Span *span = transfer->spans; span < transfer->spans + transfer->rows; span++) {
    for (PetscInt e = P->start[span->row]; e < P->start[span->row + 1]; e++) transfer->entries[count++] = (Entry){(int32_t)P->slot[e], (float)P->value[e]};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelSetInterpolation(Level *level, const Pattern *pattern, const Sparse *P)
{
  PetscBool *onBorder;

  PetscFunctionBegin;
  PetscCall(ConnectToCoarse(level, pattern->rows, P->columns, P->ghostCount, P->ghosts));
  PetscCall(PetscCalloc1(P->rows + 1, &onBorder));
  for (PetscInt e = 0; e < pattern->remoteCount; e++) onBorder[pattern->remoteRow[e]] = PETSC_TRUE;
  for (PetscInt i = 0; P->ghostCount && i < P->rows; i++) {
    for (PetscInt e = P->start[i]; e < P->start[i + 1]; e++) {
      if (P->slot[e] >= P->columns->n) onBorder[i] = PETSC_TRUE;
    }
  }
  PetscCall(CopyRows(P, onBorder, PETSC_FALSE, &level->interior));
  PetscCall(CopyRows(P, onBorder, PETSC_TRUE, &level->border));
  PetscCall(PetscFree(onBorder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelSetAggregates(Level *level, const Pattern *pattern, PetscLayout coarse, PetscInt aggregates[])
{
  const PetscInt count = pattern->rows->n + pattern->ghostCount;
  PetscInt       ghostCount, *ghosts;

  PetscFunctionBegin;
  PetscCall(SlotsFromIndices(coarse, count, aggregates, &ghostCount, &ghosts));
  PetscCall(ConnectToCoarse(level, pattern->rows, coarse, ghostCount, ghosts));
  PetscCall(PetscFree(ghosts));
  PetscCall(MallocLarge(count, &level->aggregate));
  for (PetscInt i = 0; i < count; i++) level->aggregate[i] = (int32_t)(aggregates[i] < 0 ? coarse->n + ghostCount : aggregates[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
