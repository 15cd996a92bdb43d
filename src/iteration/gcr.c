/*
  GCR, which asks nothing of the operator or the preconditioner. It minimises the residual over all directions so far.
  Where a step gains little, plain GCR would take the same direction again, and so the next one comes from the last
  image instead (Jiranek and Rozloznik's adaptive simpler GMRES).
*/
#include "algebra/room.h"
#include "iteration/steps.h"

#define LEAST_RESTART 2     /* directions, which every solver leaves room for */
#define GROUP         3     /* vectors of the basis in one pass. With one, each addition would wait for the last. */
#define LITTLE_GAIN   0.1   /* of the residual's square */
#define DEPENDENT     1e-28 /* an image that keeps less of its square after the orthogonalisation is rounding */

/*
  Over the reals the eigenvalues lie along a line and not in clusters, so a long memory saves few steps. Where so few have left so little of the
  square, the iteration restarts.
*/
#define QUICK_STEPS 6
#define QUICK_GAIN  1e-2

/*
  Shifted factors leave the image of a null vector this much smaller than others, in its square. A step along it would add 1e16 times the
  rounding of the residual to the solution. So on a singular system it ends the round, and each direction comes from the residual.
*/
#define NULL_IMAGE 4e-6

static PetscBool Stagnates(const Recurrence *it, PetscInt k, PetscInt c)
{
  return (PetscBool)(k && it->basis.gains[c] < LITTLE_GAIN && !SolverIsShiftedSingular(it->solver));
}

