#include "reduced/basis.h"
#include "algebra/dense.h"

#define NOTHING_NEW 1e-14 /* of a solution; a smaller remainder is its rounding */
#define MULTIPLE    1e-14 /* the most by which rounding keeps a vector from being one */
#define CANCELLED   1e-3  /* a remainder that has shrunk by this factor is no longer orthogonal to the other vectors */

PetscErrorCode BasisFree(SweepBasis *basis)
{
  PetscFunctionBegin;
  PetscCall(TallFree(&basis->V));
  PetscCall(BlockFree(&basis->parts));
  PetscCall(BlockFree(&basis->source));
  PetscCall(BlockFree(&basis->shares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether x is the last source times a factor. The second pass takes the rounding of the sums out of the factor. */
static PetscErrorCode IsMultiple(const SweepBasis *basis, MPI_Comm comm, Block x, Pair *factor, PetscBool *is)
{
  const Pair *source = basis->source.values;
  PetscReal   whole  = 0;

  PetscFunctionBegin;
  *is     = PETSC_FALSE;
  *factor = MakePair(0, 0);
  for (int pass = 0; pass < 2 && basis->shares.rows; pass++) {
    Pair sums[2] = {MakePair(0, 0), MakePair(0, 0)}; /* the product of the source with what is left of x, and the squares of both */

    for (PetscInt i = 0; i < x.rows; i++) {
      const Pair left = x.values[i] - PairTimes(*factor, source[i]);

      sums[0] += PairTimes(PairConjugate(source[i]), left);
      sums[1] += MakePair(PairSquare(source[i]), PairSquare(left));
    }
    PetscCall(ReduceSum(comm, 4, (PetscReal *)sums));
    if (!pass) whole = sums[1][1];
    if (!isnormal(sums[1][0]) || !isnormal(whole)) break;
    const Pair more = sums[0] / sums[1][0];

    *factor += more;
    *is = (PetscBool)(pass && sums[1][1] - PairSquare(more) * sums[1][0] <= MULTIPLE * MULTIPLE * whole);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisProject(SweepBasis *basis, MPI_Comm comm, Block x, Block y)
{
  PetscFunctionBegin;
  PetscCall(TallMultTranspose(comm, basis->V, x, y));
  BasisCountPass(basis, basis->V.count, x.columns);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisProjectSources(SweepBasis *basis, MPI_Comm comm, Block x, Block y)
{
  Pair      factor   = MakePair(1, 0);
  PetscBool multiple = PETSC_FALSE;

  PetscFunctionBegin;
  if (x.columns == 1) PetscCall(IsMultiple(basis, comm, x, &factor, &multiple));
  const PetscInt known = multiple ? basis->shares.rows : 0, rest = basis->V.count - known;

  for (PetscInt j = 0; j < known; j++) y.values[j] = PairTimes(factor, basis->shares.values[j]);
  PetscCall(TallMultTranspose(comm, TallRange(basis->V, known, rest), x, (Block){y.values + known, rest, x.columns}));
  BasisCountPass(basis, rest, x.columns);
  if (x.columns > 1 || !rest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BlockReserve(&basis->source, x.rows, 1));
  PetscCall(BlockReserve(&basis->shares, y.rows, 1));
  PetscCall(BlockCopy(x, basis->source));
  PetscCall(BlockCopy(y, basis->shares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of each part */
static PetscErrorCode MeasureParts(MPI_Comm comm, Block x, Pair *norms)
{
  Pair squares = MakePair(0, 0);

  PetscFunctionBegin;
  for (PetscInt i = 0; i < x.rows; i++) squares += x.values[i] * x.values[i];
  PetscCall(ReduceSum(comm, 2, (PetscReal *)&squares));
  *norms = MakePair(PetscSqrtReal(squares[0]), PetscSqrtReal(squares[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves what x has of the vectors from the first on into its coordinates */
static PetscErrorCode Orthogonalise(SweepBasis *basis, MPI_Comm comm, PetscInt first, Block x, Pair coordinates[])
{
  const Tall V      = TallRange(basis->V, first, basis->V.count - first);
  Block      shares = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(&shares, V.count, 1));
  PetscCall(TallMultTranspose(comm, V, x, shares));
  for (PetscInt j = 0; j < V.count; j++) {
    coordinates[first + j] += shares.values[j];
    shares.values[j] = -shares.values[j];
  }
  PetscCall(TallMultAdd(V, shares, x));
  PetscCall(BlockFree(&shares));
  BasisCountPass(basis, 2 * V.count, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coordinates are kept for a solution of unit size */
static PetscErrorCode Append(SweepBasis *basis, Block x, int part, PetscReal norm, PetscReal size, const Pair coordinates[])
{
  const PetscInt last = basis->V.count;

  PetscFunctionBegin;
  PetscCall(TallAppend(&basis->V, 1 / norm, x, part));
  PetscCall(DenseResize(&basis->parts, last + 1));
  for (PetscInt j = 0; j <= last; j++) BlockColumn(basis->parts, last)[j] = MakePair((j < last ? coordinates[j][part] : norm) / size, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisAdd(SweepBasis *basis, MPI_Comm comm, PetscInt most, Block x)
{
  const PetscInt before = basis->V.count;
  Pair           norms, *coordinates;

  PetscFunctionBegin;
  PetscCall(MeasureParts(comm, x, &norms));
  const PetscReal size = PairSize(norms);

  if (!isnormal(size)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(before + 1, &coordinates));
  /* Twice, since nearly all of a solution cancels */
  for (int pass = 0; pass < 2; pass++) PetscCall(Orthogonalise(basis, comm, 0, x, coordinates));
  PetscCall(MeasureParts(comm, x, &norms));
  if (norms[0] > NOTHING_NEW * size && basis->V.count < most) {
    const PetscReal imaginary = norms[1];

    PetscCall(Append(basis, x, 0, norms[0], size, coordinates));
    PetscCall(Orthogonalise(basis, comm, before, x, coordinates));
    PetscCall(MeasureParts(comm, x, &norms));
    if (norms[1] < CANCELLED * imaginary) {
      PetscCall(Orthogonalise(basis, comm, 0, x, coordinates));
      PetscCall(MeasureParts(comm, x, &norms));
    }
  }
  if (norms[1] > NOTHING_NEW * size && basis->V.count < most) PetscCall(Append(basis, x, 1, norms[1], size, coordinates));
  PetscCall(PetscFree(coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisKeepLatest(SweepBasis *basis, MPI_Comm comm, PetscInt count, Block *U)
{
  const PetscInt before = basis->V.count;

  PetscFunctionBegin;
  PetscCall(BlockReserve(U, before, count));
  PetscCall(BlockCopy((Block){BlockColumn(basis->parts, before - count), before, count}, *U));
  PetscCall(BlockReserve(&basis->parts, count, count));
  PetscCall(DenseOrthogonalise(comm, *U, basis->parts));
  PetscCall(TallRotate(&basis->V, *U));
  PetscCall(BlockFree(&basis->shares));
  BasisCountPass(basis, before, count / 2 + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}
