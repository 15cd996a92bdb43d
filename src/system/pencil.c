#include "system/pencil.h"

/* A penalty such as 1e30 isolates a row too: beside its diagonal the other entries are below rounding */
static void FindWhetherIsolated(const Reader *reader, PetscInt i, Pencil *pencil)
{
  PetscReal own = 0, others = 0;

  for (const Piece *piece = reader->pieces; piece < reader->pieces + reader->pieceCount; piece++) {
    const PetscInt row = PieceRow(piece, i);

    for (PetscInt e = piece->start[row]; e < piece->start[row + 1]; e++) {
      const PetscReal size = PairSize(PairFromScalar(piece->value[e]));

      if (piece->slot[piece->column[e]] >> 1 == i) own += size;
      else others += size;
    }
  }
  pencil->isolated[i]  = (PetscBool)(others <= PETSC_MACHINE_EPSILON * own);
  pencil->penalised[i] = (PetscBool)(pencil->isolated[i] && others > 0);
}

/* Lists the columns that row i keeps: lower, remote and isolated ones. With sums, it adds up their entries and the diagonal there. */
static inline PetscInt ListRow(const Reader *reader, const PetscBool isolated[], PetscInt i, PetscInt list[], Pair sums[])
{
  const PetscInt n     = reader->rows->n;
  PetscInt       count = 0;

  if (sums) sums[i] = MakePair(0, 0);
  for (const Piece *piece = reader->pieces; piece < reader->pieces + reader->pieceCount; piece++) {
    const PetscInt row = PieceRow(piece, i), end = piece->start[row + 1];

    for (PetscInt e = piece->start[row]; e < end; e++) {
      const PetscInt slot = piece->slot[piece->column[e]], j = slot >> 1;

      if (j != i) {
        if (isolated[i] || (j > i && j < n && !isolated[j])) continue;
        if (reader->seen[j] != i) {
          reader->seen[j] = i;
          list[count++]   = j;
          if (sums) sums[j] = MakePair(0, 0);
        }
      }
      if (sums) sums[j] += PieceValue(piece, e, slot);
    }
  }
  return count;
}

static void ForgetRows(const Reader *reader)
{
  for (PetscInt j = 0; j < reader->rows->n + reader->ghostCount; j++) reader->seen[j] = -1;
}

