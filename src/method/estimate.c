#include "method/estimate.h"
#include "algebra/eigen.h"
#include "events.h"
#include "subsolve/apply.h"

#define MU_FLOOR     1e-12
#define STILL_MOVING 1.5  /* the factor by which an end has moved out */
#define RITZ_ERROR   1e-5 /* relative; ten times that of the solves with the pilot */

static PetscErrorCode MultT(void *s, Block x, Block y)
{
  return SystemMult(((Scheme *)s)->system, MakePair(0, 0), MakePair(1, 0), x, y);
}

static PetscErrorCode SolvePilot(void *s, Block x, Block y)
{
  return SubsolveApplyAccurately(&((Scheme *)s)->sub[0], x, y);
}

/* From an eigenvalue of (w W + t T)^-1 T */
static PetscReal ToMu(Recipe pilot, PetscReal tau)
{
  return PetscClipInterval(pilot.w * tau / PetscMax(1 - pilot.t * tau, MU_FLOOR), MU_FLOOR, 1 / MU_FLOOR);
}

/* With semidefinite W and T, the eigenvalues of (w W + t T)^-1 T lie between 0 and 1/t */
static const char *FindFlaw(const Scheme *s, const Lanczos *lanczos)
{
  const PetscBool inSum = (PetscBool)(lanczos->indefinite || s->sub[0].provenIndefinite);
  const PetscBool inW   = (PetscBool)(s->recipes[0].t * lanczos->highest > 1 + RITZ_ERROR);
  const PetscBool inT   = (PetscBool)(lanczos->lowest < -RITZ_ERROR * lanczos->highest);

  if (inSum || inW || inT) return "W or T is indefinite, and the theory needs both semidefinite. Such a system is for a Krylov method";
  return lanczos->steps ? NULL : "every row is a Dirichlet row, and is solved exactly. Check the assembly";
}