/* The norm is that of the system scaled to a unit diagonal, so that no large rows hide the rest */
static PetscErrorCode Begin(Recurrence *it)
{
  const Pencil *pencil = &it->system->pencil;
  Basis        *basis  = &it->basis;

  PetscFunctionBegin;
  PetscCall(PetscFree2(basis->weights, basis->gains));
  PetscCall(PetscMalloc2(it->r.rows, &basis->weights, it->r.columns, &basis->gains));
  for (PetscInt i = 0; i < it->r.rows; i++) basis->weights[i] = it->onLeft ? PencilRowScale(pencil, i) : 1 / PencilRowScale(pencil, i);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sums that make x^H y */
typedef struct {
  Pair straight, crossed;
} Dot;

INLINED void DotAdd(Dot *dot, Pair x, Pair y)
{
  dot->straight += x * y;
  dot->crossed += x * MakePair(y[1], y[0]);
}

/* Its real part, for an operator that is linear over the reals only */
static Pair DotGet(const Recurrence *it, Dot dot)
{
  return MakePair(dot.straight[0] + dot.straight[1], it->realLinear ? 0 : dot.crossed[0] - dot.crossed[1]);
}

/* This rank's share of x^H y, for each x of a group */
KERNEL static void LocalDots(const Recurrence *it, const Pair *const x[GROUP], const Pair *y, Pair dots[GROUP])
{
  const PetscReal *weights     = it->basis.weights;
  Dot              sums[GROUP] = {0};

  for (PetscInt i = 0; i < it->r.rows; i++) {
    const Pair weighted = weights[i] * y[i];

#pragma GCC unroll 4
    for (int j = 0; j < GROUP; j++) DotAdd(&sums[j], x[j][i], weighted);
  }
  for (int j = 0; j < GROUP; j++) dots[j] = DotGet(it, sums[j]);
}

KERNEL static void Subtract(PetscInt n, const Pair factors[GROUP], const Pair *const x[GROUP], Pair *restrict y)
{
  for (PetscInt i = 0; i < n; i++) {
    Pair sum = PairTimes(factors[0], x[0][i]);

#pragma GCC unroll 4
    for (int j = 1; j < GROUP; j++) sum += PairTimes(factors[j], x[j][i]);
    y[i] -= sum;
  }
}

/* Column c of the blocks from the first on. A short group repeats its last, which is then in the cache. */
static void GetGroup(const Block blocks[], PetscInt first, PetscInt end, PetscInt c, const Pair *x[GROUP])
{
  for (int j = 0; j < GROUP; j++) x[j] = BlockColumn(blocks[PetscMin(first + j, end - 1)], c);
}

/* One pass of classical Gram-Schmidt on image k, which its direction follows. dots has a row for each image, the last with the squares before. */
static PetscErrorCode Orthogonalise(Recurrence *it, PetscInt k, Block dots)
{
  const Basis *basis = &it->basis;
  const Pair  *x[GROUP];
  Pair         group[GROUP];

  PetscFunctionBegin;
  for (PetscInt c = 0; c < dots.columns; c++) {
    for (PetscInt first = 0; first <= k; first += GROUP) {
      GetGroup(basis->images, first, k + 1, c, x);
      LocalDots(it, x, BlockColumn(basis->images[k], c), group);
      for (int j = 0; j < GROUP && first + j <= k; j++) BlockColumn(dots, c)[first + j] = group[j];
    }
  }
  PetscCall(ReduceSum(SystemComm(it->system), 2 * (PetscInt)BlockLength(dots), (PetscReal *)dots.values));
  for (PetscInt c = 0; c < dots.columns; c++) {
    for (PetscInt first = 0; first < k; first += GROUP) {
      for (int j = 0; j < GROUP; j++) group[j] = first + j < k ? BlockColumn(dots, c)[first + j] : MakePair(0, 0);
      GetGroup(basis->images, first, k, c, x);
      Subtract(it->r.rows, group, x, BlockColumn(basis->images[k], c));
      GetGroup(basis->directions, first, k, c, x);
      Subtract(it->r.rows, group, x, BlockColumn(basis->directions[k], c));
    }
  }
  PetscCall(PetscLogFlops(26.0 * k * BlockLength(it->r)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

KERNEL static void LocalMeasure(const Recurrence *it, const Pair *q, const Pair *r, Pair sums[3])
{
  const PetscReal *weights = it->basis.weights;
  Dot              dots[3] = {0};

  for (PetscInt i = 0; i < it->r.rows; i++) {
    DotAdd(&dots[0], weights[i] * q[i], q[i]);
    DotAdd(&dots[1], weights[i] * q[i], r[i]);
    DotAdd(&dots[2], weights[i] * r[i], r[i]);
  }
  for (int j = 0; j < 3; j++) sums[j] = DotGet(it, dots[j]);
}

/* For each column: the square of the image, its product with the residual, and the square of that */
static PetscErrorCode Measure(Recurrence *it, Block image, Block sums)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < sums.columns; c++) LocalMeasure(it, BlockColumn(image, c), BlockColumn(it->r, c), BlockColumn(sums, c));
  PetscCall(ReduceSum(SystemComm(it->system), 2 * (PetscInt)BlockLength(sums), (PetscReal *)sums.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Over the reals each eigenvalue comes with its conjugate. So those of the half step are turned to lie about the real axis, as a border has them anyway. */
static PetscErrorCode Centre(const Recurrence *it, Block p)
{
  PetscFunctionBegin;
  if (it->realLinear && !it->system->border.size) PetscCall(BlockMap(Map2FromPair(it->solver->half.centre), p, p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets direction k and its image. On the right, M^-1 r is known only for the columns that take it, and the others get no estimate. */
static PetscErrorCode NewDirection(Recurrence *it, PetscInt k)
{
  const Basis *basis = &it->basis;
  const Block  p = basis->directions[k], q = basis->images[k];

  PetscFunctionBegin;
  for (PetscInt c = 0; c < it->r.columns; c++) {
    PetscCall(BlockCopy(BlockOfColumn(Stagnates(it, k, c) ? basis->images[k - 1] : it->r, c), BlockOfColumn(it->onLeft ? p : q, c)));
  }
  if (it->onLeft) {
    PetscCall(RecurrenceNote(it, it->r));
    PetscCall(RecurrenceGetWork(it, 1));
    PetscCall(Centre(it, p));
    PetscCall(RecurrenceMult(it, PETSC_FALSE, p, it->work[0]));
    PetscCall(RecurrenceApplyHalf(it, it->work[0], q));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(RecurrenceApplyHalf(it, q, p));
  PetscCall(RecurrenceNote(it, p));
  PetscCall(Centre(it, p));
  PetscCall(RecurrenceMult(it, PETSC_FALSE, p, q));
  for (PetscInt c = 0; c < it->r.columns; c++) {
    if (Stagnates(it, k, c)) it->estimates[c] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the memory ends, the iteration restarts with the directions that it has */
static PetscErrorCode ChooseRestart(Recurrence *it)
{
  Basis *basis = &it->basis;
  Room   room;

  PetscFunctionBegin;
  if (!it->steps) basis->most = GCR_RESTART;
  const PetscBool isQuick = (PetscBool)(it->realLinear && basis->count >= LEAST_RESTART && basis->count <= QUICK_STEPS && basis->left <= QUICK_GAIN);
  const PetscBool goesOn  = (PetscBool)(it->steps && !isQuick && basis->count < basis->most);

  if (goesOn && basis->count >= LEAST_RESTART && basis->directions[basis->count].columns != it->r.columns) {
    PetscCall(RoomFind(SystemComm(it->system), (MemoryRequest){.bytes = (2 * sizeof(Pair) + SOLVE_BYTES / 2) * it->r.rows * it->r.columns}, &room));
    if (!RoomSuffices(room)) basis->most = basis->count;
  }
  if (goesOn && basis->count < basis->most) PetscFunctionReturn(PETSC_SUCCESS);
  basis->count = 0;
  basis->left  = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StepGCR(Recurrence *it)
{
  Basis    *basis = &it->basis;
  Block     dots = {0}, again = {0}, sums = {0};
  PetscBool cancels = PETSC_FALSE;

  PetscFunctionBegin;
  if (!it->steps) PetscCall(Begin(it));
  PetscCall(ChooseRestart(it));
  const PetscInt k         = basis->count++;
  PetscReal      leastGain = 1;

  PetscCall(BlockReserve(&basis->directions[k], it->r.rows, it->r.columns));
  PetscCall(BlockReserve(&basis->images[k], it->r.rows, it->r.columns));
  const Block p = basis->directions[k], q = basis->images[k];

  PetscCall(NewDirection(it, k));
  PetscCall(BlockReserve(&dots, k + 1, p.columns));
  PetscCall(BlockReserve(&sums, 3, p.columns));
  PetscCall(Orthogonalise(it, k, dots));
  PetscCall(Measure(it, q, sums));
  /* A second pass mends what the first has lost to rounding, where it has cancelled three digits */
  for (PetscInt c = 0; c < p.columns; c++) cancels = (PetscBool)(cancels || BlockColumn(sums, c)[0][0] < 1e-6 * BlockColumn(dots, c)[k][0]);
  if (cancels) {
    PetscCall(BlockReserve(&again, k + 1, p.columns));
    PetscCall(Orthogonalise(it, k, again));
    PetscCall(Measure(it, q, sums));
  }
  it->brokeDown = PETSC_TRUE;
  for (PetscInt c = 0; c < p.columns; c++) {
    const Pair     *sum   = BlockColumn(sums, c);
    const PetscReal least = PetscMax(DEPENDENT * BlockColumn(dots, c)[k][0], SolverIsShiftedSingular(it->solver) ? NULL_IMAGE * sum[2][0] : 0);
    const PetscReal scale = sum[0][0] > least ? 1 / PetscSqrtReal(sum[0][0]) : 0;

    PetscCall(BlockAXPBY(scale, BlockOfColumn(p, c), 0, BlockOfColumn(p, c)));
    PetscCall(BlockAXPBY(scale, BlockOfColumn(q, c), 0, BlockOfColumn(q, c)));
    it->dots[c]     = scale * sum[1];
    basis->gains[c] = sum[2][0] > 0 ? PairSquare(it->dots[c]) / sum[2][0] : 1;
    if (scale != 0) it->brokeDown = PETSC_FALSE;
    leastGain = PetscMin(leastGain, basis->gains[c]);
  }
  basis->left *= 1 - leastGain;
  PetscCall(BlockFree(&dots));
  PetscCall(BlockFree(&again));
  PetscCall(BlockFree(&sums));
  PetscCall(RecurrenceAdvance(it, it->dots, p, q));
  PetscFunctionReturn(PETSC_SUCCESS);
}
