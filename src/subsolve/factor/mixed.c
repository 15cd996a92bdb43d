#include "subsolve/factor/mixed.h"
#include <float.h>

#define LOW_RANK_TOLERANCE 1e-5 /* beside entries of unit size. A looser one saves little more, and costs steps. */

#define BALANCING_SWEEPS 3 /* each takes the root of a row's excess, and MUMPS does the rest within the range of single precision */

/*
  Refinement is tested on noise, of which one mode has the share 1 / sqrt(n). So no mode is lost if the error falls to the first figure. Each
  step must gain the second, or else a solve would take more than ten.
*/
#define NO_MODE_LEFT      1e-7
#define WORST_CONTRACTION 0.1
#define LINEAR_ENOUGH     1e-10 /* as for any other nested solver */

PetscErrorCode MixedCreate(PetscObject owner, int parts, PetscBool isLowRank, Mixed *mixed)
{
  *mixed = (Mixed){.package = parts == 1 ? &FactorSingleMumps : &FactorSingleComplexMumps, .owner = owner, .isLowRank = isLowRank, .parts = parts};
  return PETSC_SUCCESS;
}

/* Of the entry at this place in the one array of the values */
static PetscReal EntrySize(const Mixed *mixed, size_t e)
{
  return PetscAbsReal(mixed->scaled[0].diagonal[e]) + (mixed->parts == 2 ? PetscAbsReal(mixed->scaled[1].diagonal[e]) : 0);
}

static void FindLargestEntries(const Mixed *mixed, Pair sizes[])
{
  const Pattern *p     = mixed->scaled->pattern;
  const size_t   lower = (size_t)p->rows->n, remote = lower + (size_t)p->start[p->rows->n];

  for (PetscInt i = 0; i < p->rows->n; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      const PetscReal size = EntrySize(mixed, lower + e);

      sizes[i][0]            = PetscMax(sizes[i][0], size);
      sizes[p->column[e]][0] = PetscMax(sizes[p->column[e]][0], size);
    }
  }
  for (PetscInt e = 0; e < p->remoteCount; e++) sizes[p->remoteRow[e]][0] = PetscMax(sizes[p->remoteRow[e]][0], EntrySize(mixed, remote + e));
}

/* Divides each row and column by the root of its diagonal entry, or of its largest one */
static PetscErrorCode ScaleOnce(Mixed *mixed, PetscBool byDiagonal, Pair factors[])
{
  const Pattern *p = mixed->scaled->pattern;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->rows->n; i++) factors[i] = MakePair(EntrySize(mixed, i), 0);
  if (!byDiagonal) FindLargestEntries(mixed, factors);
  for (PetscInt i = 0; i < p->rows->n; i++) {
    factors[i][0] = factors[i][0] > 0 ? 1 / PetscSqrtReal(factors[i][0]) : 1;
    mixed->scales[i] *= factors[i][0];
  }
  PetscCall(HaloFetch(p->halo, 1, factors, p->ghostValues));
  for (const SymMatrix *A = mixed->scaled; A < mixed->scaled + mixed->parts; A++) {
    for (PetscInt i = 0; i < p->rows->n; i++) {
      A->diagonal[i] *= PetscSqr(factors[i][0]);
      for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) A->lower[e] *= factors[i][0] * factors[p->column[e]][0];
    }
    for (PetscInt e = 0; e < p->remoteCount; e++) A->remote[e] *= factors[p->remoteRow[e]][0] * p->ghostValues[p->remoteGhost[e]][0];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A unit diagonal undoes the units of the unknowns. Ruiz's sweeps then mend the rows whose diagonal is small. */