/* An end that the steps have not reached moves out by the square of their number, so by about 4 as they double */
static PetscErrorCode ReachFarEnds(Recipe pilot, Lanczos *lanczos, Spectrum *mu)
{
  PetscBool goesOn = PETSC_TRUE;

  PetscFunctionBegin;
  while (goesOn && !SpectrumIsSingular(*mu)) {
    const PetscReal before = SpectrumHighestBeta(*mu);

    PetscCall(LanczosExtend(lanczos, &goesOn));
    mu->lowest  = ToMu(pilot, lanczos->lowest);
    mu->highest = ToMu(pilot, lanczos->highest);
    if (SpectrumHighestBeta(*mu) < STILL_MOVING * before) goesOn = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SchemeEstimateSpectrum(Scheme *s, Ends ends)
{
  Spectrum *const spectrum = &s->mu;
  const Recipe    pilot    = s->recipes[0];
  const PetscReal tauOfOne = 1 / (pilot.w + pilot.t);
  PetscReal       distance = 0;
  PetscInt        calm     = 0;
  Lanczos         lanczos;

  PetscFunctionBegin;
  *spectrum = (Spectrum){1, 1, 1, NULL};
  PetscCall(PetscLogEventBegin(Splitting_Estimate, s->sub[0].parent, 0, 0, 0));
  PetscCall(LanczosCreate(SystemComm(s->system), s->system->pairing->rows->n, MultT, SolvePilot, s, &lanczos));
  PetscCall(SystemSetNoise(s->system, lanczos.next, 0));
  while (!lanczos.finished && calm < 3) {
    const Spectrum before = *spectrum;

    PetscCall(LanczosStep(&lanczos));
    if (!lanczos.steps) break;
    PetscCall(LanczosGetDistance(&lanczos, tauOfOne, &distance));
    *spectrum                = (Spectrum){ToMu(pilot, lanczos.lowest), ToMu(pilot, lanczos.highest), ToMu(pilot, tauOfOne + distance), NULL};
    const PetscBool endsStay = (PetscBool)(spectrum->lowest > 0.995 * before.lowest && before.highest > 0.995 * spectrum->highest);

    calm = endsStay && spectrum->nearestOne > 0.98 * before.nearestOne ? calm + 1 : 0;
  }
  if (ends == ENDS_AS_RATIOS && lanczos.steps == LANCZOS_MAX_STEPS) PetscCall(ReachFarEnds(pilot, &lanczos, spectrum));
  if (lanczos.indefinite) {
    *spectrum = (Spectrum){1, 1, 1, NULL};
    PetscCall(TextAppend(s->estimate, MESSAGE_LENGTH, "none, since the subsystem is indefinite"));
  } else
    PetscCall(TextAppend(s->estimate, MESSAGE_LENGTH, "the eigenvalues of W^-1 T lie in [%.4g, %.4g], by %" PetscInt_FMT " Lanczos steps",
                         (double)spectrum->lowest, (double)spectrum->highest, lanczos.steps));
  spectrum->flaw = FindFlaw(s, &lanczos);
  PetscCall(LanczosDestroy(&lanczos));
  PetscCall(PetscLogEventEnd(Splitting_Estimate, s->sub[0].parent, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SpectrumIsSingular(Spectrum mu)
{
  return (PetscBool)(mu.lowest <= MU_FLOOR || mu.highest >= 1 / MU_FLOOR);
}

/* The mu nearest 1 on either side, which the paper's Theorem 2(b) takes from one side only */
PetscReal SpectrumLowestBeta(Spectrum mu)
{
  return PetscMin(mu.nearestOne + 1 / mu.nearestOne, SpectrumHighestBeta(mu));
}

PetscReal SpectrumHighestBeta(Spectrum mu)
{
  return PetscMax(mu.lowest + 1 / mu.lowest, mu.highest + 1 / mu.highest);
}

PetscReal SpectrumBestTurn(Spectrum mu)
{
  return 1 / PetscTanReal((PetscAtanReal(mu.lowest) + PetscAtanReal(mu.highest)) / 2);
}

PetscReal SpectrumTurnedRadius(Spectrum mu, PetscReal omega)
{
  return PetscMax(PetscAbsReal(omega * mu.lowest - 1) / (omega + mu.lowest), PetscAbsReal(omega * mu.highest - 1) / (omega + mu.highest));
}

/* Lanczos falls short of the radius, and above the best alpha the rate soon passes 1. So err low. */
PetscReal BlockSORBestAlpha(PetscReal radius)
{
  return 2 / (1 + PetscSqrtReal(1 + PetscSqr(1.03 * radius)));
}

/* The eigenvalues solve (lambda + alpha - 1)^2 = -(alpha mu)^2 lambda. Where they are complex, their size is |alpha - 1|. */
PetscReal BlockSORRate(PetscReal radius, PetscReal alpha)
{
  const PetscReal least = PetscAbsReal(alpha - 1), mean = PetscSqr(alpha * radius) / 2 + alpha - 1;

  return mean > least ? mean + PetscSqrtReal(mean * mean - least * least) : least;
}

static PetscErrorCode MultPilot(void *s, Block x, Block y)
{
  return SymMatrixMult(((Scheme *)s)->sub[0].H, x, y);
}

/* The quadratic forms of W and T after so many steps of the power method */
static PetscErrorCode FindMode(Scheme *s, BlockOperator operation, int steps, Pair *mode)
{
  MPI_Comm  comm = SystemComm(s->system);
  Block     x = {0}, y = {0};
  PetscReal square, form;

  PetscFunctionBegin;
  PetscCall(BlockReserve(&x, s->system->pairing->rows->n, 1));
  PetscCall(BlockReserve(&y, x.rows, 1));
  PetscCall(SystemSetNoise(s->system, x, 0));
  for (int step = 0; step < steps; step++) {
    PetscCall(operation(s, x, y));
    PetscCall(BlockDot(comm, y, y, &square));
    PetscCall(BlockAXPBY(square > 0 ? 1 / PetscSqrtReal(square) : 0, y, 0, x));
  }
  for (int part = 0; part < 2; part++) {
    PetscCall(SystemMult(s->system, MakePair(1 - part, 0), MakePair(part, 0), x, y));
    PetscCall(BlockDot(comm, x, y, &form));
    (*mode)[part] = PetscAbsReal(form);
  }
  PetscCall(BlockFree(&x));
  PetscCall(BlockFree(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SchemeEstimateModes(Scheme *s, Modes *modes)
{
  Modes found = {MakePair(1, 1), MakePair(1, 1)};

  PetscFunctionBegin;
  *modes = found;
  PetscCall(PetscLogEventBegin(Splitting_Estimate, s->sub[0].parent, 0, 0, 0));
  PetscCall(FindMode(s, SolvePilot, 8, &found.low));
  PetscCall(FindMode(s, MultPilot, 30, &found.high));
  if (isnormal(PairSize(found.low)) && isnormal(PairSize(found.high))) *modes = found;
  PetscCall(TextAppend(s->estimate, MESSAGE_LENGTH, "(W, T) = (%.4g, %.4g) on the lowest mode and (%.4g, %.4g) on the highest", (double)modes->low[0],
                       (double)modes->low[1], (double)modes->high[0], (double)modes->high[1]));
  PetscCall(PetscLogEventEnd(Splitting_Estimate, s->sub[0].parent, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
