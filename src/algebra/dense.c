#include "algebra/dense.h"
#include "algebra/lapack.h"

#define ROUNDING    1e-13 /* beside terms of size 1: the machine's precision, times the 500 rows of the largest border */
#define BLOCK_WIDTH 64    /* columns of workspace; LAPACK's blocked routines ask for 32 by default */

/* A singular matrix, or one that holds a NaN, is no error here */
#define CallLapack(name, ...)                                                                                                                                  \
  do {                                                                                                                                                         \
    PetscBLASInt info_ = 0;                                                                                                                                    \
    PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));                                                                                                             \
    name(__VA_ARGS__, &info_);                                                                                                                                 \
    PetscCall(PetscFPTrapPop());                                                                                                                               \
    PetscCheck(info_ >= 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's " #name " refused its argument %d", (int)-info_);                                         \
  } while (0)

static PetscErrorCode TakeFromFirstRank(MPI_Comm comm, Block x)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(x.values, (PetscMPIInt)(2 * BlockLength(x)), MPIU_REAL, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales the rows, and then the columns, so that each has a largest size of 1 */
static void Equilibrate(PetscInt n, const PetscReal sizes[], PetscReal rows[], PetscReal columns[])
{
  for (PetscInt e = 0; e < n * n; e++) rows[e / n] = PetscMax(rows[e / n], sizes[e]);
  for (PetscInt i = 0; i < n; i++) rows[i] = rows[i] > 0 ? 1 / rows[i] : 1;
  for (PetscInt e = 0; e < n * n; e++) columns[e % n] = PetscMax(columns[e % n], rows[e / n] * sizes[e]);
  for (PetscInt j = 0; j < n; j++) columns[j] = columns[j] > 0 ? 1 / columns[j] : 1;
}

/* The least-squares solution for each column of the identity. LAPACK sees the transpose, and so gives the transpose of the inverse. */
PetscErrorCode DenseInvert(MPI_Comm comm, PetscInt n, const PetscReal sizes[], Pair matrix[])
{
  const PetscBLASInt size = (PetscBLASInt)n, workSize = BLOCK_WIDTH * size;
  PetscBLASInt      *order, rank;
  PetscReal         *rows, *columns, *realWork, largest = 0;
  Pair              *a, *work;

  PetscFunctionBegin;
  PetscCall(PetscCalloc6(n, &rows, n, &columns, n, &order, n * n, &a, workSize, &work, 2 * n, &realWork));
  Equilibrate(n, sizes, rows, columns);
  for (PetscInt e = 0; e < n * n; e++) {
    a[e]      = rows[e / n] * matrix[e] * columns[e % n];
    matrix[e] = MakePair(0, 0);
    if (!isfinite(PairSize(a[e]))) a[e] = MakePair(0, 0);
    largest = PetscMax(largest, PairSize(a[e]));
  }
  if (largest > ROUNDING) {
    const PetscReal cutoff = ROUNDING / largest; /* LAPACK's is relative to the matrix */

    for (PetscInt i = 0; i < n; i++) matrix[i * n + i] = MakePair(1, 0);
    CallLapack(Zgelsy, &size, &size, &size, a, &size, matrix, &size, order, &cutoff, &rank, work, &workSize, realWork);
  }
  for (PetscInt e = 0; e < n * n; e++) matrix[e] = columns[e / n] * matrix[e] * rows[e % n];
  PetscCall(PetscFree6(rows, columns, order, a, work, realWork));
  PetscCall(TakeFromFirstRank(comm, (Block){matrix, n, n}));
  PetscFunctionReturn(PETSC_SUCCESS);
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

PetscErrorCode DenseRotate(Block U, Block *matrix)
{
  const PetscBLASInt before = (PetscBLASInt)U.rows, after = (PetscBLASInt)U.columns;
  const Pair         one = MakePair(1, 0), zero = MakePair(0, 0);
  Block              half = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(&half, before, after));
  if (after) Zgemm("N", "N", &before, &after, &before, &one, matrix->values, &before, U.values, &before, &zero, half.values, &before);
  PetscCall(BlockReserve(matrix, after, after));
  if (after) Zgemm("T", "N", &after, &after, &before, &one, U.values, &before, half.values, &before, &zero, matrix->values, &after);
  PetscCall(BlockFree(&half));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseFactor(Block matrix, PetscBLASInt pivots[])
{
  const PetscBLASInt n = (PetscBLASInt)matrix.rows;
  PetscReal         *sizes; /* of the columns */

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n, &sizes));
  for (PetscInt e = 0; e < n * n; e++) sizes[e / n] = PetscMax(sizes[e / n], PairSize(matrix.values[e]));
  CallLapack(Zgetrf, &n, &n, matrix.values, &n, pivots);
  for (PetscInt j = 0; j < n; j++) {
    Pair *pivot = &BlockColumn(matrix, j)[j];

    if (PairSize(*pivot) <= PETSC_MACHINE_EPSILON * sizes[j]) *pivot = MakePair(sizes[j] > 0 ? sizes[j] : 1, 0);
  }
  PetscCall(PetscFree(sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseSubstitute(MPI_Comm comm, Block factors, const PetscBLASInt pivots[], Block x)
{
  const PetscBLASInt n = (PetscBLASInt)factors.rows, columns = (PetscBLASInt)x.columns;

  PetscFunctionBegin;
  CallLapack(Zgetrs, "N", &n, &columns, factors.values, &n, pivots, x.values, &n);
  PetscCall(TakeFromFirstRank(comm, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseOrthogonalise(MPI_Comm comm, Block Q, Block R)
{
  const PetscBLASInt m = (PetscBLASInt)Q.rows, n = (PetscBLASInt)Q.columns, workSize = BLOCK_WIDTH * n;
  Pair              *reflectors, *work;

  PetscFunctionBegin;
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(n, &reflectors, workSize, &work));
  CallLapack(Zgeqrfp, &m, &n, Q.values, &m, reflectors, work, &workSize);
  PetscCall(BlockZero(R));
  for (PetscInt j = 0; j < n; j++) PetscCall(PetscArraycpy(BlockColumn(R, j), BlockColumn(Q, j), j + 1));
  CallLapack(Zungqr, &m, &n, &n, Q.values, &m, reflectors, work, &workSize);
  PetscCall(PetscFree2(reflectors, work));
  PetscCall(TakeFromFirstRank(comm, Q));
  PetscCall(TakeFromFirstRank(comm, R));
  PetscFunctionReturn(PETSC_SUCCESS);
}
