#include "algebra/blocksum.h"
#include "algebra/galerkin.h"

static PetscErrorCode ExpandLower(const Pattern *blocks, PetscInt k, Pattern *p)
{
  const size_t length = (size_t)blocks->start[blocks->rows->n] * k * k + (size_t)p->rows->n * (k - 1) / 2;
  PetscInt     count  = 0;

  PetscFunctionBegin;
  PetscCheck(length < INT32_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, TOO_MANY_ENTRIES);
  PetscCall(MallocLarge(p->rows->n, &p->start));
  PetscCall(MallocLarge(length, &p->column));
  p->start[0] = 0;
  for (PetscInt i = 0; i < p->rows->n; i++) {
    for (PetscInt e = blocks->start[i / k]; e < blocks->start[i / k + 1]; e++) {
      for (PetscInt d = 0; d < k; d++) p->column[count++] = blocks->column[e] * k + d;
    }
    for (PetscInt j = i - i % k; j < i; j++) p->column[count++] = j;
    p->start[i + 1] = count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpandRemote(const Pattern *blocks, const PetscInt first[], PetscInt k, Pattern *p)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc2(blocks->remoteCount * k * k, &p->remoteRow, blocks->remoteCount * k * k, &p->remoteGhost));
  for (PetscInt i = 0; i < p->rows->n; i++) {
    for (PetscInt e = first[i / k] * k; e < first[i / k + 1] * k; e++) {
      p->remoteRow[p->remoteCount]     = i;
      p->remoteGhost[p->remoteCount++] = blocks->remoteGhost[e / k] * k + e % k;
    }
  }
  p->ghostCount = blocks->ghostCount * k;
  PetscCall(PetscMalloc1(p->ghostCount + 1, &p->ghosts));
  for (PetscInt g = 0; g < p->ghostCount; g++) p->ghosts[g] = blocks->ghosts[g / k] * k + g % k;
  PetscCall(PetscMalloc1(p->ghostCount + 1, &p->ghostValues));
  if (blocks->halo) PetscCall(HaloCreate(p->rows, p->ghostCount, p->ghosts, &p->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockSumBegin(PetscLayout blockRows, PetscInt size, Triplets *places, BlockSum *sum)
{
  Pattern *p;

  PetscFunctionBegin;
  *sum = (BlockSum){.size = size};
  PetscCall(SymMatrixAssemble(blockRows, places, &sum->outline));
  const Pattern *blocks = sum->outline.pattern;

  PetscCall(PetscCalloc1(blockRows->n + 1, &sum->firstRemote));
  for (PetscInt e = 0; e < blocks->remoteCount; e++) sum->firstRemote[blocks->remoteRow[e] + 1]++;
  for (PetscInt i = 0; i < blockRows->n; i++) sum->firstRemote[i + 1] += sum->firstRemote[i];
  PetscCall(PetscNew(&p));
  PetscCall(PetscLayoutCreateFromSizes(blockRows->comm, blockRows->n * size, blockRows->N * size, 1, &p->rows));
  PetscCall(ExpandLower(blocks, size, p));
  PetscCall(ExpandRemote(blocks, sum->firstRemote, size, p));
  PetscCall(SymMatrixCreate(p, &sum->A));
  PetscCall(PetscArrayzero(sum->A.diagonal, PatternLength(p)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many entries precede those of a block in each of its rows. Both numbers are local, and the column is at most the row. */
static PetscErrorCode FindLower(const BlockSum *sum, PetscInt row, PetscInt column, PetscInt *offset)
{
  const Pattern *blocks = sum->outline.pattern;
  PetscInt       place  = blocks->start[row + 1] - blocks->start[row];

  PetscFunctionBegin;
  if (column < row) PetscCall(PetscFindInt(column, place, blocks->column + blocks->start[row], &place));
  *offset = place * sum->size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockSumAdd(BlockSum *sum, PetscInt row, PetscInt column, const PetscReal block[], PetscInt stride)
{
  const PetscLayout rows = sum->outline.pattern->rows;
  const PetscInt    k = sum->size, high = PetscMax(row, column) - rows->rstart, low = PetscMin(row, column) - rows->rstart;
  PetscInt          offset;

  PetscFunctionBegin;
  if (low < 0 || high >= rows->n) {
    PetscCall(TripletsReserve(&sum->shared, (size_t)k * k));
    for (PetscInt c = 0; c < k; c++) {
      for (PetscInt d = 0; d < k; d++) TripletsPush(&sum->shared, row * k + c, column * k + d, block[d * stride + c]);
    }
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FindLower(sum, high, low, &offset));
  for (PetscInt c = 0; c < k; c++) {
    PetscReal *entries = sum->A.lower + sum->A.pattern->start[high * k + c] + offset;

    for (PetscInt d = 0; row >= column && d < (row == column ? c : k); d++) entries[d] += block[d * stride + c];
    for (PetscInt d = 0; row <= column && d < (row == column ? c : k); d++) entries[d] += block[c * stride + d];
    if (row == column) sum->A.diagonal[high * k + c] += 2 * block[c * stride + c];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This rank owns its row, or its column, or both */
static PetscErrorCode AddTerm(const BlockSum *sum, Triplet term)
{
  const Pattern *p = sum->A.pattern, *blocks = sum->outline.pattern;
  const PetscInt k = sum->size, high = PetscMax(term.row, term.column), low = PetscMin(term.row, term.column);
  const PetscInt i = (high < p->rows->rend ? high : low) - p->rows->rstart, other = high < p->rows->rend ? low : high;
  PetscInt       ghost, place;

  PetscFunctionBegin;
  if (high == low) sum->A.diagonal[i] += 2 * term.value;
  else if (LayoutOwns(p->rows, other)) {
    PetscCall(FindLower(sum, i / k, other / k - blocks->rows->rstart, &place));
    sum->A.lower[p->start[i] + place + other % k] += term.value;
  } else {
    const PetscInt first = sum->firstRemote[i / k], count = sum->firstRemote[i / k + 1] - first;

    PetscCall(PetscFindInt(other / k, blocks->ghostCount, blocks->ghosts, &ghost));
    PetscCall(PetscFindInt(ghost, count, blocks->remoteGhost + first, &place));
    sum->A.remote[(first * k + i % k * count + place) * k + other % k] += term.value;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockSumEnd(BlockSum *sum, SymMatrix *A)
{
  PetscFunctionBegin;
  PetscCall(TripletsDeliver(sum->A.pattern->rows, PETSC_TRUE, &sum->shared));
  for (size_t e = 0; e < sum->shared.count; e++) PetscCall(AddTerm(sum, sum->shared.items[e]));
  *A = sum->A;
  PetscCall(TripletsDestroy(&sum->shared));
  PetscCall(PetscFree(sum->firstRemote));
  PetscCall(SymMatrixDestroy(&sum->outline));
  PetscFunctionReturn(PETSC_SUCCESS);
}
