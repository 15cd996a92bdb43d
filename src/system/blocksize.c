#include "system/blocksize.h"
#include "algebra/triplets.h"

#define LARGEST 4  /* three displacements and a potential */
#define SAMPLES 64 /* nodes, which are chosen by their global numbers, so that any number of ranks sees the same */

#define NOISE     1e-11 /* of the diagonal; what an assembly leaves in place of a zero */
#define CANCELLED 1e-6  /* of its terms, for a sum that is zero in a file with seven digits */

/* One from each of so many equal parts, at a random place that no period of a grid can match. It is -1 for an empty part. */
static PetscInt SampleNode(PetscInt fieldRows, PetscInt blockSize, int sample)
{
  const PetscInt64 nodes = fieldRows / blockSize, first = nodes * sample / SAMPLES, count = nodes * (sample + 1) / SAMPLES - first;

  return count ? (PetscInt)(first + (PetscInt64)(Hash((uint64_t)sample, 0) % (uint64_t)count)) : -1;
}

static inline Pair LowerEntry(const Pencil *pencil, PetscInt e)
{
  return MakePair(pencil->W.lower[e], pencil->T.lower[e]);
}

static inline Pair RemoteEntry(const Pencil *pencil, PetscInt e)
{
  return MakePair(pencil->W.remote[e], pencil->T.remote[e]);
}

/* An entry of local row i, in an earlier node, adds that node's hash to the one of its component. A real number holds such sums exactly. */
static inline void HashEntry(const Pencil *pencil, PetscInt blockSize, PetscInt i, PetscInt column, Pair value, PetscReal hashes[])
{
  const PetscInt node = column / blockSize;

  if (node < (pencil->W.pattern->rows->rstart + i) / blockSize && PairSize(value) > NOISE * PencilRowScale(pencil, i))
    hashes[column % blockSize] += (PetscReal)(Hash((uint64_t)node, 0) >> 40) + 1;
}

