/* The small dense matrices of algebra/dense.c, which is linked in since the library does not export it. */
#include "../library/support/harness.h"
#include "algebra/dense.h"

#define N 5

static Block NewMatrix(PetscInt rows, PetscInt columns, unsigned seed)
{
  const Block A = {(Pair *)Scratch((size_t)rows * columns, sizeof(Pair)), rows, columns};

  for (PetscInt e = 0; e < rows * columns; e++) A.values[e] = PairNoise(e, seed);
  return A;
}

static Block Copy(Block A)
{
  const Block B = NewMatrix(A.rows, A.columns, 0);

  memcpy(B.values, A.values, BlockLength(A) * sizeof(Pair));
  return B;
}

static Block Product(Block A, Block B)
{
  const Block C = NewMatrix(A.rows, B.columns, 0);

  for (PetscInt e = 0; e < C.rows * C.columns; e++) {
    C.values[e] = MakePair(0, 0);
    for (PetscInt k = 0; k < A.columns; k++) C.values[e] += PairTimes(BlockColumn(A, k)[e % C.rows], BlockColumn(B, e / C.rows)[k]);
  }
  return C;
}

/* Entry by entry, so that a small one counts as much as a large one */
static void ExpectClose(Block found, Block wanted)
{
  for (size_t e = 0; e < BlockLength(found); e++)
    Expect(PairSize(found.values[e] - wanted.values[e]) <= 1e-11 * PairSize(wanted.values[e]), "entry %zu is %g%+gi, not %g%+gi", e, found.values[e][0],
           found.values[e][1], wanted.values[e][0], wanted.values[e][1]);
}

/* G is an inverse of A, as far as one exists, if A G A = A. Rows and columns differ in size by powers of the base. */
static PetscErrorCode Inverts(PetscInt rank, PetscReal base)
{
  const Block A = Product(NewMatrix(N, rank, 1), NewMatrix(rank, N, 2));
  PetscReal   sizes[N * N];

  PetscFunctionBeginUser;
  for (int e = 0; e < N * N; e++) {
    A.values[e] *= PetscPowRealInt(base, e % N - e / N * 2);
    sizes[e] = PairSize(A.values[e]);
  }
  const Block G = Copy(A);

  PetscCall(DenseInvert(WORLD, N, sizes, G.values));
  ExpectClose(Product(A, Product(G, A)), A);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakesRoundingForZero(PetscReal other)
{
  const PetscReal sizes[]  = {1, 0, 0, 1};
  Pair            matrix[] = {{1e-15, 0}, {0, 0}, {0, 0}, {other, 0}}, inverse[] = {{0, 0}, {0, 0}, {0, 0}, {other != 0 ? 1 / other : 0, 0}};

  PetscFunctionBeginUser;
  PetscCall(DenseInvert(WORLD, 2, sizes, matrix));
  ExpectClose((Block){matrix, 2, 2}, (Block){inverse, 2, 2});
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solves(PetscBool singular)
{
  const Block  A = NewMatrix(N, N, 1);
  PetscBLASInt pivots[N];

  PetscFunctionBeginUser;
  for (int k = 0; singular && k < N; k++) BlockColumn(A, 2)[k] = BlockColumn(A, k)[2] = MakePair(0, 0);
  const Block wanted = NewMatrix(N, 2, 2);

  for (int c = 0; singular && c < 2; c++) BlockColumn(wanted, c)[2] = MakePair(0, 0);
  const Block x = Product(A, wanted);

  PetscCall(DenseFactor(A, pivots));
  PetscCall(DenseSubstitute(WORLD, A, pivots, x));
  ExpectClose(x, wanted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last column repeats the first */
static PetscErrorCode Orthogonalises(void)
{
  const Block A = NewMatrix(N, 3, 1), R = NewMatrix(3, 3, 2);

  PetscFunctionBeginUser;
  PetscCall(PetscArraycpy(BlockColumn(A, 2), A.values, N));
  const Block Q = Copy(A);

  PetscCall(DenseOrthogonalise(WORLD, Q, R));
  ExpectClose(Product(Q, R), A);
  for (int j = 0; j < 3; j++) {
    const Pair diagonal = BlockColumn(R, j)[j];

    Expect(diagonal[0] >= 0 && diagonal[1] == 0 && (diagonal[0] < 1e-14) == (j == 2), "R has %g%+gi in column %d", diagonal[0], diagonal[1], j);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank is given another matrix, as if it had rounded otherwise */
static PetscErrorCode AgreesAcrossRanks(void)
{
  const unsigned seed = (unsigned)Rank();
  const Block    G = NewMatrix(1, 1, seed), A = NewMatrix(N, N, seed), x = NewMatrix(N, 1, 0), Q = NewMatrix(N, 1, seed), R = NewMatrix(1, 1, 0);
  PetscBLASInt   pivots[N];

  PetscFunctionBeginUser;
  PetscCall(DenseInvert(WORLD, 1, (PetscReal[]){1}, G.values));
  PetscCall(DenseFactor(A, pivots));
  PetscCall(DenseSubstitute(WORLD, A, pivots, x));
  PetscCall(DenseOrthogonalise(WORLD, Q, R));
  ExpectSameOnAllRanks(WORLD, G.values[0][0], "the inverse");
  ExpectSameOnAllRanks(WORLD, x.values[N - 1][1], "the solution");
  ExpectSameOnAllRanks(WORLD, Q.values[N - 1][1] + R.values[0][0], "Q and R");
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(dense)
{
  PetscFunctionBeginUser;
  TEST(Inverts(N, 1), "the inverse of a regular matrix");
  TEST(Inverts(N, 1e10), "the inverse of a badly scaled matrix");
  TEST(Inverts(N - 2, 1), "an inverse of a singular matrix");
  TEST(Inverts(N - 2, 1e10), "an inverse of a singular and badly scaled matrix");
  TEST(TakesRoundingForZero(0), "a matrix that is all rounding is not inverted");
  TEST(TakesRoundingForZero(1e-9), "rounding is judged by the terms, and not by the other entries");
  TEST(Solves(PETSC_FALSE), "LU solves for several columns");
  TEST(Solves(PETSC_TRUE), "LU gives zero for an unknown that is in no equation");
  TEST(Orthogonalises(), "QR shows a dependent column on its diagonal");
  TEST(AgreesAcrossRanks(), "every rank gets the same numbers");
  PetscFunctionReturn(PETSC_SUCCESS);
}
