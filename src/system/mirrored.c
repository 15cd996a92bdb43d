#include "system/mirrored.h"

/* The transpose's entries in this rank's rows, with global columns. An entry may come in several parts. */
typedef struct {
  PetscInt *start, *column;
  Pair     *value;
} Transposed;

/* The entries in other ranks' columns, on their way there */
typedef struct {
  PetscInt count, *row, *column;
  Pair    *value;
} Parcel;

/* With next it puts the entries in their places; without, it counts them */
static void SortEntries(const Reader *reader, const PetscBool isolated[], PetscInt next[], Transposed *t, Parcel *parcel)
{
  const PetscInt n = reader->rows->n, first = reader->rows->rstart;

  parcel->count = 0;
  for (const Piece *piece = reader->pieces; piece < reader->pieces + reader->pieceCount; piece++) {
    for (PetscInt i = 0; i < n; i++) {
      const PetscInt row = PieceRow(piece, i);

      for (PetscInt e = piece->start[row]; !isolated[i] && e < piece->start[row + 1]; e++) {
        const PetscInt slot = piece->slot[piece->column[e]], j = slot >> 1;

        if (j == i || PieceIsZero(piece, e)) continue;
        if (!next) (*(j < n ? &t->start[j + 1] : &parcel->count))++;
        else if (j < n) {
          t->column[next[j]]  = first + i;
          t->value[next[j]++] = PieceValue(piece, e, slot);
        } else {
          parcel->row[parcel->count]     = first + i;
          parcel->column[parcel->count]  = reader->ghosts[j - n];
          parcel->value[parcel->count++] = PieceValue(piece, e, slot);
        }
      }
    }
  }
}

