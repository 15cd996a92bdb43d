#include "system/thin.h"
#include "algebra/csr.h"
#include <petscbt.h>

#define NETWORK_ROW 3.9 /* entries. Power grids and circuits have fewer, and a mesh in the plane has at least 4. */
#define THIN_FLOPS  400 /* for each entry of the matrix: as long as reading it and 20 cycles take */

/* A graph is narrow if a breadth-first search gets through so many levels, with no more nodes in a mean level than so many rows have entries */
#define NARROW_LEVELS 100
#define NARROW_WIDTH  2
#define MOST_NODES    20000 /* in that search */

/* Every rank has the whole search, and reads the rows that it owns */
typedef struct {
  Mat       A;
  PetscBT   seen;
  PetscInt *queue, head, tail;
  PetscReal budget; /* of nodes */
} Search;

static void Visit(Search *search, PetscInt count, const PetscInt rows[])
{
  for (PetscInt k = 0; k < count && search->tail < MOST_NODES; k++) {
    if (!PetscBTLookupSet(search->seen, rows[k])) search->queue[search->tail++] = rows[k];
  }
}

/* Each rank has found a part of the level that starts at the head */
static PetscErrorCode ShareLevel(Search *search)
{
  MPI_Comm        comm = PetscObjectComm((PetscObject)search->A);
  const PetscInt *rows;
  PetscInt        count;
  IS              own, all;

  PetscFunctionBegin;
  PetscCall(ISCreateGeneral(comm, search->tail - search->head, search->queue + search->head, PETSC_USE_POINTER, &own));
  PetscCall(ISAllGather(own, &all));
  PetscCall(ISGetSize(all, &count));
  PetscCall(ISGetIndices(all, &rows));
  Visit(search, count, rows);
  PetscCall(ISRestoreIndices(all, &rows));
  PetscCall(ISDestroy(&all));
  PetscCall(ISDestroy(&own));
  PetscCall(ReduceMax(comm, 1, &search->budget));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindNextLevel(Search *search)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(search->A, &first, &end));
  for (const PetscInt levelEnd = search->tail; search->head < levelEnd; search->head++) {
    const PetscInt  row = search->queue[search->head];
    const PetscInt *columns;
    PetscInt        count;

    if (row < first || row >= end) continue;
    PetscCall(MatGetRow(search->A, row, &count, &columns, NULL));
    search->budget = PetscMax(search->budget, (PetscReal)count * NARROW_LEVELS * NARROW_WIDTH);
    Visit(search, count, columns);
    PetscCall(MatRestoreRow(search->A, row, &count, &columns, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool GoesOn(const Search *search, PetscInt levels)
{
  return (PetscBool)(search->tail <= search->budget && search->tail < MOST_NODES && levels < NARROW_LEVELS);
}

/* From the middle row on. It starts anew where a part ends early, as a Dirichlet row does. */
static PetscErrorCode SearchRows(Mat A, PetscBool *isNarrow)
{
  Search      search = {.A = A, .budget = NARROW_LEVELS};
  PetscInt    size, levels = 0;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &size, NULL));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)A), &ranks));
  if (!CsrMayGather(ranks, size)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscBTCreate(size, &search.seen));
  PetscCall(PetscMalloc1(MOST_NODES, &search.queue));
  for (PetscInt root = size / 2; root < size && GoesOn(&search, levels); root++) {
    Visit(&search, 1, &root);
    for (levels = 0; search.head < search.tail && GoesOn(&search, levels); levels++) {
      PetscCall(FindNextLevel(&search));
      if (ranks > 1) PetscCall(ShareLevel(&search));
    }
  }
  *isNarrow = (PetscBool)(levels == NARROW_LEVELS);
  PetscCall(PetscFree(search.queue));
  PetscCall(PetscBTDestroy(&search.seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGetOutline(Mat A, PetscBool mayLook, Outline *outline)
{
  PetscBool isAIJ, isNest, hasRows = PETSC_FALSE;
  Mat       sample = A; /* W stands for a block form */
  PetscInt  rows;
  MatInfo   info;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &isAIJ, MATSEQAIJ, MATMPIAIJ, ""));
  if (isAIJ) PetscCall(MatAssembled(A, &isAIJ));
  if (isAIJ) PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  *outline = (Outline){rows, isAIJ ? info.nz_used : USUAL_ROW * (PetscReal)rows, isAIJ, PETSC_FALSE};
  if (!mayLook || rows <= SMALL_SYSTEM) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, &isNest));
  if (isNest) PetscCall(MatNestGetSubMat(A, 0, 0, &sample));
  if (sample) PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)sample, &hasRows, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, ""));
  if (hasRows) PetscCall(SearchRows(sample, &outline->isNarrow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PatternGetOutline(const Pattern *p, PetscBool isNarrow, Outline *outline)
{
  *outline = (Outline){p->rows->N, (PetscReal)PatternLength(p) + p->start[p->rows->n], PETSC_FALSE, isNarrow};
  return ReduceSum(p->rows->comm, 1, &outline->entries);
}

PetscBool OutlineIsPromising(Outline outline, PetscBool smallSuffices)
{
  if (outline.rows <= SMALL_SYSTEM) return (PetscBool)(smallSuffices && outline.rows > 0);
  return (PetscBool)(outline.isNarrow || outline.entries <= NETWORK_ROW * outline.rows);
}

PetscBool ForecastIsThin(const Forecast *forecast, PetscReal entries)
{
  return (PetscBool)(forecast->known && forecast->flops <= THIN_FLOPS * entries);
}
