/*
  A and the real B0 are both complex symmetric, so CG holds for the bilinear form x^T y (van der Vorst and Melissen's COCG).
  A step has two reductions, which bring the norms for the stopping test with them.
*/
#include "iteration/steps.h"

/* Of the old square. Below it the new one, as a difference, would have fewer than ten right digits. */
#define CANCELLED 1e-6

#define VANISHING 1e-7 /* of x^T y beside x^H y. Random vectors give one over the root of their length. */

typedef struct {
  Pair      bilinear; /* x^T y */
  PetscReal inner;    /* the real part of x^H y */
} Product;

/* The sums of one column, with u = B0 r, then with q = A p. The squares and r^H q are in the norms of the user's vectors. */
typedef struct {
  Product   ru;
  PetscReal rr, uu;
} FirstSums;

typedef struct {
  Product   pq;
  Pair      rq;
  PetscReal qq;
} SecondSums;

#define REALS_IN(type) ((PetscInt)(sizeof(type) / sizeof(PetscReal)))

static inline Pair PairSwap(Pair a)
{
  return MakePair(a[1], a[0]);
}

static inline Product ProductFromSums(Pair straight, Pair crossed)
{
  return (Product){MakePair(straight[0] - straight[1], crossed[0] + crossed[1]), straight[0] + straight[1]};
}

KERNEL static FirstSums SumFirst(const Recurrence *it, const Pair *restrict r, const Pair *restrict u)
{
  const PetscReal *ofResidual = it->weights[0], *ofSolution = it->weights[1];
  Pair             straight = MakePair(0, 0), crossed = straight, rr = straight, uu = straight;

  for (PetscInt i = 0; i < it->r.rows; i++) {
    straight += r[i] * u[i];
    crossed += r[i] * PairSwap(u[i]);
    rr += (ofResidual ? ofResidual[i] * r[i] : r[i]) * r[i];
    uu += (ofSolution ? ofSolution[i] * u[i] : u[i]) * u[i];
  }
  return (FirstSums){ProductFromSums(straight, crossed), rr[0] + rr[1], uu[0] + uu[1]};
}

KERNEL static SecondSums SumSecond(const Recurrence *it, const Pair *restrict r, const Pair *restrict p, const Pair *restrict q)
{
  const PetscReal *weights  = it->weights[0];
  Pair             straight = MakePair(0, 0), crossed = straight, along = straight, across = straight, qq = straight;

  for (PetscInt i = 0; i < it->r.rows; i++) {
    const Pair weighted = weights ? weights[i] * q[i] : q[i];

    straight += p[i] * q[i];
    crossed += p[i] * PairSwap(q[i]);
    along += r[i] * weighted;
    across += r[i] * PairSwap(weighted);
    qq += q[i] * weighted;
  }
  return (SecondSums){ProductFromSums(straight, crossed), MakePair(along[0] + along[1], across[0] - across[1]), qq[0] + qq[1]};
}

/* |r - step q|^2 */
static PetscReal NewSquare(FirstSums first, SecondSums second, Pair step)
{
  return first.rr - 2 * PairTimes(step, second.rq)[0] + PairSquare(step) * second.qq;
}

static void NoteProduct(Recurrence *it, PetscInt c, Product product)
{
  it->dots[c] = product.bilinear;
  if (PairSize(product.bilinear) < VANISHING * PetscAbsReal(product.inner)) it->nearlyBrokeDown = PETSC_TRUE;
}

PetscErrorCode StepCOCG(Recurrence *it)
{
  MPI_Comm       comm    = SystemComm(it->system);
  const PetscInt columns = it->r.columns;
  PetscBool      trusted = PETSC_TRUE;
  FirstSums     *first;
  SecondSums    *second;

  PetscFunctionBegin;
  PetscCall(RecurrenceGetWork(it, 2));
  const Block p = it->work[0], q = it->work[1];

  PetscCall(PetscMalloc2(columns, &first, columns, &second));
  PetscCall(RecurrenceApplyHalf(it, it->r, q));
  for (PetscInt c = 0; c < columns; c++) first[c] = SumFirst(it, BlockColumn(it->r, c), BlockColumn(q, c));
  PetscCall(ReduceSum(comm, columns * REALS_IN(FirstSums), (PetscReal *)first));
  for (PetscInt c = 0; c < columns; c++) NoteProduct(it, c, first[c].ru);
  RecurrenceNewDirection(it, q, p);

  PetscCall(RecurrenceMult(it, PETSC_FALSE, p, q));
  for (PetscInt c = 0; c < columns; c++) second[c] = SumSecond(it, BlockColumn(it->r, c), BlockColumn(p, c), BlockColumn(q, c));
  PetscCall(ReduceSum(comm, columns * REALS_IN(SecondSums), (PetscReal *)second));
  for (PetscInt c = 0; c < columns; c++) NoteProduct(it, c, second[c].pq);
  RecurrenceNewSteps(it);
  PetscCall(RecurrenceAdvanceLocally(it, it->dots, p, q));

  for (PetscInt c = 0; c < columns; c++) trusted = (PetscBool)(trusted && NewSquare(first[c], second[c], it->dots[c]) >= CANCELLED * first[c].rr);
  if (!trusted) PetscCall(ReduceSum(comm, columns, it->squares));
  for (PetscInt c = 0; c < columns; c++) {
    if (trusted) it->squares[c] = NewSquare(first[c], second[c], it->dots[c]);
    it->estimates[c] = first[c].uu;
  }
  PetscCall(PetscLogFlops(36.0 * BlockLength(p)));
  PetscCall(PetscFree2(first, second));
  PetscFunctionReturn(PETSC_SUCCESS);
}
