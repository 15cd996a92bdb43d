#include "system/reader.h"

static PetscErrorCode OpenPiece(Reader *reader, const Term *term, Mat block, Piece **opened)
{
  Piece    *piece = &reader->pieces[reader->pieceCount++];
  PetscInt  rows;
  PetscBool done;

  PetscFunctionBegin;
  *piece = (Piece){.block = block, .term = *term};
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

PetscErrorCode ReaderClose(Reader *reader)
{
  PetscInt  rows;
  PetscBool done;

  PetscFunctionBegin;
  for (Piece *piece = reader->pieces; piece < reader->pieces + reader->pieceCount; piece++) {
    PetscCall(PetscFree(piece->slot));
    if (!piece->block) continue;
    PetscCall(MatSeqAIJRestoreArrayRead(piece->block, &piece->value));
    PetscCall(MatRestoreRowIJ(piece->block, 0, PETSC_FALSE, PETSC_FALSE, &rows, &piece->start, &piece->column, &done));
  }
  for (int t = 0; t < 2; t++) PetscCall(MatDestroy(&reader->aij[t]));
  PetscCall(PetscFree(reader->ghosts));
  PetscCall(PetscFree(reader->seen));
  *reader = (Reader){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderOpen(PetscLayout rows, PetscInt termCount, const Term terms[], Reader *reader)
{
  PetscFunctionBegin;
  *reader = (Reader){.rows = rows};
  for (PetscInt t = 0; t < termCount; t++) PetscCall(OpenTerm(reader, &terms[t], &reader->aij[t]));
  PetscCall(NumberGhosts(reader));
  PetscCall(MallocLarge(rows->n + reader->ghostCount, &reader->seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderOpenPairs(PetscLayout rows, const PetscInt start[], const PetscInt column[], const Pair values[], PetscInt ghostCount,
                               const PetscInt ghosts[], Reader *reader)
{
  Piece *piece = reader->pieces;

  PetscFunctionBegin;
  *reader = (Reader){.rows = rows, .pieceCount = 1, .ghostCount = ghostCount};
  *piece  = (Piece){.term.rowStride = 1, .start = start, .column = column, .pairs = values, .slotCount = rows->n + ghostCount};
  PetscCall(MallocLarge(piece->slotCount, &piece->slot));
  for (PetscInt j = 0; j < piece->slotCount; j++) piece->slot[j] = 2 * j;
  PetscCall(MallocLarge(piece->slotCount, &reader->seen));
  PetscCall(PetscMalloc1(ghostCount + 1, &reader->ghosts));
  PetscCall(PetscArraycpy(reader->ghosts, ghosts, ghostCount));
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t ReaderCountEntries(const Reader *reader)
{
  size_t count = 0;

  for (const Piece *piece = reader->pieces; piece < reader->pieces + reader->pieceCount; piece++) {
    for (PetscInt i = 0; i < reader->rows->n; i++) count += (size_t)(piece->start[PieceRow(piece, i) + 1] - piece->start[PieceRow(piece, i)]);
  }
  return count;
}
