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

/* Not a KERNEL: every rank decides by these numbers, and must round alike on any processor */
static void SubtractMultiple(PetscInt n, Pair factor, const Pair x[], Pair y[])
{
  for (PetscInt i = 0; i < n; i++) y[i] -= PairTimes(factor, x[i]);
}

PetscErrorCode DenseResize(Block *matrix, PetscInt n)
{
  const PetscInt kept    = PetscMin(n, matrix->rows);
  Block          resized = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(&resized, n, n));
  PetscCall(BlockZero(resized));
  for (PetscInt j = 0; j < kept; j++) PetscCall(PetscArraycpy(BlockColumn(resized, j), BlockColumn(*matrix, j), kept));
  PetscCall(BlockFree(matrix));
  *matrix = resized;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each pass makes the transpose of matrix U */
PetscErrorCode DenseRotate(Block U, Block *matrix)
{
  PetscFunctionBegin;
  for (int pass = 0; pass < 2; pass++) {
    Block product = {0};

    PetscCall(BlockReserve(&product, U.columns, matrix->rows));
    for (PetscInt i = 0; i < matrix->rows; i++) {
      for (PetscInt j = 0; j < U.columns; j++) {
        Pair sum = MakePair(0, 0);

        for (PetscInt k = 0; k < U.rows; k++) sum += BlockColumn(U, j)[k][0] * BlockColumn(*matrix, k)[i];
        BlockColumn(product, i)[j] = sum;
      }
    }
    PetscCall(BlockFree(matrix));
    *matrix = product;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Swap(Pair x[], PetscInt i, PetscInt j)
{
  const Pair kept = x[i];

  x[i] = x[j];
  x[j] = kept;
}

/* Applies the first steps of the elimination to one column */
static void Eliminate(Block factors, const PetscInt pivots[], PetscInt steps, Pair x[])
{
  for (PetscInt k = 0; k < steps; k++) {
    Swap(x, k, pivots[k]);
    SubtractMultiple(factors.rows - k - 1, x[k], BlockColumn(factors, k) + k + 1, x + k + 1);
  }
}

/* The diagonal holds the inverses of the pivots */
void DenseFactor(Block matrix, PetscInt pivots[])
{
  const PetscInt n = matrix.rows;

  for (PetscInt j = 0; j < n; j++) {
    Pair     *column = BlockColumn(matrix, j), inverse = MakePair(0, 0);
    PetscReal size = 0;

    for (PetscInt i = 0; i < n; i++) size = PetscMax(size, PairSize(column[i]));
    Eliminate(matrix, pivots, j, column);
    pivots[j] = j;
    for (PetscInt i = j + 1; i < n; i++) {
      if (PairSize(column[i]) > PairSize(column[pivots[j]])) pivots[j] = i;
    }
    Swap(column, j, pivots[j]);
    if (PairSize(column[j]) > PETSC_MACHINE_EPSILON * size) inverse = PairDivide(MakePair(1, 0), column[j]);
    column[j] = inverse;
    for (PetscInt i = j + 1; i < n; i++) column[i] = PairTimes(inverse, column[i]);
  }
}

void DenseSubstitute(Block factors, const PetscInt pivots[], Pair x[])
{
  Eliminate(factors, pivots, factors.rows, x);
  for (PetscInt k = factors.rows - 1; k >= 0; k--) {
    x[k] = PairTimes(BlockColumn(factors, k)[k], x[k]);
    SubtractMultiple(k, x[k], BlockColumn(factors, k), x);
  }
}

PetscBool DenseIsIndefinite(Block matrix)
{
  const PetscInt n       = matrix.rows;
  PetscReal      largest = 0, first = 0;

  for (PetscInt j = 0; j < n; j++) largest = PetscMax(largest, PairSize(BlockColumn(matrix, j)[j]));
  for (PetscInt j = 0; j < n; j++) {
    const Pair     *column = BlockColumn(matrix, j);
    const PetscReal pivot  = column[j][0];

    if (PetscAbsReal(pivot) <= PETSC_SQRT_MACHINE_EPSILON * largest) continue;
    if (pivot * first < 0) return PETSC_TRUE;
    first = copysign(1, pivot);
    for (PetscInt k = j + 1; k < n; k++) SubtractMultiple(n - k, column[k] / pivot, column + k, BlockColumn(matrix, k) + k);
  }
  return PETSC_FALSE;
}

static Pair InnerProduct(PetscInt n, const Pair x[], const Pair y[])
{
  Pair sum = MakePair(0, 0);

  for (PetscInt i = 0; i < n; i++) sum += PairTimes(PairConjugate(x[i]), y[i]);
  return sum;
}

void DenseOrthogonalise(Block Q, Block R)
{
  for (PetscInt j = 0; j < Q.columns; j++) {
    Pair *column = BlockColumn(Q, j), *shares = BlockColumn(R, j);

    for (PetscInt k = 0; k < R.rows; k++) shares[k] = MakePair(0, 0);
    for (PetscInt step = 0; step < 2 * j; step++) {
      const Pair *earlier = BlockColumn(Q, step % j), share = InnerProduct(Q.rows, earlier, column);

      SubtractMultiple(Q.rows, share, earlier, column);
      shares[step % j] += share;
    }
    const PetscReal norm = PetscSqrtReal(InnerProduct(Q.rows, column, column)[0]);

    shares[j] = MakePair(norm, 0);
    for (PetscInt i = 0; i < Q.rows && norm > 0; i++) column[i] /= norm;
  }
}