static PetscErrorCode HashRow(const Pencil *pencil, PetscInt blockSize, PetscInt i, PetscReal hashes[])
{
  const Pattern *p = pencil->W.pattern;
  PetscInt       remote;

  PetscFunctionBegin;
  for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) HashEntry(pencil, blockSize, i, p->rows->rstart + p->column[e], LowerEntry(pencil, e), hashes);
  PetscCall(PetscFindInt(i, p->remoteCount, p->remoteRow, &remote));
  while (remote > 0 && p->remoteRow[remote - 1] == i) remote--;
  for (PetscInt e = remote; e >= 0 && e < p->remoteCount && p->remoteRow[e] == i; e++)
    HashEntry(pencil, blockSize, i, p->ghosts[p->remoteGhost[e]], RemoteEntry(pencil, e), hashes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether at most nodes each block has a symmetric pattern. It reads only the samples' rows of the lower triangle. */
static PetscErrorCode BlocksAreSymmetric(const Pencil *pencil, PetscInt fieldRows, PetscInt blockSize, PetscBool *symmetric)
{
  const PetscLayout rows                              = pencil->W.pattern->rows;
  PetscReal         hashes[SAMPLES][LARGEST][LARGEST] = {{{0}}};
  int               votes                             = 0;

  PetscFunctionBegin;
  for (int s = 0; s < SAMPLES; s++) {
    for (PetscInt c = 0, row = blockSize * SampleNode(fieldRows, blockSize, s); c < blockSize; c++, row++) {
      if (LayoutOwns(rows, row)) PetscCall(HashRow(pencil, blockSize, row - rows->rstart, hashes[s][c]));
    }
  }
  PetscCall(ReduceSum(rows->comm, SAMPLES * LARGEST * LARGEST, (PetscReal *)hashes));
  for (int s = 0; s < SAMPLES; s++) {
    int coupled = 0, unequal = 0;

    for (PetscInt c = 0; c < blockSize; c++) {
      for (PetscInt d = 0; d < c; d++) {
        coupled += hashes[s][c][d] > 0;
        unequal += hashes[s][c][d] != hashes[s][d][c];
      }
    }
    votes += unequal ? -1 : coupled > 0;
  }
  *symmetric = (PetscBool)(votes > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the entries of one row, in the columns of one component */
typedef struct {
  Pair      sum;
  PetscReal size;
} Force;

static inline void AddEntry(Force *force, Pair value)
{
  force->sum += value;
  force->size += PairSize(value);
}

/* Whether in most rows the entries of each other component add up to zero. Mass and damping do not change that. */
static PetscErrorCode CouplingsCancel(const Pencil *pencil, PetscInt fieldRows, PetscInt blockSize, PetscBool *cancel)
{
  const Pattern *p     = pencil->W.pattern;
  const PetscInt first = p->rows->rstart, n = p->rows->n;
  Force          forces[SAMPLES * LARGEST + 1][LARGEST] = {0};
  PetscReal      votes                                  = 0;
  int16_t       *place; /* of a row in forces; zero unless it is a sample */

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n + 1, &place));
  for (int s = 0; s < SAMPLES; s++) {
    for (PetscInt c = 0, row = blockSize * SampleNode(fieldRows, blockSize, s); c < blockSize; c++, row++) {
      if (LayoutOwns(p->rows, row)) place[row - first] = (int16_t)(1 + s * LARGEST + c);
    }
  }
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      const PetscInt j = p->column[e];

      if (place[i]) AddEntry(&forces[place[i]][(first + j) % blockSize], LowerEntry(pencil, e));
      if (place[j]) AddEntry(&forces[place[j]][(first + i) % blockSize], LowerEntry(pencil, e));
    }
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) AddEntry(&forces[place[p->remoteRow[e]]][p->ghosts[p->remoteGhost[e]] % blockSize], RemoteEntry(pencil, e));
  for (PetscInt i = 0; i < n; i++) {
    PetscReal net = 0, size = 0;

    if (!place[i]) continue;
    for (PetscInt c = 0; c < blockSize; c++) {
      if (c == (first + i) % blockSize) continue;
      net += PairSize(forces[place[i]][c].sum);
      size += forces[place[i]][c].size;
    }
    if (size > NOISE * PencilRowScale(pencil, i)) votes += net <= CANCELLED * size ? 1 : -1;
  }
  PetscCall(PetscFree(place));
  PetscCall(ReduceSum(p->rows->comm, 1, &votes));
  *cancel = (PetscBool)(votes > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows before the multipliers at the end, of which some may be in the border */
static PetscErrorCode CountFieldRows(const System *system, PetscInt *count)
{
  const PetscLayout rows   = system->pairing->rows;
  const Border     *border = &system->border;
  PetscInt          end = rows->n, inBorder = border->count;

  PetscFunctionBegin;
  *count = rows->N;
  if (!system->multipliers) PetscFunctionReturn(PETSC_SUCCESS);
  for (; end > 0; end--) {
    if (inBorder > 0 && border->rows[inBorder - 1] == end - 1) inBorder--;
    else if (MultipliersGetRole(system->multipliers, end - 1) < ROLE_FIRST) break;
  }
  PetscReal last = end ? rows->rstart + end : 0;

  PetscCall(ReduceMax(rows->comm, 1, &last));
  *count = (PetscInt)last;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest comes first, since the halves of a node may pass too */
PetscErrorCode SystemFindBlockSize(System *system)
{
  const PetscInt given = system->pairing->blockSize;
  PetscInt       fieldRows;

  PetscFunctionBegin;
  PetscCall(CountFieldRows(system, &fieldRows));
  system->blockSize     = given;
  system->isVectorField = PETSC_FALSE;
  for (PetscInt size = LARGEST; size > 1 && SystemHasEntries(system) && !system->isVectorField; size--) {
    if (fieldRows % size || (given > 1 && size != given)) continue;
    PetscCall(BlocksAreSymmetric(&system->pencil, fieldRows, size, &system->isVectorField));
    if (system->isVectorField) PetscCall(CouplingsCancel(&system->pencil, fieldRows, size, &system->isVectorField));
    if (system->isVectorField) system->blockSize = size;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
