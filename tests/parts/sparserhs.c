/* Right-hand sides on their way to MUMPS: which count as sparse, and what the first rank gets of those. */
#include "subsolve/factor/sparserhs.h"
#include "../library/support/harness.h"

enum {
  ROWS    = 200,
  COLUMNS = 5
};

/* Each column has its last part in every row that is a multiple of its stride. The third is empty. */
static PetscReal Value(int stride, PetscInt row, int column)
{
  return column != 2 && row % (stride + column) == 0 ? (PetscReal)(1 + row + ROWS * column) : 0;
}

static PetscErrorCode Gathers(int parts, int stride, PetscBool isSparse)
{
  PetscLayout rows;
  PetscReal  *dense;
  SparseRhs   rhs;
  PetscInt    next = 0, wrong = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscLayoutCreateFromSizes(WORLD, PETSC_DECIDE, ROWS, 1, &rows));
  PetscCall(PetscCalloc1(parts * rows->n * COLUMNS, &dense));
  for (int c = 0; c < COLUMNS; c++) {
    for (PetscInt i = 0; i < rows->n; i++) dense[parts * (c * rows->n + i + 1) - 1] = Value(stride, rows->rstart + i, c);
  }
  PetscCall(SparseRhsGather(rows, COLUMNS, parts, dense, &rhs));
  Expect(rhs.isSparse == isSparse && rhs.count == (isSparse && !rows->rstart ? COLUMNS : 0), "%d columns are here", (int)rhs.count);
  for (int c = 0; c < rhs.count; c++) {
    for (PetscInt i = 0; i < ROWS; i++) {
      if (Value(stride, i, c) == 0) continue;
      wrong += rhs.row[next] != i || rhs.values[parts * (next + 1) - 1] != Value(stride, i, c);
      next++;
    }
    wrong += rhs.start[c + 1] != next;
  }
  Expect(!wrong, "%d entries or columns are out of place", (int)wrong);
  PetscCall(SparseRhsFree(&rhs));
  PetscCall(PetscFree(dense));
  PetscCall(PetscLayoutDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(sparserhs)
{
  PetscFunctionBeginUser;
  for (int parts = 1; parts <= 2; parts++) {
    TEST(Gathers(parts, 60, PETSC_TRUE), "a few nonzeros reach the first rank in order, with %d reals in a number", parts);
    TEST(Gathers(parts, 5, PETSC_FALSE), "many stay where they are, with %d reals in a number", parts);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