static PetscErrorCode Transpose(const Reader *reader, const PetscBool isolated[], Transposed *t, Parcel *parcel)
{
  const PetscInt n = reader->rows->n;
  PetscInt      *next;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n + 1, &t->start));
  SortEntries(reader, isolated, NULL, t, parcel);
  for (PetscInt i = 0; i < n; i++) t->start[i + 1] += t->start[i];
  PetscCall(MallocLarge(t->start[n], &t->column));
  PetscCall(MallocLarge(t->start[n], &t->value));
  PetscCall(PetscMalloc3(parcel->count + 1, &parcel->row, parcel->count + 1, &parcel->column, parcel->count + 1, &parcel->value));
  PetscCall(MallocLarge(n, &next));
  PetscCall(PetscArraycpy(next, t->start, n));
  SortEntries(reader, isolated, next, t, parcel);
  PetscCall(PetscFree(next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Deliver(PetscLayout rows, const Parcel *parcel, Transposed *t)
{
  const PetscInt *degree = NULL;
  MPI_Datatype    unit;
  PetscSF         sf;

  PetscFunctionBegin;
  PetscCall(HaloCreate(rows, parcel->count, parcel->column, &sf));
  PetscCall(PetscCalloc1(rows->n + 1, &t->start));
  if (!sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFComputeDegreeBegin(sf, &degree));
  PetscCall(PetscSFComputeDegreeEnd(sf, &degree));
  for (PetscInt i = 0; i < rows->n; i++) t->start[i + 1] = t->start[i] + degree[i];
  PetscCall(MallocLarge(t->start[rows->n], &t->column));
  PetscCall(MallocLarge(t->start[rows->n], &t->value));
  PetscCall(HaloGetUnit(1, &unit));
  PetscCall(PetscSFGatherBegin(sf, MPIU_INT, parcel->row, t->column));
  PetscCall(PetscSFGatherEnd(sf, MPIU_INT, parcel->row, t->column));
  PetscCall(PetscSFGatherBegin(sf, unit, parcel->value, t->value));
  PetscCall(PetscSFGatherEnd(sf, unit, parcel->value, t->value));
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ghosts are those of the reader, and the rows that have sent an entry */
static PetscErrorCode CollectGhosts(const Reader *reader, const Transposed *received, Mirrored *m)
{
  const PetscInt count = received->start[m->n];

  PetscFunctionBegin;
  m->ghostCount = reader->ghostCount + count;
  PetscCall(PetscMalloc1(m->ghostCount + 1, &m->ghosts));
  PetscCall(PetscArraycpy(m->ghosts, reader->ghosts, reader->ghostCount));
  PetscCall(PetscArraycpy(m->ghosts + reader->ghostCount, received->column, count));
  PetscCall(PetscSortRemoveDupsInt(&m->ghostCount, m->ghosts));
  PetscCall(HaloCreate(m->rows, m->ghostCount, m->ghosts, &m->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt NodeOf(const Mirrored *m, PetscInt global)
{
  PetscInt position = 0;

  if (global >= m->rows->rstart && global < m->rows->rend) return global - m->rows->rstart;
  (void)PetscFindInt(global, m->ghostCount, m->ghosts, &position);
  return m->n + position;
}

/* The place of a column in row i, which is the last so far. position remembers the last place of each column. */
static inline PetscInt Place(Mirrored *m, PetscInt position[], PetscInt i, PetscInt j)
{
  if (position[j] < m->start[i]) {
    position[j]            = m->start[i + 1]++;
    m->column[position[j]] = j;
    m->value[position[j]] = m->mirror[position[j]] = MakePair(0, 0);
  }
  return position[j];
}

static void MergeRow(const Reader *reader, const Transposed parts[2], PetscBool isolated, PetscInt i, PetscInt position[], Mirrored *m)
{
  m->start[i + 1] = m->start[i];
  m->diagonal[i]  = MakePair(0, 0);
  for (const Piece *piece = reader->pieces; piece < reader->pieces + reader->pieceCount; piece++) {
    const PetscInt row = PieceRow(piece, i);

    for (PetscInt e = piece->start[row]; e < piece->start[row + 1]; e++) {
      const PetscInt slot = piece->slot[piece->column[e]], j = slot >> 1;

      if (j == i) m->diagonal[i] += PieceValue(piece, e, slot);
      else if (!isolated && !PieceIsZero(piece, e))
        m->value[Place(m, position, i, j < m->n ? j : NodeOf(m, reader->ghosts[j - m->n]))] += PieceValue(piece, e, slot);
    }
  }
  for (const Transposed *t = parts; !isolated && t < parts + 2; t++) {
    for (PetscInt e = t->start[i]; e < t->start[i + 1]; e++) m->mirror[Place(m, position, i, NodeOf(m, t->column[e]))] += t->value[e];
  }
}

static PetscErrorCode Classify(const PetscBool isolated[], Mirrored *m)
{
  PetscReal totals[2] = {m->start[m->n], 0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < m->n; i++) totals[1] += !isolated[i];
  PetscCall(ReduceSum(m->rows->comm, 2, totals));
  for (PetscInt i = 0; i < m->n; i++) {
    const PetscBool dense = (PetscBool)((m->start[i + 1] - m->start[i]) * totals[1] > DENSE_ROW * totals[0]);

    m->kind[i] = isolated[i] ? NODE_ISOLATED : PairSize(m->diagonal[i]) == 0 ? NODE_BORDER : dense ? NODE_HUB : NODE_PLAIN;
  }
  PetscCall(MirroredFetchIntegers(m, m->kind));
  PetscCall(MirroredFetch(m, m->diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MirroredCreate(const Reader *reader, const PetscBool isolated[], Mirrored *m)
{
  const PetscInt n        = reader->rows->n;
  Transposed     parts[2] = {{0}, {0}}; /* from this rank, and from the others */
  Parcel         parcel   = {0};
  PetscInt      *position;

  PetscFunctionBegin;
  *m = (Mirrored){.rows = reader->rows, .n = n};
  PetscCall(Transpose(reader, isolated, &parts[0], &parcel));
  PetscCall(Deliver(m->rows, &parcel, &parts[1]));
  PetscCall(CollectGhosts(reader, &parts[1], m));
  const size_t   room  = 2 * (size_t)parts[0].start[n] + (size_t)parcel.count + (size_t)parts[1].start[n] + (size_t)n;
  const PetscInt nodes = n + m->ghostCount;

  PetscCall(PetscFree3(parcel.row, parcel.column, parcel.value));
  PetscCall(MallocLarge(n, &m->start));
  PetscCall(MallocLarge(room, &m->column));
  PetscCall(MallocLarge(room, &m->value));
  PetscCall(MallocLarge(room, &m->mirror));
  PetscCall(MallocLarge(nodes, &m->diagonal));
  PetscCall(MallocLarge(nodes, &m->kind));
  PetscCall(MallocLarge(nodes, &position));
  for (PetscInt j = 0; j < nodes; j++) position[j] = -1;
  m->start[0] = 0;
  for (PetscInt i = 0; i < n; i++) MergeRow(reader, parts, isolated[i], i, position, m);
  PetscCall(PetscFree(position));
  for (Transposed *t = parts; t < parts + 2; t++) {
    PetscCall(PetscFree(t->start));
    PetscCall(PetscFree(t->column));
    PetscCall(PetscFree(t->value));
  }
  PetscCall(Classify(isolated, m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MirroredDestroy(Mirrored *m)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(m->ghosts));
  PetscCall(PetscSFDestroy(&m->halo));
  PetscCall(PetscFree(m->start));
  PetscCall(PetscFree(m->column));
  PetscCall(PetscFree(m->value));
  PetscCall(PetscFree(m->mirror));
  PetscCall(PetscFree(m->diagonal));
  PetscCall(PetscFree(m->kind));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MirroredFetch(const Mirrored *m, Pair values[])
{
  return HaloFetch(m->halo, 1, values, values + m->n);
}

PetscErrorCode MirroredFetchIntegers(const Mirrored *m, PetscInt values[])
{
  PetscFunctionBegin;
  if (!m->halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFBcastBegin(m->halo, MPIU_INT, values, values + m->n, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(m->halo, MPIU_INT, values, values + m->n, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline Pair Scaled(const Pair left[], const Pair right[], PetscInt i, PetscInt j, Pair entry)
{
  if (left) entry = PairTimes(left[i], entry);
  return right ? PairTimes(entry, right[j]) : entry;
}

static inline PetscBool IsOne(const Pair left[], const Pair right[], PetscInt i)
{
  return (PetscBool)((!left || (left[i][0] == 1 && left[i][1] == 0)) && (!right || (right[i][0] == 1 && right[i][1] == 0)));
}

void MirroredScale(Mirrored *m, const Pair left[], const Pair right[])
{
  for (PetscInt i = 0; i < m->n + m->ghostCount; i++) m->diagonal[i] = Scaled(left, right, i, i, m->diagonal[i]);
  for (PetscInt i = 0; i < m->n; i++) {
    const PetscBool stays = IsOne(left, right, i);

    for (PetscInt e = m->start[i]; e < m->start[i + 1]; e++) {
      if (stays && IsOne(left, right, m->column[e])) continue;
      m->value[e]  = Scaled(left, right, i, m->column[e], m->value[e]);
      m->mirror[e] = Scaled(left, right, m->column[e], i, m->mirror[e]);
    }
  }
}
