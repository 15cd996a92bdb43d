#include "system/pencil.h"

/* What a first pass over a row finds */
typedef struct {
  PetscReal own, others;   /* the sizes of its entries on the diagonal and off it */
  PetscInt  lower, remote; /* its columns of each kind */
} Survey;

/* The entries that a row keeps, summed over the pieces */
typedef struct {
  Pair     diagonal;
  PetscInt count, *columns;
  Pair    *values;
  PetscInt earlier; /* the count of all rows before it */
} Row;

/* Adds a piece's part of row i. `seen` holds the last row that had each column. Inlined, this loop and the next would run out of registers. */
__attribute__((noinline)) static void SurveyPiece(const Piece *piece, PetscInt i, PetscInt n, PetscInt *restrict seen, Survey *survey)
{
  const PetscInt *restrict slots = piece->slot, *restrict columns = piece->column;
  const PetscInt     row = PieceRow(piece, i), end = piece->start[row + 1];
  const PetscScalar *values = piece->value;
  Survey             sum    = {0};

  PiecePrefetch(piece, piece->start[row], end);
  for (PetscInt e = piece->start[row]; e < end; e++) {
    const PetscInt  j = slots[columns[e]] >> 1, isNew = seen[j] != i;
    const PetscReal size = values ? PairSize(PairFromScalar(values[e])) : 0;

    seen[j] = i;
    sum.lower += isNew & (j < i);
    sum.remote += isNew & (j >= n);
    if (j == i) sum.own += size;
    else sum.others += size;
  }
  *survey = (Survey){survey->own + sum.own, survey->others + sum.others, survey->lower + sum.lower, survey->remote + sum.remote};
}

static void ForgetRows(const Reader *reader)
{
  for (PetscInt j = 0; j < reader->rows->n + reader->ghostCount; j++) reader->seen[j] = -1;
}

