#include "system/thin.h"
#include <petscbt.h>

#define NETWORK_ROW 3.9 /* entries. Power grids and circuits have fewer, and a mesh in the plane has at least 4. */
#define THIN_FLOPS  400 /* for each entry of the matrix: as long as reading it and 20 cycles take */

/* A graph is narrow if a breadth-first search gets through so many levels, with no more nodes in a mean level than so many rows have entries */
#define NARROW_LEVELS 100
#define NARROW_WIDTH  2
#define MOST_NODES    20000 /* in that search */

/* Searches this rank's rows from the middle on. It starts anew where a part ends early, as a Dirichlet row does. */
static PetscErrorCode SearchRows(Mat A, PetscBool *isNarrow)
{
  PetscInt first, end, head = 0, tail = 0, levels = 0, budget = 1, *queue;
  PetscBT  seen;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(PetscBTCreate(end - first, &seen));
  PetscCall(PetscMalloc1(MOST_NODES, &queue));
  for (PetscInt root = (first + end) / 2; root < end && tail <= budget && tail < MOST_NODES && levels < NARROW_LEVELS; root++) {
    if (PetscBTLookupSet(seen, root - first)) continue;
    queue[tail++] = root;
    budget        = PetscMax(budget, NARROW_LEVELS);
    for (levels = 0; head < tail && tail <= budget && tail < MOST_NODES && levels < NARROW_LEVELS; levels++) {
      for (const PetscInt levelEnd = tail; head < levelEnd; head++) {
        const PetscInt *columns;
        PetscInt        count;

        PetscCall(MatGetRow(A, queue[head], &count, &columns, NULL));
        budget = PetscMax(budget, NARROW_LEVELS * NARROW_WIDTH * PetscMin(count, MOST_NODES));
        for (PetscInt k = 0; k < count && tail < MOST_NODES; k++) {
          if (columns[k] >= first && columns[k] < end && !PetscBTLookupSet(seen, columns[k] - first)) queue[tail++] = columns[k];
        }
        PetscCall(MatRestoreRow(A, queue[head], &count, &columns, NULL));
      }
    }
  }
  *isNarrow = (PetscBool)(levels == NARROW_LEVELS || first == end);
  PetscCall(PetscFree(queue));
  PetscCall(PetscBTDestroy(&seen));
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
  if (!hasRows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SearchRows(sample, &outline->isNarrow));
  PetscCall(ReduceAll(PetscObjectComm((PetscObject)A), &outline->isNarrow));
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
