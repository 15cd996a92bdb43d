#include "pc/krylov.h"
#include "control/supervisor.h"
#include "pc/settings.h"
#include <petsc/private/kspimpl.h>

#define NEARLY_THERE 1e-5 /* a larger estimate is still falling from the right, where the round has only run out of digits */

typedef struct {
  Guest   *guest;
  Settings saved;
  Vec      iterate, rhs; /* each is made when first needed */
  /* The KSP's first monitor and their number, while we stand in for them */
  PetscErrorCode (*monitor)(KSP, PetscInt, PetscReal, void *);
  PetscInt monitors;
} Krylov;

static Supervisor *SupervisorOf(KSP ksp)
{
  return PCGetFamily(ksp->pc)->guest.supervisor;
}

static PetscErrorCode ReportStep(KSP ksp, PetscInt steps, PetscReal norm, KSPConvergedReason *reason, PETSC_UNUSED void *context)
{
  Supervisor *sup = SupervisorOf(ksp);
  PetscBool   stop;

  PetscFunctionBegin;
  sup->tracks[0].norm = norm;
  PetscCall(SupervisorStep(sup, steps, &stop));
  *reason = sup->verdict;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SwapMonitors(KSP ksp, Krylov *krylov)
{
  const Krylov before = *krylov;

  krylov->monitor     = ksp->monitor[0];
  krylov->monitors    = ksp->numbermonitors;
  ksp->monitor[0]     = before.monitor;
  ksp->numbermonitors = before.monitors;
}

/* The method counts each round from zero, and the user's monitors are to see one solve */
static PetscErrorCode MonitorLaterRound(KSP ksp, PetscInt steps, PetscReal norm, PETSC_UNUSED void *context)
{
  const Supervisor *sup = SupervisorOf(ksp);
  PetscErrorCode    error;

  PetscFunctionBegin;
  SwapMonitors(ksp, (Krylov *)sup->way.context);
  error = KSPMonitor(ksp, sup->earlier + steps, norm);
  SwapMonitors(ksp, (Krylov *)sup->way.context);
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Peek(Supervisor *sup, Vec *x)
{
  Krylov *krylov = (Krylov *)sup->way.context;

  PetscFunctionBegin;
  if (!krylov->iterate) PetscCall(VecDuplicate(sup->ksp->vec_sol, &krylov->iterate));
  PetscCall(KSPBuildSolution(sup->ksp, krylov->iterate, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next round minimises the norm that is behind. From the left it would also labour at the null space, where that dominates M^-1 r. */
static void Turn(KSP ksp, const Goal *goal)
{
  const PetscBool residualBehind = (PetscBool)(goal->found.residual > goal->target.residual);
  const PetscBool nearlyThere    = (PetscBool)(goal->raw.estimate <= NEARLY_THERE * goal->ofB.estimate && goal->raw.estimate <= 2 * goal->found.estimate);

  if (!residualBehind && !nearlyThere) return;
  SettingsTurn(ksp, residualBehind ? PC_RIGHT : PC_LEFT);
  /* What the KSP's test goes by, in the norm that it now sees */
  ksp->rnorm0 = residualBehind ? PetscMax(goal->ofB.residual, goal->raw.residual) : goal->ofB.estimate;
  ksp->ttol   = residualBehind ? goal->target.residual : goal->target.estimate;
}

static PetscErrorCode PrepareLaterRound(Supervisor *sup)
{
  const KSP   ksp    = sup->ksp;
  const Goal *goal   = sup->stopping.goals;
  Krylov     *krylov = (Krylov *)sup->way.context;

  PetscFunctionBegin;
  ksp->guess_zero = PETSC_FALSE; /* KSPSolve() restores it */
  if (sup->hasTargets && krylov->saved.mayTurn) Turn(ksp, goal);
  if (GoalRightHandSide(goal) == goal->b) PetscFunctionReturn(PETSC_SUCCESS);
  /* A copy, since a look within the round overwrites the goal's */
  if (!krylov->rhs) PetscCall(VecDuplicate(goal->b, &krylov->rhs));
  PetscCall(VecCopy(GoalRightHandSide(goal), krylov->rhs));
  ksp->vec_rhs = krylov->rhs;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Dirichlet columns that were left in carry the ratio of the rows' scales into A M^-1, and a method on the right can lose all its
  digits to that. It never meets those columns if it starts with the Dirichlet values in place.
*/
static PetscErrorCode StartFromDirichletValues(Supervisor *sup)
{
  const KSP       ksp     = sup->ksp;
  Splitting      *s       = sup->splitting;
  const Goal     *goal    = sup->stopping.goals;
  const PetscBool exposed = (PetscBool)(s->system.fixed.coupled && ksp->pc_side == PC_RIGHT && !ksp->transpose_solve);

  PetscFunctionBegin;
  if (!sup->judges || !exposed || !ksp->guess_zero || ((KSPConvergedDefaultCtx *)ksp->cnvP)->initialrtol) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ColumnsReserve(&s->columns, PETSC_FALSE, 1));
  PetscCall(ColumnsSolveFixedRows(&s->columns, goal->b, goal->x));
  ksp->guess_zero = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The start of a sweep misses mostly on its true residual. From the left a method would also labour at any null space. */
static void TurnForStart(const Supervisor *sup)
{
  const Goal     *goal           = sup->stopping.goals;
  const PetscBool residualBehind = (PetscBool)(goal->found.residual > goal->target.residual);

  if (((Krylov *)sup->way.context)->saved.mayTurn && (residualBehind || SplittingSweepIsSingular(sup->splitting))) SettingsTurn(sup->ksp, PC_RIGHT);
}

/* On the right, KSPBCGS keeps a nonzero guess, and adds it to the result of every later solve */
static PetscErrorCode ForgetGuess(KSP ksp)
{
  PetscBool keeps;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPBCGS, &keeps));
  if (keeps) PetscTryTypeMethod(ksp, reset);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Round(Supervisor *sup)
{
  const KSP       ksp       = sup->ksp;
  Krylov         *krylov    = (Krylov *)sup->way.context;
  const PetscBool renumbers = (PetscBool)(sup->earlier && ksp->numbermonitors);
  PetscErrorCode  error;

  PetscFunctionBegin;
  if (!sup->rounds && sup->start.inUse) TurnForStart(sup);
  PetscCall(sup->rounds ? PrepareLaterRound(sup) : StartFromDirichletValues(sup));
  krylov->guest->supervisor = sup;
  if (ksp->normtype != KSP_NORM_NONE) ksp->converged = ReportStep;
  if (renumbers) SwapMonitors(ksp, krylov);
  ksp->its = 0;
  error    = ksp->ops->solve(ksp);
  if (renumbers) SwapMonitors(ksp, krylov);
  if (ksp->converged == ReportStep) ksp->converged = sup->test;
  krylov->guest->supervisor = NULL;
  ksp->vec_rhs              = sup->stopping.goals->b;
  sup->iterations           = sup->earlier + ksp->its;
  PetscCall(error);
  PetscCall(ForgetGuess(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KrylovSolve(PC_Splitting *family, KSP ksp)
{
  Guest         *guest  = &family->guest;
  Krylov         krylov = {.guest = guest, .monitor = MonitorLaterRound, .monitors = 1};
  const Vec      b = ksp->vec_rhs, x = ksp->vec_sol;
  PetscBool      peeks, preonly, estimator;
  PetscErrorCode error;

  PetscFunctionBegin;
  /* In these, KSPBuildSolution() gives what the solve would return if it ended now */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &peeks, KSPGMRES, KSPFGMRES, KSPLGMRES, KSPRICHARDSON, KSPCG, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &preonly, KSPPREONLY, KSPNONE, ""));
  /* KSPCHEBYSHEV runs a GMRES for its Ritz values alone, which a second round would lose */
  PetscCall(PetscStrendswith(((PetscObject)ksp)->prefix ? ((PetscObject)ksp)->prefix : "", "esteig_", &estimator));
  const PetscBool wanted = (PetscBool)(guest->trueResidual && !(estimator && ksp->calc_sings));

  PetscCall(SettingsBorrow(&family->splitting, ksp, wanted, &krylov.saved));
  if (preonly) ksp->normtype = KSP_NORM_NONE; /* whichever it was given, it tests none */
  error = SupervisorSolve(&family->splitting, ksp,
                          (Way){.round = Round, .peek = peeks ? Peek : NULL, .context = &krylov, .atolIsTrue = krylov.saved.normIsOpen}, wanted, 1, &b, &x);
  PetscCall(SettingsReturn(ksp, &krylov.saved));
  PetscCall(VecDestroy(&krylov.iterate));
  PetscCall(VecDestroy(&krylov.rhs));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
