#include "subsolve/probe.h"
#include "algebra/eigen.h"
#include "subsolve/apply.h"
#include "subsolve/traits.h"

#define PROBE_STEPS 24 /* Lanczos resolves an eigenvalue of about 1 / steps^2, so these reach WORST_CYCLE */

/* The probe ends early once its lowest eigenvalue has settled, and is large enough for so few steps to resolve. These are tuned, and not derived. */
#define LEAST_STEPS 3
#define SETTLED     0.85 /* the share of that eigenvalue that the last step has left */
#define RESOLVED    2    /* times 1 / steps^2 */

/* The top of the polynomial's range. Lanczos comes at the largest eigenvalue from below, and that of a Galerkin cycle is at most 1. */
#define GALERKIN_SEEN 1.01 /* up to this estimate the cycle is taken for one */
#define GALERKIN_TOP  1.02 /* its range then ends here, with a margin */
#define SAFETY        1.1  /* else at this multiple of the estimate, as in KSPCHEBYSHEV */

#define SEEK_STEPS       12   /* cycles. A cantilever just above its first resonance needs 9. */
#define CLEARLY_NEGATIVE 1e-8 /* an eigenvalue of order 1 is not this far below zero by rounding */

#define NEAR_ZERO   0.05  /* of the diagonal */
#define ROUNDED_SUM 1e-14 /* of the diagonal; what rounding leaves of a sum that is zero */
#define STRETCHED   0.2   /* of the diagonal; a flat trilinear element couples the nodes of a layer by 1/4 of it */
#define NO_WAVE     0.5   /* of the diagonal; (kh)^2 / 4 at about 5 cells to a wavelength, which no mesh for a wave has */
#define SHORT_WAVE  2e-3  /* (kh)^2 / 4 at 70 cells to a wavelength; multigrid can still serve a longer one */

#define EVEN_CONTRAST 30 /* a cycle that coarsens across such a jump loses at most this factor, which the acceptance test has as its margin */

#define LINEAR_DEFECT 1e-10 /* relative; rounding leaves less in any solver worth using */

static PetscErrorCode MultH(void *sub, Block x, Block y)
{
  return SymMatrixMult(((Subsolve *)sub)->H, x, y);
}

static PetscErrorCode Cycle(void *sub, Block x, Block y)
{
  return SubsolveApply((Subsolve *)sub, x, y);
}

