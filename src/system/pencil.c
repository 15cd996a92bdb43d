#include "system/pencil.h"

/* One of the two sequential blocks of an AIJ matrix. A slot is 2 * (local pair, or n + ghost) + part. */
typedef struct {
  Mat                block;
  const Term        *term;
  const PetscInt    *start, *column;
  const PetscScalar *value;
  PetscInt           slotCount, *slot;
} Piece;

typedef struct {
  PetscLayout rows;
  Mat         aij[2];
  PetscInt    pieceCount;
  Piece       pieces[4];
  PetscInt    ghostCount, *ghosts;
  PetscInt   *seen; /* the last row that had an entry in this column */
} Reader;

PetscErrorCode MatHasEntries(Mat A, PetscBool *has)
{
  PetscBool nest, transpose;
  PetscInt  rows = 0, columns = 0;
  Mat     **blocks, inner;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, &nest));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATTRANSPOSEVIRTUAL, &transpose));
  if (nest) {
    PetscCall(MatNestGetSubMats(A, &rows, &columns, &blocks));
    *has = PETSC_TRUE;
    for (PetscInt b = 0; b < rows * columns && *has; b++) {
      if (blocks[b / columns][b % columns]) PetscCall(MatHasEntries(blocks[b / columns][b % columns], has));
    }
  } else if (transpose) {
    PetscCall(MatTransposeGetMat(A, &inner));
    PetscCall(MatHasEntries(inner, has));
  } else {
    PetscCall(PetscObjectTypeCompareAny((PetscObject)A, has, MATIS, MATHYPRE, MATCONSTANTDIAGONAL, ""));
    if (!*has) PetscCall(MatHasOperation(A, MATOP_GET_ROW, has));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGetAsAIJ(Mat A, Mat *aij)
{
  PetscBool isAIJ;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &isAIJ, MATSEQAIJ, MATMPIAIJ, ""));
  *aij = A;
  PetscCall(isAIJ ? PetscObjectReference((PetscObject)A) : MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenPiece(Reader *reader, const Term *term, Mat block, Piece **opened)
{
  Piece    *piece = &reader->pieces[reader->pieceCount++];
  PetscInt  rows;
  PetscBool done;

  PetscFunctionBegin;
  *piece = (Piece){.block = block, .term = term};
  PetscCall(MatGetRowIJ(block, 0, PETSC_FALSE, PETSC_FALSE, &rows, &piece->start, &piece->column, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "The rows of this AIJ matrix cannot be read");
  PetscCall(MatSeqAIJGetArrayRead(block, &piece->value));
  PetscCall(MatGetSize(block, NULL, &piece->slotCount));
  PetscCall(MallocLarge(piece->slotCount, &piece->slot));
  *opened = piece;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UpdateRemoteCodes(const Term *term, PetscLayout layout, PetscInt count, const PetscInt columns[])
{
  RemoteCodes *remote = term->remote;
  PetscBool    same   = (PetscBool)(count == remote->count);
  PetscSF      sf;

  PetscFunctionBegin;
  if (same) PetscCall(PetscArraycmp(columns, remote->columns, count, &same));
  PetscCall(ReduceAll(layout->comm, &same));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree2(remote->columns, remote->codes));
  PetscCall(PetscMalloc2(count, &remote->columns, count, &remote->codes));
  PetscCall(PetscArraycpy(remote->columns, columns, count));
  remote->count = count;
  PetscCall(HaloCreate(layout, count, columns, &sf));
  PetscCall(PetscSFBcastBegin(sf, MPIU_INT, term->codes, remote->codes, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, MPIU_INT, term->codes, remote->codes, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves global codes in the slots */
static PetscErrorCode OpenTerm(Reader *reader, const Term *term, Mat *aij)
{
  Mat             diagonal, offDiagonal = NULL;
  const PetscInt *remoteColumns = NULL;
  PetscBool       parallel;
  PetscLayout     columns;
  Piece          *piece;

  PetscFunctionBegin;
  PetscCall(MatGetAsAIJ(term->matrix, aij));
  diagonal = *aij;
  PetscCall(MatGetLayouts(*aij, NULL, &columns));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)*aij, MATMPIAIJ, &parallel));
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(*aij, &diagonal, &offDiagonal, &remoteColumns));

  PetscCall(OpenPiece(reader, term, diagonal, &piece));
  for (PetscInt j = 0; j < piece->slotCount; j++) piece->slot[j] = term->codes ? term->codes[j] : 2 * (columns->rstart + j);
  if (!parallel) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(OpenPiece(reader, term, offDiagonal, &piece));
  if (term->codes) {
    PetscCall(UpdateRemoteCodes(term, columns, piece->slotCount, remoteColumns));
    PetscCall(PetscArraycpy(piece->slot, term->remote->codes, piece->slotCount));
  } else {
    for (PetscInt j = 0; j < piece->slotCount; j++) piece->slot[j] = 2 * remoteColumns[j];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collects the pairs of other ranks, and turns the global codes into slots */
static PetscErrorCode NumberGhosts(Reader *reader)
{
  const PetscInt first = reader->rows->rstart, n = reader->rows->n;
  PetscInt       count = 0, position;

  PetscFunctionBegin;
  for (int fill = 0; fill < 2; fill++) {
    if (fill) PetscCall(PetscMalloc1(count + 1, &reader->ghosts));
    count = 0;
    for (const Piece *piece = reader->pieces; piece < reader->pieces + reader->pieceCount; piece++) {
      for (PetscInt j = 0; j < piece->slotCount; j++) {
        const PetscInt pair = piece->slot[j] / 2;

        if (pair >= first && pair < first + n) continue;
        if (fill) reader->ghosts[count] = pair;
        count++;
      }
    }
  }
  PetscCall(PetscSortRemoveDupsInt(&count, reader->ghosts));
  reader->ghostCount = count;
  for (const Piece *piece = reader->pieces; piece < reader->pieces + reader->pieceCount; piece++) {
    for (PetscInt j = 0; j < piece->slotCount; j++) {
      const PetscInt pair = piece->slot[j] / 2;

      if (pair >= first && pair < first + n) piece->slot[j] -= 2 * first;
      else {
        PetscCall(PetscFindInt(pair, count, reader->ghosts, &position));
        piece->slot[j] = 2 * (n + position) + piece->slot[j] % 2;
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CloseReader(Reader *reader)
{
  PetscInt  rows;
  PetscBool done;

  PetscFunctionBegin;
  for (Piece *piece = reader->pieces; piece < reader->pieces + reader->pieceCount; piece++) {
    PetscCall(MatSeqAIJRestoreArrayRead(piece->block, &piece->value));
    PetscCall(MatRestoreRowIJ(piece->block, 0, PETSC_FALSE, PETSC_FALSE, &rows, &piece->start, &piece->column, &done));
    PetscCall(PetscFree(piece->slot));
  }
  for (int t = 0; t < 2; t++) PetscCall(MatDestroy(&reader->aij[t]));
  PetscCall(PetscFree(reader->ghosts));
  PetscCall(PetscFree(reader->seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscInt PieceRow(const Piece *piece, PetscInt pair)
{
  return piece->term->rows ? piece->term->rows[2 * pair] : pair * piece->term->rowStride;
}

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
      if (sums) sums[j] += PairTimes(PairFromScalar(piece->value[e]), piece->term->factor[slot & 1]);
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

PetscErrorCode PencilRead(PetscLayout rows, PetscInt termCount, const Term terms[], Pattern *previous, Pencil *pencil)
{
  Reader    reader = {.rows = rows};
  Pattern  *pattern;
  PetscInt *list, *ghostPosition;

  PetscFunctionBegin;
  *pencil = (Pencil){0};
  for (PetscInt t = 0; t < termCount; t++) PetscCall(OpenTerm(&reader, &terms[t], &reader.aij[t]));
  PetscCall(NumberGhosts(&reader));
  PetscCall(PetscMalloc2(rows->n + 1, &pencil->isolated, rows->n + 1, &pencil->penalised));
  for (PetscInt i = 0; i < rows->n; i++) FindWhetherIsolated(&reader, i, pencil);

  PetscCall(MallocLarge(rows->n + reader.ghostCount, &reader.seen));
  PetscCall(PetscMalloc2(rows->n + reader.ghostCount + 1, &list, reader.ghostCount + 1, &ghostPosition));
  PetscCall(PetscNew(&pattern));
  PetscCall(PetscLayoutReference(rows, &pattern->rows));
  PetscCall(CountEntries(&reader, list, ghostPosition, pencil, pattern));
  PetscCall(SymMatrixCreate(pattern, &pencil->W));
  PetscCall(SymMatrixCreate(pattern, &pencil->T));
  PetscCall(FillEntries(&reader, list, ghostPosition, pencil));
  PetscCall(PetscFree2(list, ghostPosition));
  PetscCall(CloseReader(&reader));
  PetscCall(ConnectPattern(previous, pencil));
  PetscCall(MoveRemoteCouplings(pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilReadReal(PetscLayout rows, Mat A, Pattern *previous, SymMatrix *real)
{
  const Term term = {.matrix = A, .factor = {MakePair(1, 0)}, .rowStride = 1};
  Pencil     pencil;

  PetscFunctionBegin;
  PetscCall(PencilRead(rows, 1, &term, previous, &pencil));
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
