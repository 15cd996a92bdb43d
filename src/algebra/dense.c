#include "algebra/dense.h"

#define ROUNDING 1e-13

/* Scales the rows, and then the columns, so that each has a largest size of 1 */
static void Equilibrate(PetscInt n, const PetscReal sizes[], PetscReal rows[], PetscReal columns[])
{
  for (PetscInt e = 0; e < n * n; e++) rows[e / n] = PetscMax(rows[e / n], sizes[e]);
  for (PetscInt i = 0; i < n; i++) rows[i] = rows[i] > 0 ? 1 / rows[i] : 1;
  for (PetscInt e = 0; e < n * n; e++) columns[e % n] = PetscMax(columns[e % n], rows[e / n] * sizes[e]);
  for (PetscInt j = 0; j < n; j++) columns[j] = columns[j] > 0 ? 1 / columns[j] : 1;
}

/* Exchanges the roles of unknown j and equation i */
static void Exchange(PetscInt n, PetscInt i, PetscInt j, Pair a[])
{
  Pair *const pivotRow = a + i * n;
  const Pair  inverse  = PairDivide(MakePair(1, 0), pivotRow[j]);

  for (PetscInt c = 0; c < n; c++) pivotRow[c] = -PairTimes(inverse, pivotRow[c]);
  pivotRow[j] = inverse;
  for (Pair *row = a; row < a + n * n; row += n) {
    const Pair factor = row[j];

    if (row == pivotRow || PairSize(factor) == 0) continue;
    row[j] = MakePair(0, 0);
    for (PetscInt c = 0; c < n; c++) row[c] += PairTimes(factor, pivotRow[c]);
  }
}

/* Gauss-Jordan with complete pivoting */
PetscErrorCode DenseInvert(PetscInt n, const PetscReal sizes[], Pair matrix[])
{
  PetscReal *rows, *columns;
  PetscInt  *columnOf, *rowOf; /* the partner in a pivot, counted from 1 */
  Pair      *a;

  PetscFunctionBegin;
  PetscCall(PetscCalloc5(n, &rows, n, &columns, n, &columnOf, n, &rowOf, n * n, &a));
  Equilibrate(n, sizes, rows, columns);
  for (PetscInt e = 0; e < n * n; e++) a[e] = rows[e / n] * matrix[e] * columns[e % n];
  for (PetscInt step = 0; step < n; step++) {
    PetscReal largest = ROUNDING;
    PetscInt  pivot   = -1;

    for (PetscInt i = 0; i < n; i++) {
      for (PetscInt j = 0; !columnOf[i] && j < n; j++) {
        if (rowOf[j] || !(PairSize(a[i * n + j]) > largest)) continue;
        pivot   = i * n + j;
        largest = PairSize(a[pivot]);
      }
    }
    if (pivot < 0) break;
    columnOf[pivot / n] = pivot % n + 1;
    rowOf[pivot % n]    = pivot / n + 1;
    Exchange(n, pivot / n, pivot % n, a);
  }
  for (PetscInt e = 0; e < n * n; e++) {
    const PetscInt unknown = e / n, equation = e % n;

    matrix[e] =
        rowOf[unknown] && columnOf[equation] ? columns[unknown] * a[(rowOf[unknown] - 1) * n + columnOf[equation] - 1] * rows[equation] : MakePair(0, 0);
  }
  PetscCall(PetscFree5(rows, columns, columnOf, rowOf, a));
  PetscFunctionReturn(PETSC_SUCCESS);
}