static PetscErrorCode CopyAndScale(Mixed *mixed, const SymMatrix H[])
{
  const PetscInt n = H->pattern->rows->n;

  PetscFunctionBegin;
  for (int k = 0; k < mixed->parts; k++) {
    PetscCall(SymMatrixDestroy(&mixed->scaled[k]));
    PetscCall(SymMatrixCombine(1, H[k], 0, H[k], 0, &mixed->scaled[k]));
  }
  if (!mixed->scales) PetscCall(PetscMalloc1(n + 1, &mixed->scales));
  for (PetscInt i = 0; i < n; i++) mixed->scales[i] = 1;
  PetscCall(BlockReserve(&mixed->work[0], n, 1));
  for (int sweep = 0; sweep <= BALANCING_SWEEPS; sweep++) PetscCall(ScaleOnce(mixed, (PetscBool)!sweep, mixed->work[0].values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultScaled(const Mixed *mixed, Block x, Block y)
{
  if (mixed->parts == 1) return SymMatrixMult(mixed->scaled[0], x, y);
  return SymMatrixMultBoth(MAP2_IDENTITY, mixed->scaled[0], Map2FromPair(MakePair(0, 1)), mixed->scaled[1], x, y);
}

/* Each column goes through single precision with a largest entry of 1. It uses b up. */
static PetscErrorCode SubstituteScaled(const Mixed *mixed, Block b, Block x)
{
  PetscReal *sizes;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(b.columns, &sizes));
  for (PetscInt c = 0; c < b.columns; c++) {
    for (PetscInt i = 0; i < b.rows; i++) sizes[c] = PetscMax(sizes[c], PairSize(BlockColumn(b, c)[i]));
  }
  PetscCall(ReduceMax(mixed->scaled->pattern->rows->comm, b.columns, sizes));
  for (PetscInt c = 0; c < b.columns; c++) {
    for (PetscInt i = 0; i < b.rows && sizes[c] > 0; i++) BlockColumn(b, c)[i] /= sizes[c];
  }
  PetscCall(mixed->package->solve(mixed->factors, b, x));
  for (PetscInt c = 0; c < x.columns; c++) PetscCall(BlockAXPBY(sizes[c], BlockOfColumn(x, c), 0, BlockOfColumn(x, c)));
  PetscCall(PetscFree(sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refines the solution of A x = 0 from noise, which shows the error itself. It leaves the worst contraction of a step. */
static PetscErrorCode TestRefinement(Mixed *mixed)
{
  const PetscLayout rows = mixed->scaled->pattern->rows;
  PetscReal         first, square;

  PetscFunctionBegin;
  for (int k = 0; k < 3; k++) PetscCall(BlockReserve(&mixed->work[k], rows->n, 1));
  const Block error = mixed->work[0], residual = mixed->work[1], step = mixed->work[2];

  PetscCall(BlockSetNoise(error, rows->rstart, 0));
  PetscCall(BlockDot(rows->comm, error, error, &first));
  mixed->contraction = 0;
  for (square = first; square > PetscSqr(NO_MODE_LEFT) * first && mixed->contraction <= WORST_CONTRACTION;) {
    const PetscReal before = square;

    PetscCall(MultScaled(mixed, error, residual));
    PetscCall(SubstituteScaled(mixed, residual, step));
    PetscCall(BlockAXPBY(-1, step, 1, error));
    PetscCall(BlockDot(rows->comm, error, error, &square));
    mixed->contraction = isfinite(square) ? PetscMax(mixed->contraction, PetscSqrtReal(square / before)) : PETSC_MAX_REAL;
  }
  PetscCall(PetscInfo(mixed->owner, "Factors in single precision: a step of refinement contracts by %.1e\n", (double)mixed->contraction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MixedFactor(Mixed *mixed, const SymMatrix H[], PetscReal budget, FactorOutcome *outcome)
{
  PetscFunctionBegin;
  PetscCall(CopyAndScale(mixed, H));
  if (!mixed->factors) PetscCall(mixed->package->analyseLowRank(mixed->owner, mixed->scaled, mixed->isLowRank ? LOW_RANK_TOLERANCE : 0, &mixed->factors));
  PetscCall(mixed->package->factor(mixed->factors, mixed->scaled, budget, outcome));
  if (outcome->error) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TestRefinement(mixed));
  if (mixed->contraction > WORST_CONTRACTION) *outcome = (FactorOutcome){.error = MAT_FACTOR_NUMERIC_ZEROPIVOT};
  else mixed->steps = (int)PetscCeilReal(PetscLogReal(LINEAR_ENOUGH) / PetscLogReal(PetscMax(mixed->contraction, FLT_EPSILON)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Scale(const Mixed *mixed, Block x, Block y)
{
  for (PetscInt c = 0; c < x.columns; c++) {
    for (PetscInt i = 0; i < x.rows; i++) BlockColumn(y, c)[i] = mixed->scales[i] * BlockColumn(x, c)[i];
  }
}

static PetscErrorCode Refine(Mixed *mixed, int steps, Block b, Block x)
{
  Block *work = mixed->work;

  PetscFunctionBegin;
  for (int k = 0; k < (steps > 1 ? 2 : 1); k++) PetscCall(BlockReserve(&work[k], b.rows, b.columns));
  Scale(mixed, b, work[0]);
  PetscCall(SubstituteScaled(mixed, work[0], x));
  for (int step = 1; step < steps; step++) {
    Scale(mixed, b, work[0]);
    PetscCall(MultScaled(mixed, x, work[1]));
    PetscCall(BlockAXPBY(-1, work[1], 1, work[0]));
    PetscCall(SubstituteScaled(mixed, work[0], work[1]));
    PetscCall(BlockAXPBY(1, work[1], 1, x));
  }
  Scale(mixed, x, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MixedSubstitute(void *mixed, Block b, Block x)
{
  return Refine((Mixed *)mixed, 1, b, x);
}

PetscErrorCode MixedSolve(void *mixed, Block b, Block x)
{
  return Refine((Mixed *)mixed, ((Mixed *)mixed)->steps, b, x);
}

PetscErrorCode MixedDestroy(Mixed *mixed)
{
  PetscFunctionBegin;
  if (mixed->factors) PetscCall(mixed->package->destroy(mixed->factors));
  for (int k = 0; k < 2; k++) PetscCall(SymMatrixDestroy(&mixed->scaled[k]));
  for (int k = 0; k < 3; k++) PetscCall(BlockFree(&mixed->work[k]));
  PetscCall(PetscFree(mixed->scales));
  *mixed = (Mixed){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rest makes a package of it, for a real subsystem. The analysis waits for the scaled values. */
static PetscErrorCode Analyse(PetscObject owner, const SymMatrix H[], void **context)
{
  Mixed *mixed;

  PetscFunctionBegin;
  PetscCall(PetscNew(&mixed));
  PetscCall(MixedCreate(owner, 1, SubsystemIsLowRank(&H->pattern->forecast), mixed));
  *context = mixed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(void *mixed, const SymMatrix H[], PetscReal budget, FactorOutcome *outcome)
{
  return MixedFactor((Mixed *)mixed, H, budget, outcome);
}

static PetscErrorCode Destroy(void *mixed)
{
  PetscFunctionBegin;
  PetscCall(MixedDestroy((Mixed *)mixed));
  PetscCall(PetscFree(mixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const FactorPackage FactorMixedMumps = {.name = "mumps_single", .analyse = Analyse, .factor = Factor, .solve = MixedSolve, .destroy = Destroy};
