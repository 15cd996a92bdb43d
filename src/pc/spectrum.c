/* The range of the eigenvalues of W^-1 T and the rate of the stationary iteration, for a program that asks. */
#include "method/estimate.h"
#include "method/family.h"
#include "pc/outer.h"

/*
  Lanczos with c W + T for its pilot finds an end of the range to a few percent if that is within REACH times c, and else falls short. An end
  that is FARTHEST from both 1 and the other end cannot be told from that of a singular matrix, by solves that have six digits.
*/
#define REACH    30
#define FARTHEST 1e6

static PetscErrorCode CheckSolves(const Splitting *s)
{
  PetscFunctionBegin;
  CheckFor(s->pc, !Failed(&s->failure), PETSC_ERR_NOT_CONVERGED, "The spectrum cannot be estimated, since %s", s->failure.cause);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By a set-up whose first subsystem is the pilot */
static PetscErrorCode EstimateBy(const Splitting *s, Spectrum *mu)
{
  Scheme pilot = *s->route.solver->scheme; /* a copy, since it records the estimate */

  PetscFunctionBegin;
  PetscCall(SchemeEstimateSpectrum(&pilot, ENDS_AS_ANGLES));
  PetscCall(CheckSolves(s));
  *mu = pilot.mu;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SCSP with alpha = c has c W + T for its one subsystem. Far from c = 1 that may be as good as singular, and then mu stays as it is. */
static PetscErrorCode EstimateBySCSP(const Splitting *s, PetscReal c, Splitting *scsp, Spectrum *mu)
{
  PetscFunctionBegin;
  SplittingInitialise(scsp, s->pc, &MethodSCSP);
  scsp->choices.alpha        = c;
  scsp->choices.input        = s->choices.input;
  scsp->choices.geometry     = s->choices.geometry;
  scsp->choices.factorLimit  = s->choices.factorLimit;
  scsp->choices.memoryBudget = s->choices.memoryBudget;
  PetscCall(PCGetOperators(s->pc, &scsp->problem.A, &scsp->problem.P));
  PetscCall(SplittingRenew(scsp));
  if (c != 1 && Failed(&scsp->failure)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckSolves(scsp));
  PetscCall(EstimateBy(scsp, mu));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By a set-up of its own, so that the one in use stays as it is */
static PetscErrorCode EstimateApart(const Splitting *s, PetscReal c, Spectrum *mu)
{
  Splitting            scsp  = {0};
  const PetscErrorCode error = EstimateBySCSP(s, c, &scsp, mu);

  PetscFunctionBegin;
  /* It has only borrowed these */
  scsp.choices.input    = (SystemInput){0};
  scsp.choices.geometry = (Geometry){0};
  PetscCall(SplittingDestroy(&scsp));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the pilot out to each end, until that is within its reach */
static PetscErrorCode FindEnds(const Splitting *s, Spectrum *mu)
{
  const PetscReal ceiling = FARTHEST * PetscMax(mu->lowest, 1), bottom = PetscMin(mu->highest, 1) / FARTHEST;
  Spectrum        found = *mu;

  PetscFunctionBegin;
  for (PetscReal c = 1; !mu->flaw && mu->highest > REACH * c && mu->highest < ceiling;) {
    c = mu->highest;
    PetscCall(EstimateApart(s, c, &found));
    mu->highest = PetscMax(c, found.highest);
    mu->flaw    = found.flaw;
  }
  for (PetscReal c = 1; !mu->flaw && mu->lowest < c / REACH && mu->lowest > bottom;) {
    c = mu->lowest;
    PetscCall(EstimateApart(s, c, &found));
    mu->lowest = PetscMin(c, found.lowest);
    mu->flaw   = found.flaw;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the Pmat as it is now */
static PetscErrorCode GetSpectrum(const Splitting *s, Spectrum *mu)
{
  const Solver *solver = s->route.solver;
  PetscBool     isRead;

  PetscFunctionBegin;
  PetscCall(CheckSolves(s));
  CheckFor(s->pc, !s->problem.normal.isPlain || s->problem.isUnread, PETSC_ERR_ARG_WRONGSTATE,
           "The matrix is not complex symmetric, so it has no spectrum of W^-1 T to estimate. Give its symmetric part as the Pmat");
  CheckFor(s->pc, !solver->traits.isSubstitute, PETSC_ERR_ARG_WRONGSTATE,
           "The route has left the splitting of W + T, so there is no rate and no subsystem to estimate the spectrum with. Use -pc_splitting_fallback false");
  CheckFor(s->pc, solver->scheme, PETSC_ERR_ARG_WRONGSTATE,
           "A direct solver is in use, which has no rate and no subsystem to estimate the spectrum with. Use -pc_splitting_fallback false");
  CheckFor(s->pc, SystemHasEntries(&s->problem.normal), PETSC_ERR_ARG_WRONGSTATE,
           "The spectrum cannot be estimated without the entries of W and T. Give an assembled Pmat, or call PCSplittingSetMatrices()");
  PetscCall(ProblemIsCurrent(&s->problem, &isRead));
  const PetscBool isCurrent   = (PetscBool)(isRead && !SplittingIsOld(s));
  const Method   *method      = solver->scheme->method;
  const PetscBool hasSpectrum = (PetscBool)(solver->scheme->estimate[0] && !method->holdsIdentity && method->pilots[0].t == 1); /* by W + T */

  if (isCurrent && hasSpectrum) *mu = solver->scheme->mu;
  else PetscCall(isCurrent && solver->sum ? EstimateBy(s, mu) : EstimateApart(s, 1, mu));
  PetscCall(FindEnds(s, mu));
  CheckFor(s->pc, !mu->flaw, PETSC_ERR_ARG_WRONGSTATE, "There is no range of W^-1 T and no predicted rate, since %s", mu->flaw);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSCSPEstimateSpectrum - Estimates the range of the eigenvalues of W^-1 T, and predicts the rate of the stationary iteration

  Collective

  Input Parameter:
. ksp - a solver with its operators, and with one of this plugin's `PC` types

  Output Parameters:
+ lowest  - the least eigenvalue, or `NULL`
. highest - the greatest, or `NULL`
- rate    - the spectral radius of I - M^-1 A with exact subsystem solves, or `NULL` on every rank; negative with a stand-in for the subsystems

  Level: intermediate

  Notes:
  It sets the solver up as its next solve would, so the rate is that of the parameters which `PCSplittingGetAlpha()` and
  `PCSplittingGetOmega()` then give. Later solves are not affected.

  The range comes from Lanczos steps with W + T, unless the set-up has taken those, and from more for an end that is far from 1. It is a
  little too narrow. Each call may have to set up solvers for those steps, which it frees again. For `PCMHSS`, `PCHSS`, and `PCPMHSS` with
  a V, the rate is an upper bound.

  It is an error if a direct solver is in use, or if W or T is unsymmetric or turns out to be indefinite.

.seealso: `PCTSCSP`, `KSPTSCSP`, `PCSplittingGetAlpha()`, `PCSplittingSetFallback()`
@*/
PetscErrorCode TSCSPEstimateSpectrum(KSP ksp, PetscReal *lowest, PetscReal *highest, PetscReal *rate)
{
  PC_Splitting *family;
  Spectrum      mu = {0};

  PetscFunctionBegin;
  PetscCall(OuterSetUp(ksp, &family));
  PetscCall(GetSpectrum(&family->splitting, &mu));
  Scheme scheme = *family->splitting.route.solver->scheme;

  scheme.mu = mu;
  if (lowest) *lowest = mu.lowest;
  if (highest) *highest = mu.highest;
  if (rate) *rate = -1;
  if (rate && !scheme.standIn) PetscCall(scheme.method->rate(&scheme, rate));
  PetscCall(CheckSolves(&family->splitting));
  PetscFunctionReturn(PETSC_SUCCESS);
}
