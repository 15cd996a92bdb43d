/* The part of the driver that changes the solver, the iteration or the starting point of a solve. */
#include "control/driverimpl.h"
#include "control/entries.h"
#include "control/onestep.h"

/* A stationary iteration goes by the true residual. The paper's stop where the estimate is up to 1,600 times the tolerance (Example 2, m = 1024). */
#define STATIONARY_SLACK 20
#define PUBLISHED_SLACK  5000

/* After each set-up */
PetscErrorCode DriverTakeSolver(Driver *d)
{
  Splitting *s = d->s;

  PetscFunctionBegin;
  d->round.solver = s->route.solver;
  d->round.setUps = s->route.task.setUps;
  d->since        = d->iterations;
  d->stepsOfSolve = 0;
  d->usesGCR = d->hidesModes = PETSC_FALSE;
  d->reason                  = Failed(&s->failure) ? KSP_DIVERGED_PC_FAILED : KSP_CONVERGED_ITERATING;
  if (d->reason) PetscFunctionReturn(PETSC_SUCCESS);
  const Traits   *traits     = &d->round.solver->traits;
  const PetscReal slack      = traits->isPublished ? PUBLISHED_SLACK : s->choices.kind == OUTER_STATIONARY ? STATIONARY_SLACK : 1;
  const PetscBool mayProbe   = (PetscBool)(d->round.isJudged && d->request->mayProbe && !traits->isPublished);
  const PetscBool isSingular = (PetscBool)(traits->isSingular && !traits->isProvisional);

  /* The columns of a block are probed for together, at the end. One that has passed with the last solver may have an error that it hid. */
  if (!EntriesArePending(&d->acceptance)) AcceptanceReopen(&d->acceptance);
  if (mayProbe) PetscCall(AmplificationUpdate(&s->amplification, &s->problem, d->round.solver, &s->sweep, SplittingIsOld(s)));
  else s->amplification = (Amplification){0};
  AcceptanceSetEstimator(&d->acceptance, (Estimator){.apply              = SolverEstimateErrors,
                                                     .context            = d->round.solver,
                                                     .slack              = slack * SweepGetTrust(&s->sweep),
                                                     .magnifiesNullSpace = traits->isShifted,
                                                     .isSingular         = (PetscBool)(isSingular || s->problem.normal.hasEmptyRows),
                                                     .amplification      = AmplificationGetKnown(&s->amplification),
                                                     .mostAmplification  = AmplificationGetBound(&s->amplification),
                                                     .mayProbe           = mayProbe});
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Pmat that is newer than its reading is the user's choice, and no fault of the stage */
PetscErrorCode DriverAskRoute(Driver *d, PetscReal steps, PetscBool urgent)
{
  const PetscReal toCome = d->stepsOfSolve * RouteGetCostToCome(&d->s->route, d->round.solver->traits.stepCost, d->request->count);
  PetscBool       isCurrent;

  PetscFunctionBegin;
  d->s->route.task.facts.allowsFewSteps = (PetscBool)(d->request->limit <= MANY_ITERATIONS);
  d->next                               = NO_STAGE;
  d->prospect = (Prospect){DriverWork(d, steps) + toCome, d->request->count, (PetscBool)(urgent || RouteNeedsTooManySteps(&d->s->route))};
  PetscCall(ProblemIsCurrent(&d->s->problem, &isCurrent));
  const PetscBool mayReplace = (PetscBool)(d->round.solver->traits.isReplaceable || d->hidesModes);

  if (isCurrent && d->s->state == SETUP_CURRENT && mayReplace) PetscCall(RouteFindBetter(&d->s->route, d->prospect, &d->next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DriverMove(Driver *d, PetscBool failed)
{
  Route         *route               = &d->s->route;
  const PetscInt columns             = d->request->count + route->call.toCome;
  char           why[MESSAGE_LENGTH] = "";

  PetscFunctionBegin;
  if (d->hidesModes) PetscCall(TextAppend(why, sizeof(why), "does not see some modes of the matrix"));
  else if (failed) PetscCall(TextAppend(why, sizeof(why), "has ended in %s", KSPConvergedReasons[d->reason]));
  else if (RouteNeedsTooManySteps(route)) PetscCall(TextAppend(why, sizeof(why), "needs more iterations than are allowed"));
  else if (route->spent - route->call.spent > d->prospect.work)
    PetscCall(TextAppend(why, sizeof(why), "costs more over %.0f solves", (double)route->solves + columns));
  else if (!d->iterations && (columns > 1 || route->solves > 0))
    PetscCall(TextAppend(why, sizeof(why), "would cost more for %.0f right-hand sides", (double)route->solves + columns));
  else if (!d->iterations) PetscCall(TextAppend(why, sizeof(why), "would cost more, with so wide a border"));
  else PetscCall(TextAppend(why, sizeof(why), "is too slow, after %" PetscInt_FMT " iterations", d->iterations - d->since));
  if (d->iterations > d->since && columns > 1 && !failed) PetscCall(TextAppend(why, sizeof(why), ", for %" PetscInt_FMT " right-hand sides", columns));
  if (d->iterations) RouteRecordWork(route, DriverWork(d, d->iterations - d->since), 0);
  PetscCall(SplittingMove(d->s, d->next, d->prospect, why));
  PetscCall(DriverTakeSolver(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DriverTakesOneStep(const Driver *d, PetscBool *takesStep)
{
  PetscFunctionBegin;
  *takesStep = (PetscBool)(d->iterations == d->since && d->iterations < d->request->limit && isfinite(AcceptanceGetResidual(&d->acceptance)));
  if (*takesStep) PetscCall(OneStepApplies(d->round.solver, d->request, takesStep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solve goes on with another solver or iteration, from its best iterate. New factors always take their step, which costs no more than a check. */
static PetscErrorCode Resume(Driver *d)
{
  PetscBool takesStep;

  PetscFunctionBegin;
  if (Failed(&d->s->failure)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt c = 0; c < d->request->count; c++) PetscCall(BestRestore(&d->best[c], d->round.op, &d->acceptance.columns[c], PETSC_TRUE));
  PetscCall(ProblemFollowOperator(&d->s->problem, PETSC_TRUE));
  PetscCall(DriverTakesOneStep(d, &takesStep));
  if (d->round.isJudged && !takesStep) PetscCall(AcceptanceCheck(&d->acceptance, CHECK_PLAIN));
  d->ending = ENDED_FOR_GOOD;
  d->reason = AcceptanceGetReason(&d->acceptance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartFromZero(Driver *d)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < d->request->count; c++) {
    Column *column = &d->acceptance.columns[c];

    PetscCall(VecDestroy(&d->best[c].x));
    if (!column->accepted) PetscCall(VecZeroEntries(column->x));
  }
  AcceptanceSetEstimator(&d->acceptance, d->acceptance.estimator);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The solver of a singular matrix leaves x as it is in the null space, and in modes that are nearly as weak. A guess or the iterate of another
  solver may be wrong there, or so large that its rounding covers b. The operator's own factors need no guess, and rounding may have kept a
  null space from them. A solve with a low limit is meant to improve its guess, and keeps it.
*/
PetscErrorCode DriverDropPoorGuess(Driver *d)
{
  PetscBool drops, inverts;

  PetscFunctionBegin;
  if (d->reason || !d->round.isJudged || d->request->limit <= MANY_ITERATIONS) PetscFunctionReturn(PETSC_SUCCESS);
  const Traits *traits = &d->round.solver->traits;

  PetscCall(SolverInverts(d->round.solver, d->request->op.A, &inverts));
  drops = (PetscBool)(traits->masksWeakModes || (inverts && !traits->isShifted));
  if (!drops) PetscCall(AcceptanceIsCoveredByNullSpace(&d->acceptance, &drops));
  if (drops) PetscCall(StartFromZero(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Such factors may have left a huge null vector in x */
PetscErrorCode DriverReplaceProvisional(Driver *d)
{
  PetscFunctionBegin;
  PetscCall(SplittingIsOld(d->s) ? SplittingRenew(d->s) : SplittingReplaceProvisional(d->s));
  PetscCall(DriverTakeSolver(d));
  PetscCall(d->iterations ? StartFromZero(d) : DriverDropPoorGuess(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Simplicial factors that the route has chosen by their price are replaced as any other solver is */
static PetscErrorCode HasReplacement(const Driver *d, PetscBool *has)
{
  const Solver *solver = d->round.solver;

  PetscFunctionBegin;
  PetscCall(ProblemIsCurrent(&d->s->problem, has));
  *has = (PetscBool)(*has && (d->s->problem.isThin || SolverIsDoubtful(solver)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A round has failed, or cost too much. First we take back what the sweep has brought, then we try GCR, and then the route. */
PetscErrorCode DriverRecover(Driver *d)
{
  const PetscBool failed         = (PetscBool)(d->reason < 0);
  const PetscBool dropsGuess     = (PetscBool)(d->guess.isProjected && (failed || (d->ending == ENDED_TO_RENEW && d->guess.isSingular)));
  PetscBool       hasReplacement = PETSC_FALSE;

  PetscFunctionBegin;
  if (failed && !Failed(&d->s->failure)) PetscCall(HasReplacement(d, &hasReplacement));
  d->guess.budget = 0;
  if (DriverMayRenew(d) || dropsGuess) {
    if (dropsGuess) PetscCall(GuessDrop(&d->guess, &d->s->sweep));
    if (dropsGuess) PetscCall(StartFromZero(d));
    if (DriverMayRenew(d)) d->guess.record.oldSteps = d->iterations;
    if (DriverMayRenew(d)) PetscCall(SplittingRenew(d->s));
    PetscCall(DriverTakeSolver(d));
    PetscCall(DriverDropPoorGuess(d));
  } else if (failed && ((!d->iterations && !d->hidesModes) || Failed(&d->s->failure)))
    PetscFunctionReturn(PETSC_SUCCESS); /* before the first step it is the data that are at fault */
  else if (hasReplacement) PetscCall(DriverReplaceProvisional(d));
  else if (failed && !d->hidesModes && d->iteration->isAutomatic && d->round.kind != STEP_GCR) {
    d->usesGCR             = PETSC_TRUE;
    d->acceptance.setbacks = 0;
  } else {
    if (failed) PetscCall(DriverAskRoute(d, 0, PETSC_TRUE));
    if (d->next == NO_STAGE) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(DriverMove(d, failed));
    PetscCall(DriverDropPoorGuess(d));
  }
  PetscCall(Resume(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}