/*
  Sizes the pattern, whose lower triangle has room for the entries in isolated columns too. A penalty such as 1e30 isolates a row as
  zeros do: beside its diagonal the other entries are below rounding.
*/
static PetscErrorCode CountEntries(const Reader *reader, PetscBool findsIsolated, Pencil *pencil, Pattern *p)
{
  const PetscInt n     = reader->rows->n;
  PetscInt       lower = 0;

  PetscFunctionBegin;
  ForgetRows(reader);
  for (PetscInt i = 0; i < n; i++) {
    Survey survey = {0};

    for (PetscInt k = 0; k < reader->pieceCount; k++) SurveyPiece(&reader->pieces[k], i, n, reader->seen, &survey);
    if (findsIsolated) {
      pencil->isolated[i]  = (PetscBool)(survey.others <= PETSC_MACHINE_EPSILON * survey.own);
      pencil->penalised[i] = (PetscBool)(pencil->isolated[i] && survey.others > 0);
    }
    if (pencil->isolated[i]) continue;
    lower += survey.lower;
    p->remoteCount += survey.remote;
  }
  PetscCall(MallocLarge(n, &p->start));
  p->start[n] = lower;
  PetscCall(MallocLarge(lower, &p->column));
  PetscCall(PetscMalloc2(p->remoteCount, &p->remoteRow, p->remoteCount, &p->remoteGhost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Row i keeps its lower, remote and isolated columns, or none if it is isolated itself. `seen` holds the last place of each column, counted
  through all rows.
*/
__attribute__((noinline)) static void ListPiece(const Piece *piece, PetscInt i, PetscInt n, const PetscBool isolated[], PetscInt *restrict seen, Row *row)
{
  const PetscInt *restrict slots = piece->slot, *restrict columns = piece->column;
  const PetscInt own = PieceRow(piece, i), end = piece->start[own + 1], earlier = row->earlier;
  PetscInt       count = row->count;

  PiecePrefetch(piece, piece->start[own], end);
  for (PetscInt e = piece->start[own]; e < end; e++) {
    const PetscInt slot = slots[columns[e]], j = slot >> 1;

    if (j > i && j < n && !isolated[j]) continue;
    const Pair value = PieceValue(piece, e, slot);

    if (j == i) row->diagonal += value;
    else if (isolated[i]) continue;
    else if (seen[j] >= earlier) row->values[seen[j] - earlier] += value;
    else {
      seen[j]              = earlier + count;
      row->columns[count]  = j;
      row->values[count++] = value;
    }
  }
  row->count = count;
}

/* It mostly is already */
static inline PetscErrorCode SortRow(Row *row)
{
  PetscInt descents = 0;
  Pair     spare;

  for (PetscInt k = 1; k < row->count; k++) descents += row->columns[k] < row->columns[k - 1];
  return descents ? PetscSortIntWithDataArray(row->count, row->columns, row->values, sizeof(Pair), &spare) : PETSC_SUCCESS;
}

static PetscErrorCode AddCoupling(PetscSegBuffer couplings, Coupling coupling, Pencil *pencil)
{
  void *place;

  PetscFunctionBegin;
  PetscCall(PetscSegBufferGet(couplings, 1, &place));
  PetscCall(PetscMemcpy(place, &coupling, sizeof(coupling)));
  pencil->couplingCount++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The remote entries get the reader's numbers of their ghosts */
static PetscErrorCode FillEntries(const Reader *reader, PetscSegBuffer couplings, Pencil *pencil)
{
  const SymMatrix W = pencil->W, T = pencil->T;
  const PetscInt  n     = reader->rows->n;
  Pattern        *p     = W.pattern;
  PetscInt        lower = 0, remote = 0;
  Pair            poison = MakePair(0, 0); /* zero times a NaN or an Inf is a NaN */
  Row             row    = {0};

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n + reader->ghostCount + 1, &row.columns, n + reader->ghostCount + 1, &row.values));
  ForgetRows(reader);
  for (PetscInt i = 0; i < n; i++) {
    row = (Row){.columns = row.columns, .values = row.values, .earlier = row.earlier + row.count};
    for (PetscInt k = 0; k < reader->pieceCount; k++) ListPiece(&reader->pieces[k], i, n, pencil->isolated, reader->seen, &row);
    PetscCall(SortRow(&row));
    Pair zero = 0.0 * row.diagonal;

    p->start[i]   = lower;
    W.diagonal[i] = row.diagonal[0];
    T.diagonal[i] = row.diagonal[1];
    for (PetscInt k = 0; k < row.count; k++) {
      const PetscInt j     = row.columns[k];
      const Pair     value = row.values[k];

      zero += 0.0 * value;
      if (j >= n) {
        p->remoteRow[remote]   = i;
        p->remoteGhost[remote] = j - n;
        W.remote[remote]       = value[0];
        T.remote[remote++]     = value[1];
      } else if (!pencil->isolated[j]) {
        p->column[lower] = j;
        W.lower[lower]   = value[0];
        T.lower[lower++] = value[1];
      } else if (PairSize(value) != 0) PetscCall(AddCoupling(couplings, (Coupling){i, j, value}, pencil));
    }
    poison += zero;
  }
  p->start[n] = lower;
  PetscCall(PetscFree2(row.columns, row.values));
  pencil->finite = (PetscBool)(PairSize(poison) == 0);
  PetscCall(ReduceAll(p->rows->comm, &pencil->finite));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The remote entries follow the lower ones, which may have left some room */
static PetscErrorCode CloseGap(SymMatrix *A)
{
  PetscReal *remote = A->lower + A->pattern->start[A->pattern->rows->n];

  PetscFunctionBegin;
  PetscCall(PetscArraymove(remote, A->remote, A->pattern->remoteCount));
  A->remote = remote;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pattern keeps only the ghosts that FillEntries() has seen */
static PetscErrorCode ListGhosts(const Reader *reader, Pattern *p)
{
  PetscInt *position = reader->seen + reader->rows->n;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(reader->ghostCount + 1, &p->ghosts));
  for (PetscInt g = 0; g < reader->ghostCount; g++) {
    if (position[g] < 0) continue;
    position[g]                = p->ghostCount;
    p->ghosts[p->ghostCount++] = reader->ghosts[g];
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) p->remoteGhost[e] = position[p->remoteGhost[e]];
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

static PetscErrorCode MoveRemoteCouplings(PetscSegBuffer couplings, Pencil *pencil)
{
  const Pattern *p = pencil->W.pattern;

  PetscFunctionBegin;
  PetscCall(PatternFetchMarks(p, pencil->isolated));
  for (PetscInt e = 0; e < p->remoteCount; e++) {
    const Pair value = MakePair(pencil->W.remote[e], pencil->T.remote[e]);

    if (p->ghostValues[p->remoteGhost[e]][0] == 0 || PairSize(value) == 0) continue;
    PetscCall(AddCoupling(couplings, (Coupling){p->remoteRow[e], p->rows->n + p->remoteGhost[e], value}, pencil));
    pencil->W.remote[e] = pencil->T.remote[e] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadEntries(const Reader *reader, PetscBool findsIsolated, Pattern *previous, Pencil *pencil)
{
  Pattern       *pattern;
  PetscSegBuffer couplings;

  PetscFunctionBegin;
  PetscCall(PetscNew(&pattern));
  PetscCall(PetscLayoutReference(reader->rows, &pattern->rows));
  PetscCall(CountEntries(reader, findsIsolated, pencil, pattern));
  PetscCall(SymMatrixCreate(pattern, &pencil->W));
  PetscCall(SymMatrixCreate(pattern, &pencil->T));
  PetscCall(PetscSegBufferCreate(sizeof(Coupling), 1, &couplings));
  PetscCall(FillEntries(reader, couplings, pencil));
  PetscCall(CloseGap(&pencil->W));
  PetscCall(CloseGap(&pencil->T));
  PetscCall(ListGhosts(reader, pattern));
  PetscCall(ConnectPattern(previous, pencil));
  PetscCall(MoveRemoteCouplings(couplings, pencil));
  PetscCall(PetscSegBufferExtractAlloc(couplings, &pencil->couplings));
  PetscCall(PetscSegBufferDestroy(&couplings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilRead(const Reader *reader, Pattern *previous, Pencil *pencil)
{
  const PetscInt n = reader->rows->n;

  PetscFunctionBegin;
  *pencil = (Pencil){0};
  PetscCall(PetscMalloc2(n + 1, &pencil->isolated, n + 1, &pencil->penalised));
  PetscCall(ReadEntries(reader, PETSC_TRUE, previous, pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilReadAgain(const Reader *reader, Pattern *previous, Pencil *pencil)
{
  const Pencil kept = {.isolated = pencil->isolated, .penalised = pencil->penalised};

  PetscFunctionBegin;
  pencil->isolated = pencil->penalised = NULL;
  PetscCall(PencilDestroy(pencil));
  *pencil = kept;
  PetscCall(ReadEntries(reader, PETSC_FALSE, previous, pencil));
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

PetscErrorCode PencilMult(const Pencil *pencil, PetscReal tSign, Block x, Block y)
{
  PetscFunctionBegin;
  PetscCall(SymMatrixMultBoth(MAP2_IDENTITY, pencil->W, Map2FromPair(MakePair(0, tSign)), pencil->T, x, y));
  for (const Coupling *c = pencil->couplings; c < pencil->couplings + pencil->couplingCount; c++) {
    y.values[c->row] += PairTimes(c->value * MakePair(1, tSign), c->column < x.rows ? x.values[c->column] : pencil->W.pattern->ghostValues[c->column - x.rows]);
  }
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