/* The start is smooth in one part, since smooth errors are those that a poor hierarchy misses. A good cycle is known after a few steps. */
PetscErrorCode SubsolveProbe(Subsolve *sub, PetscReal *lowest)
{
  const PetscLayout rows   = sub->H.pattern->rows;
  PetscReal         before = PETSC_MAX_REAL;
  PetscBool         cycle;
  Lanczos           lanczos;

  PetscFunctionBegin;
  PetscCall(LanczosCreate(rows->comm, rows->n, MultH, Cycle, sub, &lanczos));
  SymMatrixSetSmoothSource(sub->H, lanczos.next);
  /* A null space is no error, and a product has no part in it */
  if (SubsolveGetFindings(sub).singular) {
    PetscCall(Cycle(sub, lanczos.next, lanczos.current));
    PetscCall(MultH(sub, lanczos.current, lanczos.next));
  }
  while (!lanczos.finished && lanczos.steps < PROBE_STEPS) {
    PetscBool settled, resolved;

    PetscCall(LanczosStep(&lanczos));
    settled  = (PetscBool)(lanczos.steps >= LEAST_STEPS && lanczos.lowest > SETTLED * before);
    resolved = (PetscBool)(lanczos.lowest * PetscSqr(lanczos.steps) > RESOLVED);
    if (lanczos.lowest < WORST_CYCLE || (settled && resolved)) break;
    before = lanczos.lowest;
  }
  *lowest                = lanczos.indefinite || Failed(sub->failure) ? -1 : lanczos.lowest;
  sub->polynomial.probed = PETSC_TRUE;
  if (lanczos.steps && lanczos.lowest < -CLEARLY_NEGATIVE) sub->provenIndefinite = PETSC_TRUE;
  PetscCall(SubsolveIsCycle(sub, &cycle));
  if (cycle && *lowest >= WORST_CYCLE) {
    sub->polynomial.range[0] = *lowest;
    sub->polynomial.range[1] = lanczos.highest > GALERKIN_SEEN ? SAFETY * lanczos.highest : GALERKIN_TOP;
  }
  PetscCall(LanczosDestroy(&lanczos));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobi(void *context, Block x, Block y)
{
  const PetscReal *diagonal = ((Subsolve *)context)->H.diagonal;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < x.rows; i++) y.values[i] = x.values[i] * (diagonal[i] != 0 ? 1 / PetscAbsReal(diagonal[i]) : 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the survey counts */
enum {
  COUPLED_ROWS,
  NEAR_ZERO_SUMS,
  NEGATIVE_SUMS,
  STRETCHED_ENTRIES,
  OFFENCES, /* against dominance */
  NONZERO_SUMS,
  TALLIES
};

static PetscBool HoldsForMostRows(const PetscReal counts[], int tally)
{
  return (PetscBool)(2 * counts[tally] > counts[COUPLED_ROWS]);
}

static PetscErrorCode HasEvenCouplings(SymMatrix H, PetscBool *even)
{
  const size_t count       = PatternLength(H.pattern) - (size_t)H.pattern->rows->n; /* those in other ranks' columns follow the lower ones */
  PetscReal    extremes[2] = {0, -PETSC_MAX_REAL};                                  /* the largest, and minus the smallest */

  PetscFunctionBegin;
  for (size_t e = 0; e < count; e++) {
    extremes[0] = PetscMax(extremes[0], -H.lower[e]);
    extremes[1] = PetscMax(extremes[1], H.lower[e] < 0 ? H.lower[e] : -PETSC_MAX_REAL);
  }
  PetscCall(ReduceMax(H.pattern->rows->comm, 2, extremes));
  *even = (PetscBool)(extremes[0] / EVEN_CONTRAST <= -extremes[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveSurveyRows(const Subsolve *sub, RowSums *survey)
{
  const Pattern *p               = sub->H.pattern;
  PetscReal      counts[TALLIES] = {0}, *sums;
  PetscInt       stretched = 0, remoteStretched = 0, offences = 0;

  PetscFunctionBegin;
  PetscCall(SymMatrixGetRowSums(sub->H, &sums));
  for (PetscInt e = 0; e < p->remoteCount; e++) {
    remoteStretched += sub->H.remote[e] > STRETCHED * sub->H.diagonal[p->remoteRow[e]];
    offences += sub->H.remote[e] > 0;
  }
  for (PetscInt i = 0; i < p->rows->n; i++) {
    const PetscReal diagonal = sub->H.diagonal[i];

    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      stretched += sub->H.lower[e] > STRETCHED * diagonal;
      offences += sub->H.lower[e] > 0;
    }
    offences += sums[i] < -ROUNDED_SUM * diagonal;
    counts[NONZERO_SUMS] += PetscAbsReal(sums[i]) > ROUNDED_SUM * diagonal && sums[i] != diagonal;
    counts[COUPLED_ROWS] += sums[i] != diagonal;
    counts[NEAR_ZERO_SUMS] += PetscAbsReal(sums[i]) < NEAR_ZERO * diagonal;
    counts[NEGATIVE_SUMS] += sums[i] < -SHORT_WAVE * diagonal && sums[i] > -NO_WAVE * diagonal;
  }
  counts[STRETCHED_ENTRIES] = stretched + 0.5 * remoteStretched; /* the other rank has those too */
  counts[OFFENCES]          = offences;
  PetscCall(PetscFree(sums));
  PetscCall(ReduceSum(p->rows->comm, TALLIES, counts));
  *survey = (RowSums){HoldsForMostRows(counts, NEAR_ZERO_SUMS), HoldsForMostRows(counts, NEGATIVE_SUMS), HoldsForMostRows(counts, STRETCHED_ENTRIES),
                      (PetscBool)(counts[OFFENCES] == 0),       (PetscBool)(counts[NONZERO_SUMS] == 0),  PETSC_FALSE};
  if (survey->dominant) PetscCall(HasEvenCouplings(sub->H, &survey->even));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SeekNegative(Subsolve *sub, BlockOperator preconditioner, PetscInt steps)
{
  const PetscLayout rows = sub->H.pattern->rows;
  Lanczos           lanczos;

  PetscFunctionBegin;
  PetscCall(LanczosCreate(rows->comm, rows->n, MultH, preconditioner, sub, &lanczos));
  for (PetscInt i = 0; i < rows->n; i++) lanczos.next.values[i] = MakePair(sub->H.diagonal[i], 0);
  while (!lanczos.finished && lanczos.steps < steps && !sub->provenIndefinite) {
    PetscCall(LanczosStep(&lanczos));
    sub->provenIndefinite = (PetscBool)(lanczos.lowest < -CLEARLY_NEGATIVE);
  }
  PetscCall(LanczosDestroy(&lanczos));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveSeekNegative(Subsolve *sub)
{
  return SeekNegative(sub, Jacobi, LANCZOS_MAX_STEPS);
}

/* Such a cycle as AMS would magnify the rounding in a null space */
PetscErrorCode SubsolveSeekNegativeByCycle(Subsolve *sub)
{
  const PetscBool isSuitable = (PetscBool)(sub->polynomial.allowed && !sub->polynomial.trusted && !sub->hints->gradient && !SubsolveGetFindings(sub).singular);

  return isSuitable && !Failed(sub->failure) ? SeekNegative(sub, Cycle, SEEK_STEPS) : PETSC_SUCCESS;
}

/*
  Chebyshev's polynomial of degree s sqrt(k) turns a condition number k into about coth(s)^2. The slopes s thus leave 5.6, 2 and 1.2.
  The offset rounds the degree up, or to the nearest.
*/
static const struct {
  PetscReal slope, offset;
} degrees[] = {[DEMAND_CORRECTED] = {0.45, 0.95}, [DEMAND_SQUARED] = {0.9, 0.95}, [DEMAND_STATIONARY] = {1.5, 0.5}};

/* The polynomial is still a fixed symmetric operator */
PetscErrorCode SubsolveStrengthen(Subsolve *sub)
{
  Polynomial *p = &sub->polynomial;
  PetscReal   lowest, highest;

  PetscFunctionBegin;
  p->degree  = 0;
  p->damping = 1;
  if (!p->allowed || sub->demand == DEMAND_NONE || Failed(sub->failure)) PetscFunctionReturn(PETSC_SUCCESS);
  /* The correction is a polynomial itself, and a second one would cost more than it gains */
  if (sub->demand == DEMAND_CORRECTED && p->trusted) PetscFunctionReturn(PETSC_SUCCESS);
  if (!p->probed) PetscCall(SubsolveProbe(sub, &lowest));
  lowest  = p->range[0];
  highest = p->range[1];
  if (lowest > 0) p->degree = (PetscInt)(degrees[sub->demand].slope * PetscSqrtReal(highest / lowest) + degrees[sub->demand].offset);
  if (p->degree < 2) p->degree = 0;
  /* Few eigenvalues lie above 1, so the probe finds them late. Beyond its range a polynomial can turn negative. */
  if (p->degree) highest = p->range[1] = PetscMax(highest, SubsolveGetFindings(sub).overshoot);
  if (p->degree && sub->demand == DEMAND_STATIONARY) p->damping = 1 / (1 + 1 / cosh(p->degree * acosh((highest + lowest) / (highest - lowest))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The relative distance of B (x + y) from B x + B y */
static PetscErrorCode MeasureDefect(Subsolve *sub)
{
  const PetscLayout rows = sub->H.pattern->rows;
  Block             r = {0}, z = {0};
  PetscReal         squares[3];

  PetscFunctionBegin;
  PetscCall(BlockReserve(&r, rows->n, 3));
  PetscCall(BlockReserve(&z, rows->n, 3));
  PetscCall(BlockSetNoise(r, rows->rstart, 0));
  for (PetscInt i = 0; i < rows->n; i++) BlockColumn(r, 2)[i] = BlockColumn(r, 0)[i] + BlockColumn(r, 1)[i];
  PetscCall(SubsolveApply(sub, r, z));
  for (PetscInt i = 0; i < rows->n; i++) BlockColumn(z, 0)[i] += BlockColumn(z, 1)[i] - BlockColumn(z, 2)[i];
  PetscCall(BlockDot(rows->comm, z, z, squares));
  sub->defect = squares[2] > 0 ? PetscSqrtReal(squares[0] / squares[2]) : 0;
  PetscCall(BlockFree(&r));
  PetscCall(BlockFree(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveIsNonlinear(Subsolve *sub, PetscBool *nonlinear)
{
  PetscReal tolerance;
  PetscBool plain;

  PetscFunctionBegin;
  PetscCall(SubsolveGetNonlinearity(sub, &tolerance));
  PetscCall(SubsolveIsPlain(sub, &plain));
  if (tolerance == 0 && !plain && sub->defect < 0) PetscCall(MeasureDefect(sub));
  *nonlinear = (PetscBool)(tolerance > 0 || sub->defect > LINEAR_DEFECT);
  PetscFunctionReturn(PETSC_SUCCESS);
}
