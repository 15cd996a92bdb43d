/* The rows of PETSc matrices, seen as those of one complex matrix with a row for each pair. */
#ifndef TSCSP_READER_H
#define TSCSP_READER_H

#include "algebra/convert.h"
#include "algebra/halo.h"

/* The codes of a matrix's remote columns, kept from one reading to the next */
typedef struct {
  PetscInt count, *columns, *codes;
} RemoteCodes;

/* One summand of W + iT */
typedef struct {
  Mat             matrix;
  Pair            factor[2]; /* multiplies an entry, by the part that its column stands for */
  const PetscInt *codes;     /* 2 * (global pair) + part for each owned column; NULL if column j is pair j */
  const PetscInt *rows;      /* pair i is in local row rows[2 * i + part]; NULL if it is in row i * rowStride + part */
  PetscInt        rowStride, part;
  RemoteCodes    *remote; /* with codes */
} Term;

/* One sequential block of an AIJ matrix. A slot is 2 * (local pair, or n + ghost) + part. */
typedef struct {
  Mat                block;
  Term               term;
  const PetscInt    *start, *column;
  const PetscScalar *value;
  const Pair        *pairs; /* in place of block and value, for complex rows of our own */
  PetscInt           slotCount, *slot;
} Piece;

/* An entry of the complex matrix is the sum of all that the pieces have in its place */
typedef struct {
  PetscLayout rows;
  Mat         aij[2];
  PetscInt    pieceCount;
  Piece       pieces[4];
  PetscInt    ghostCount, *ghosts;
  PetscInt   *seen; /* scratch, one for each column */
} Reader;

static inline PetscInt PieceRow(const Piece *piece, PetscInt pair)
{
  return piece->term.rows ? piece->term.rows[2 * pair + piece->term.part] : pair * piece->term.rowStride + piece->term.part;
}

static inline Pair PieceValue(const Piece *piece, PetscInt e, PetscInt slot)
{
  return piece->pairs ? piece->pairs[e] : PairTimes(PairFromScalar(piece->value[e]), piece->term.factor[slot & 1]);
}

/* The entries of row i, some of which may share a column */
#define FOR_EACH_ENTRY(piece, e, reader, i)                                                                                                                    \
  for (const Piece *(piece) = (reader)->pieces; (piece) < (reader)->pieces + (reader)->pieceCount; (piece)++)                                                  \
    for (PetscInt(e) = (piece)->start[PieceRow(piece, i)], rowEnd = (piece)->start[PieceRow(piece, i) + 1]; (e) < rowEnd; (e)++)

/* The column of an entry: a local pair, or n + ghost */
static inline PetscInt PieceNode(const Piece *piece, PetscInt e)
{
  return piece->slot[piece->column[e]] >> 1;
}

static inline Pair PieceEntry(const Piece *piece, PetscInt e)
{
  return PieceValue(piece, e, piece->slot[piece->column[e]]);
}

static inline PetscBool PieceIsZero(const Piece *piece, PetscInt e)
{
  return (PetscBool)(piece->pairs ? PairSize(piece->pairs[e]) == 0 : piece->value[e] == 0);
}

static inline PetscInt ReaderGlobal(const Reader *reader, PetscInt node)
{
  return node < reader->rows->n ? reader->rows->rstart + node : reader->ghosts[node - reader->rows->n];
}

/* For a pass over all its rows, at the one with these entries */
INLINED void PiecePrefetch(const Piece *piece, PetscInt first, PetscInt end)
{
  const PetscInt inCacheLine = 64 / sizeof(PetscScalar);

  for (PetscInt e = first; piece->value && e < end; e += inCacheLine) {
    PrefetchAhead(piece->column + e, 1);
    PrefetchAhead(piece->value + e, 1);
  }
}

/* The sum of up to two terms */
PetscErrorCode ReaderOpen(PetscLayout rows, PetscInt termCount, const Term terms[], Reader *reader);
/* It borrows the three arrays of the rows. A column from the local size up counts in ghosts. */
PetscErrorCode ReaderOpenPairs(PetscLayout rows, const PetscInt start[], const PetscInt column[], const Pair values[], PetscInt ghostCount,
                               const PetscInt ghosts[], Reader *reader);
PetscErrorCode ReaderClose(Reader *reader);
/* Of this rank's rows, as the pieces store them */
size_t ReaderCountEntries(const Reader *reader);

#endif
