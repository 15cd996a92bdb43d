#include "system/damping.h"

/* Row sums beside the diagonal. The first is rounding. The second is (kh)^2 / 4 at about 5 cells to a wavelength, which no mesh for a wave has. */
#define NO_MASS 1e-12
#define NO_WAVE 0.5

#define USUAL_DIAGONAL 3.5  /* of a stiffness matrix, beside the mass over h^2: 6 for differences, 2.7 for trilinear elements, 5 for a solid */
#define OUTLIERS       0.05 /* the share of a wave's rows that may lie off its phase, as some do beside a clamped wall */
#define SEMICIRCLE     1.5  /* the spectral radius over the 2-norm of the largest row: 1 for a diagonal matrix, 2 for a random one, 2.4 for a cubic grid */

#define MANY_WEAK 0.1 /* of the rows; a mesh has none, or a few at a jump of its coefficients */

PetscErrorCode PencilGetRowSums(const Pencil *pencil, Block *sums)
{
  const PetscInt n = pencil->W.pattern->rows->n;
  PetscReal     *parts[2];

  PetscFunctionBegin;
  PetscCall(SymMatrixGetRowSums(pencil->W, &parts[0]));
  PetscCall(SymMatrixGetRowSums(pencil->T, &parts[1]));
  *sums = (Block){0};
  PetscCall(BlockReserve(sums, n, 1));
  for (PetscInt i = 0; i < n; i++) sums->values[i] = MakePair(parts[0][i], parts[1][i]);
  for (int k = 0; k < 2; k++) PetscCall(PetscFree(parts[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its sum over its diagonal entry. That is 1 for a row with no neighbours. */
static Pair RelativeSum(const Pencil *pencil, Block sums, PetscInt i)
{
  const Pair diagonal = PencilGetDiagonal(pencil, i);

  return PairSize(diagonal) > 0 ? PairDivide(sums.values[i], diagonal) : MakePair(1, 0);
}

static PetscBool IsCoupled(Pair relativeSum)
{
  return (PetscBool)(PairSize(relativeSum - MakePair(1, 0)) > NO_MASS);
}

static PetscBool ShowsWave(Pair relativeSum)
{
  return (PetscBool)(relativeSum[0] < -NO_MASS && PairSquare(relativeSum) < PetscSqr(NO_WAVE));
}

/* Sums over the coupled rows */
typedef struct {
  Pair      rough, smooth; /* the phases of the diagonal, and of the sums that show a wave */
  PetscReal rows, waveRows, mass, loss, modesInSpace;
} Totals;

/*
  x^T (W + iT) x has the phase of the diagonal for a rough x, and that of the row sums for a smooth one. The most definite phase halves the
  arc between the two, which starts at the diagonal entry that is farthest from the sums.
*/
static PetscErrorCode FindPhase(const Pencil *pencil, Block sums, Totals totals, Waves *waves)
{
  MPI_Comm        comm = pencil->W.pattern->rows->comm;
  const PetscReal span = PairAngle(totals.smooth, totals.rough), direction = span < 0 ? -1 : 1;
  PetscReal       reach[2] = {0, 0}, outliers = 0; /* of the diagonal beyond its mean, backwards and forwards */

  PetscFunctionBegin;
  for (PetscInt i = 0; i < sums.rows; i++) {
    const PetscReal angle = IsCoupled(RelativeSum(pencil, sums, i)) ? direction * PairAngle(PencilGetDiagonal(pencil, i), totals.rough) : 0;

    reach[0] = PetscMax(reach[0], -angle);
    reach[1] = PetscMax(reach[1], angle);
  }
  PetscCall(ReduceMax(comm, 2, reach));
  const PetscReal end = PetscMax(PetscAbsReal(span), reach[1]), angle = (PETSC_PI - end - reach[0]) / 2;

  waves->phase = PairTimes(PairPhase(totals.rough), PairFromAngle(direction * (end - reach[0]) / 2));
  for (PetscInt i = 0; i < sums.rows; i++) {
    if (ShowsWave(RelativeSum(pencil, sums, i))) outliers += PairTimes(PairConjugate(waves->phase), PairPhase(sums.values[i]))[0] < PetscSinReal(angle) / 2;
  }
  PetscCall(ReduceSum(comm, 1, &outliers));
  waves->definiteAngle = angle > PETSC_SQRT_MACHINE_EPSILON && outliers <= OUTLIERS * totals.waveRows ? angle : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Weyl's law gives (kh)^2 / (4 pi) modes for each cell in the plane, and (kh)^3 / (6 pi^2) in space */
PetscErrorCode PencilSurveyWaves(const Pencil *pencil, Waves *waves)
{
  Totals totals = {0};
  Block  sums;

  PetscFunctionBegin;
  PetscCall(PencilGetRowSums(pencil, &sums));
  for (PetscInt i = 0; i < sums.rows; i++) {
    const Pair      relative = RelativeSum(pencil, sums, i);
    const PetscReal mass     = PetscSqrtReal(PairSquare(relative));

    if (!IsCoupled(relative)) continue;
    totals.rows++;
    totals.rough += PairPhase(PencilGetDiagonal(pencil, i));
    totals.loss += PetscAbsReal(relative[1]);
    if (!ShowsWave(relative)) continue;
    totals.waveRows++;
    totals.smooth += PairPhase(sums.values[i]);
    totals.mass += mass;
    totals.modesInSpace += USUAL_DIAGONAL * mass * PetscSqrtReal(USUAL_DIAGONAL * mass) / (6 * PetscSqr(PETSC_PI));
  }
  PetscCall(ReduceSum(pencil->W.pattern->rows->comm, sizeof(totals) / sizeof(PetscReal), (PetscReal *)&totals));
  *waves = (Waves){.phase = PairPhase(MakePair(1, 1))};
  if (totals.waveRows > 0) {
    waves->share      = totals.waveRows / totals.rows;
    waves->stiffPart  = PetscAbsReal(totals.rough[1]) > PetscAbsReal(totals.rough[0]);
    waves->modesIn[2] = USUAL_DIAGONAL * totals.mass / (4 * PETSC_PI);
    waves->modesIn[3] = totals.modesInSpace;
    waves->loss       = totals.loss / totals.mass;
    PetscCall(FindPhase(pencil, sums, totals, waves));
  }
  PetscCall(BlockFree(&sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the diagonal has one sign, and its spread */
static PetscErrorCode SurveyDiagonal(SymMatrix A, const PetscBool skip[], PetscBool *hasOneSign, PetscReal *spread)
{
  PetscReal extremes[2] = {-PETSC_MAX_REAL, -PETSC_MAX_REAL}; /* the largest entry, and minus the smallest */

  PetscFunctionBegin;
  for (PetscInt i = 0; i < A.pattern->rows->n; i++) {
    if (skip && skip[i]) continue;
    extremes[0] = PetscMax(extremes[0], A.diagonal[i]);
    extremes[1] = PetscMax(extremes[1], -A.diagonal[i]);
  }
  PetscCall(ReduceMax(A.pattern->rows->comm, 2, extremes));
  *hasOneSign = (PetscBool)((extremes[0] < 0) != (extremes[1] < 0) && extremes[0] != 0 && extremes[1] != 0);
  *spread     = *hasOneSign ? PetscMax(-extremes[0] / extremes[1], -extremes[1] / extremes[0]) : PETSC_MAX_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each row, off the diagonal: the sum of the dominant part's moduli, and that of the squares of both parts once they are scaled to a unit D */
static PetscErrorCode SumRows(SymMatrix own, SymMatrix other, Block inverses, Block sums)
{
  const Pattern *p = own.pattern;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->rows->n; i++) inverses.values[i] = MakePair(own.diagonal[i] != 0 ? 1 / PetscAbsReal(own.diagonal[i]) : 0, 0);
  PetscCall(HaloFetch(p->halo, 1, inverses.values, p->ghostValues));
  for (PetscInt i = 0; i < p->rows->n; i++) {
    sums.values[i] = MakePair(0, 0);
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      const Pair entry = MakePair(own.lower[e], other.lower[e]), squares = (entry * inverses.values[i][0]) * (entry * inverses.values[p->column[e]][0]);
      const Pair term = MakePair(PetscAbsReal(entry[0]), squares[0] + squares[1]);

      sums.values[i] += term;
      sums.values[p->column[e]] += term;
    }
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) {
    const Pair entry   = MakePair(own.remote[e], other.remote[e]),
               squares = (entry * inverses.values[p->remoteRow[e]][0]) * (entry * p->ghostValues[p->remoteGhost[e]][0]);

    sums.values[p->remoteRow[e]] += MakePair(PetscAbsReal(entry[0]), squares[0] + squares[1]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SurveyPart(SymMatrix own, SymMatrix other, const PetscBool skip[], Dominance *dominance)
{
  const PetscLayout rows     = own.pattern->rows;
  PetscReal         worst[2] = {0, 0}, weak = 0;
  PetscBool         hasOneSign = PETSC_FALSE;
  Block             work       = {0};

  PetscFunctionBegin;
  PetscCall(SurveyDiagonal(own, skip, &hasOneSign, &dominance->spread));
  if (!hasOneSign) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BlockReserve(&work, rows->n, 2));
  const Block inverses = BlockOfColumn(work, 0), sums = BlockOfColumn(work, 1);

  PetscCall(SumRows(own, other, inverses, sums));
  for (PetscInt i = 0; i < rows->n; i++) {
    if (skip && skip[i]) continue;
    const PetscReal square = 1 + PetscSqr(other.diagonal[i] * inverses.values[i][0]);

    weak += square < sums.values[i][1];
    worst[0] = PetscMax(worst[0], sums.values[i][0] * inverses.values[i][0]);
    worst[1] = PetscMax(worst[1], square + sums.values[i][1]);
  }
  PetscCall(BlockFree(&work));
  PetscCall(ReduceMax(rows->comm, 2, worst));
  PetscCall(ReduceSum(rows->comm, 1, &weak));
  dominance->weakShare = weak / rows->N;
  dominance->margin    = 1 - worst[0];
  dominance->radius    = SEMICIRCLE * PetscSqrtReal(worst[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilSurveyDominance(const Pencil *pencil, const PetscBool skip[], Dominance *dominance)
{
  Dominance ofW = {.part = 0}, ofT = {.part = 1};

  PetscFunctionBegin;
  PetscCall(SurveyPart(pencil->W, pencil->T, skip, &ofW));
  PetscCall(SurveyPart(pencil->T, pencil->W, skip, &ofT));
  *dominance = DominanceGetSteps(ofW) < DominanceGetSteps(ofT) ? ofW : ofT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilMayGainByTurns(const Pencil *pencil, PetscBool *may)
{
  Dominance dominance;

  PetscFunctionBegin;
  PetscCall(PencilSurveyDominance(pencil, pencil->isolated, &dominance));
  *may = (PetscBool) !(dominance.margin > 0 && dominance.weakShare >= MANY_WEAK);
  PetscFunctionReturn(PETSC_SUCCESS);
}