/* Sizes the pattern. It keeps only the ghosts that a row uses, and leaves their new positions in ghostPosition. */
static PetscErrorCode CountEntries(const Reader *reader, PetscInt list[], PetscInt ghostPosition[], Pencil *pencil, Pattern *p)
{
  const PetscInt n = reader->rows->n;

  PetscFunctionBegin;
  PetscCall(MallocLarge(n, &p->start));
  p->start[0] = 0;
  ForgetRows(reader);
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt count = ListRow(reader, pencil->isolated, i, list, NULL);

    p->start[i + 1] = p->start[i];
    for (PetscInt k = 0; k < count; k++) {
      if (list[k] >= n) p->remoteCount++;
      else if (pencil->isolated[list[k]]) pencil->couplingCount++;
      else p->start[i + 1]++;
    }
  }
  PetscCall(MallocLarge(p->start[n], &p->column));
  PetscCall(PetscMalloc2(p->remoteCount, &p->remoteRow, p->remoteCount, &p->remoteGhost));
  PetscCall(PetscMalloc1(pencil->couplingCount + p->remoteCount + 1, &pencil->couplings));
  PetscCall(PetscMalloc1(reader->ghostCount + 1, &p->ghosts));
  for (PetscInt g = 0; g < reader->ghostCount; g++) {
    ghostPosition[g] = p->ghostCount;
    if (reader->seen[n + g] >= 0) p->ghosts[p->ghostCount++] = reader->ghosts[g];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillEntries(const Reader *reader, PetscInt list[], const PetscInt ghostPosition[], Pencil *pencil)
{
  const SymMatrix W = pencil->W, T = pencil->T;
  const PetscInt  n     = reader->rows->n;
  Pattern        *p     = W.pattern;
  PetscInt        lower = 0, remote = 0;
  Pair           *sums, poison      = MakePair(0, 0); /* zero times a NaN or an Inf is a NaN */

  PetscFunctionBegin;
  PetscCall(MallocLarge(n + reader->ghostCount, &sums));
  pencil->couplingCount = 0;
  ForgetRows(reader);
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt count  = ListRow(reader, pencil->isolated, i, list, sums);
    PetscBool      sorted = PETSC_TRUE;

    for (PetscInt k = 1; k < count; k++) {
      if (list[k] < list[k - 1]) sorted = PETSC_FALSE;
    }
    if (!sorted) PetscCall(PetscSortInt(count, list));
    W.diagonal[i] = sums[i][0];
    T.diagonal[i] = sums[i][1];
    poison += 0.0 * sums[i];
    for (PetscInt k = 0; k < count; k++) {
      const PetscInt j     = list[k];
      const Pair     value = sums[j];

      poison += 0.0 * value;
      if (j >= n) {
        p->remoteRow[remote]   = i;
        p->remoteGhost[remote] = ghostPosition[j - n];
        W.remote[remote]       = value[0];
        T.remote[remote++]     = value[1];
      } else if (!pencil->isolated[j]) {
        p->column[lower] = j;
        W.lower[lower]   = value[0];
        T.lower[lower++] = value[1];
      } else if (PairSize(value) != 0) pencil->couplings[pencil->couplingCount++] = (Coupling){i, j, value};
    }
  }
  PetscCall(PetscFree(sums));
  pencil->finite = (PetscBool)(PairSize(poison) == 0);
  PetscCall(ReduceAll(p->rows->comm, &pencil->finite));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the previous pattern if it is the same, and with it its halo and whatever else was built on it */
static PetscErrorCode ConnectPattern(Pattern *previous, Pencil *pencil)
{
  Pattern  *p     = pencil->W.pattern;
  PetscBool equal = PETSC_FALSE;

  PetscFunctionBegin;
  if (previous) PetscCall(PatternEqual(p, previous, &equal));
  if (equal) {
    PetscCall(PatternDestroy(&pencil->W.pattern));
    PetscCall(PatternDestroy(&pencil->T.pattern));
    pencil->W.pattern = pencil->T.pattern = previous;
    previous->references += 2;
  } else {
    PetscCall(HaloCreate(p->rows, p->ghostCount, p->ghosts, &p->halo));
    PetscCall(PetscMalloc1(p->ghostCount + 1, &p->ghostValues));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveRemoteCouplings(Pencil *pencil)
{
  const Pattern *p = pencil->W.pattern;

  PetscFunctionBegin;
  PetscCall(PatternFetchMarks(p, pencil->isolated));
  for (PetscInt e = 0; e < p->remoteCount; e++) {
    const Pair value = MakePair(pencil->W.remote[e], pencil->T.remote[e]);

    if (p->ghostValues[p->remoteGhost[e]][0] == 0 || PairSize(value) == 0) continue;
    pencil->couplings[pencil->couplingCount++] = (Coupling){p->remoteRow[e], p->rows->n + p->remoteGhost[e], value};
    pencil->W.remote[e] = pencil->T.remote[e] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadEntries(const Reader *reader, Pattern *previous, Pencil *pencil)
{
  Pattern  *pattern;
  PetscInt *list, *ghostPosition;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(reader->rows->n + reader->ghostCount + 1, &list, reader->ghostCount + 1, &ghostPosition));
  PetscCall(PetscNew(&pattern));
  PetscCall(PetscLayoutReference(reader->rows, &pattern->rows));
  PetscCall(CountEntries(reader, list, ghostPosition, pencil, pattern));
  PetscCall(SymMatrixCreate(pattern, &pencil->W));
  PetscCall(SymMatrixCreate(pattern, &pencil->T));
  PetscCall(FillEntries(reader, list, ghostPosition, pencil));
  PetscCall(PetscFree2(list, ghostPosition));
  PetscCall(ConnectPattern(previous, pencil));
  PetscCall(MoveRemoteCouplings(pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilRead(const Reader *reader, Pattern *previous, Pencil *pencil)
{
  const PetscInt n = reader->rows->n;

  PetscFunctionBegin;
  *pencil = (Pencil){0};
  PetscCall(PetscMalloc2(n + 1, &pencil->isolated, n + 1, &pencil->penalised));
  for (PetscInt i = 0; i < n; i++) FindWhetherIsolated(reader, i, pencil);
  PetscCall(ReadEntries(reader, previous, pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilReadAgain(const Reader *reader, Pattern *previous, Pencil *pencil)
{
  const Pencil kept = {.isolated = pencil->isolated, .penalised = pencil->penalised};

  PetscFunctionBegin;
  pencil->isolated = pencil->penalised = NULL;
  PetscCall(PencilDestroy(pencil));
  *pencil = kept;
  PetscCall(ReadEntries(reader, previous, pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilReadReal(PetscLayout rows, Mat A, Pattern *previous, SymMatrix *real)
{
  const Term term = {.matrix = A, .factor = {MakePair(1, 0)}, .rowStride = 1};
  Reader     reader;
  Pencil     pencil;

  PetscFunctionBegin;
  PetscCall(ReaderOpen(rows, 1, &term, &reader));
  PetscCall(PencilRead(&reader, previous, &pencil));
  PetscCall(ReaderClose(&reader));
  *real    = pencil.W;
  pencil.W = (SymMatrix){0};
  PetscCall(PencilDestroy(&pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilDestroy(Pencil *pencil)
{
  PetscFunctionBegin;
  PetscCall(SymMatrixDestroy(&pencil->W));
  PetscCall(SymMatrixDestroy(&pencil->T));
  PetscCall(PetscFree2(pencil->isolated, pencil->penalised));
  PetscCall(PetscFree(pencil->couplings));
  *pencil = (Pencil){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
