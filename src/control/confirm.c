/* The part of the driver that follows a passed test: it runs the probe, and may open the solve again. */
#include "control/driverimpl.h"
#include "control/entries.h"
#include "control/hidden.h"
#include "events.h"

#define MOST_PROBE_STEPS 1000 /* or a few times those of the solve, if it had more */

/* A new solver in place of an old one would cost a set-up, and a probe of its own */
static PetscReal ProbeLimit(const Driver *d)
{
  const Traits   *traits = &d->round.solver->traits;
  const PetscReal setUp  = traits->buildCost + CostOfReading(&d->s->route.task.size);

  if (DriverMayRenew(d)) return setUp / CostOfColumns(traits->stepCost, 1) + 2.0 * d->s->amplification.probeSteps;
  return PetscMax(MOST_PROBE_STEPS, 3.0 * d->iterations);
}

/* It is given up too once another stage would cost less than twice its steps so far, since the solve would need about as many again */
static PetscErrorCode RunProbe(Driver *d)
{
  Splitting      *s     = d->s;
  const PetscReal limit = ProbeLimit(d);
  Probe           probe;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_Probe, s->pc, 0, 0, 0));
  PetscCall(ProblemFollowOperator(&s->problem, PETSC_TRUE));
  PetscCall(RoundChooseSteps(&d->round, d->iteration->isAutomatic, d->usesGCR));
  PetscCall(ProbeBegin(&d->round, &probe));
  d->next = NO_STAGE;
  while (!probe.isDone && probe.steps < limit && d->next == NO_STAGE && !d->isInterrupted && !Failed(&s->failure)) {
    PetscCall(ProbeStep(&probe));
    DriverTellListener(d, NO_NEW_RESIDUAL);
    PetscCall(DriverAskRoute(d, 2.0 * probe.steps / (d->request->count * d->round.solver->traits.solvesPerStep), PETSC_FALSE));
  }
  PetscCall(SolverAgree(d->round.solver));
  if (!d->isInterrupted) PetscCall(AmplificationRecord(&s->amplification, &s->problem, &s->sweep, &probe));
  PetscCall(PetscInfo(s->pc, "Probe: an amplification of %.2g after %" PetscInt_FMT " steps%s\n", (double)s->amplification.factor, probe.steps,
                      probe.foundNullSpace ? ", beside a null space" : ""));
  d->acceptance.estimator.amplification = d->acceptance.estimator.mostAmplification = s->amplification.factor;
  PetscCall(ProbeDestroy(&probe));
  PetscCall(PetscLogEventEnd(Splitting_Probe, s->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The product of two solves may be far from normal: a small error in one mode gives M^-1 r a large part in another, which can cancel the error
  there. A method that minimises M^-1 r seeks that out. So the half step, which the probe has measured, has the last word. A solver that needs no
  probe is safe, unless the unknowns have very different units, as multipliers do. Where a null vector may make up most of x, the promise has no slack to spare.
*/
static PetscErrorCode CheckCancellation(Driver *d, Verdict *verdict)
{
  const PetscBool wasProbed = (PetscBool)(d->s->amplification.probeSteps > 0);
  const System   *form      = d->round.solver->columns->system;
  Estimator       estimator = d->acceptance.estimator;
  PetscReal       spread    = 1;

  PetscFunctionBegin;
  if (!d->wentByEstimate || !d->round.solver->traits.squaresErrors || !estimator.mayProbe || estimator.isSecond) PetscFunctionReturn(PETSC_SUCCESS);
  if (!wasProbed) PetscCall(SystemGetSpreadOfUnits(form, d->round.op.transpose, &spread));
  if (!wasProbed && spread <= MOST_ERROR && !form->multipliers) PetscFunctionReturn(PETSC_SUCCESS);
  estimator.apply             = SolverEstimateByHalfStep;
  estimator.slack             = PetscMax(estimator.slack, estimator.magnifiesNullSpace ? 1 : MOST_ERROR);
  estimator.amplification     = PetscSqrtReal(estimator.amplification);
  estimator.mostAmplification = estimator.amplification > 0 ? estimator.amplification : estimator.mostAmplification;
  PetscCall(HiddenJudgeAgain(&d->acceptance, estimator, verdict));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factors of the operator give every entry that a direct solver would, and those of a singular system are not unique */
static PetscErrorCode CheckEntries(Driver *d)
{
  const PetscBool isSingular = (PetscBool)(d->acceptance.estimator.isSingular || d->s->amplification.isSingular);
  PetscBool       inverts;

  PetscFunctionBegin;
  PetscCall(SolverInverts(d->round.solver, d->request->op.A, &inverts));
  const PetscBool isDirect = (PetscBool)(inverts && d->iterations > d->since);

  if (d->request->isComponentwise && !isDirect && !isSingular && d->iterations < d->request->limit) PetscCall(EntriesCheck(&d->acceptance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solver that was made for a singular matrix leaves out modes of a regular one, by more than the probe of its half step shows */
static PetscBool HasLostNullSpace(const Driver *d)
{
  const Traits        *traits        = &d->round.solver->traits;
  const Amplification *amplification = &d->s->amplification;
  const PetscBool      wouldFindIt   = (PetscBool)(amplification->probeSteps > 0 && traits->gradientShift == 0);

  return (PetscBool)(traits->masksWeakModes && wouldFindIt && !amplification->isSingular);
}

/*
  An old solver does not see rows that it takes for fixed and that no longer are, and neither does its probe. The true residual does, unless
  a penalty or an empty row has spoilt its scale. Only then are the rows worth three products of their own.
*/
static PetscErrorCode CheckOldSolver(Driver *d, Verdict *verdict)
{
  const Traits *traits  = &d->round.solver->traits;
  Problem      *problem = &d->s->problem;
  PetscReal     excused = 0;

  PetscFunctionBegin;
  *verdict = VERDICT_CONVERGED;
  if (!DriverMayRenew(d)) PetscFunctionReturn(PETSC_SUCCESS);
  if (problem->normal.fixed.anyPenalised || problem->normal.hasEmptyRows) PetscCall(ProblemFollowOperator(problem, PETSC_TRUE));
  /* The factors of a matrix near a resonance magnify rounding by far more than those of the next one would */
  if (traits->isDirect && !traits->isSingular) PetscCall(DriverGetExcusedError(d, &excused));
  if (problem->normal.fixed.released || HasLostNullSpace(d) || excused > 0) *verdict = HiddenRejectSolver(&d->acceptance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Once every column has passed, the modes that the solver may hide and the small entries are still to be seen to */
PetscErrorCode DriverConfirm(Driver *d)
{
  Verdict verdict;

  PetscFunctionBegin;
  while (d->round.isJudged && d->reason > 0 && AcceptanceGetReason(&d->acceptance)) {
    PetscCall(EntriesEndRound(&d->acceptance));
    PetscCall(CheckOldSolver(d, &verdict));
    if (verdict == VERDICT_CONVERGED) PetscCall(HiddenJudgeModes(&d->acceptance, &verdict));
    if (verdict == VERDICT_WANTS_PROBE) PetscCall(RunProbe(d));
    if (verdict == VERDICT_CONVERGED) PetscCall(DriverCheckExcuse(d, &verdict));
    if (verdict == VERDICT_CONVERGED) PetscCall(CheckCancellation(d, &verdict));
    if (verdict == VERDICT_CONVERGED) PetscCall(CheckEntries(d));
    d->reason     = Failed(&d->s->failure) ? KSP_DIVERGED_PC_FAILED : d->isInterrupted ? KSP_DIVERGED_ITS : AcceptanceGetReason(&d->acceptance);
    d->hidesModes = (PetscBool)(verdict == VERDICT_UNFIT);
    if (verdict == VERDICT_CONVERGED) break;
    if (!d->reason && d->iterations >= d->request->limit) d->reason = RequestReasonAtLimit(d->request);
    else if (d->hidesModes) {
      d->reason = KSP_DIVERGED_BREAKDOWN;
      PetscCall(DriverRecover(d));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
