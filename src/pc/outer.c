/*
  The KSP that solves with us. A PC learns of it only when a solve starts, so that is where the parameters are made to
  suit it, wrong combinations are refused, and the solve is put under supervision.
*/
#include "pc/splitting.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#define WATCH_INTERVAL 50 /* iterations, in which a stationary method must gain 5% */
#define PETSC_RESTART  30
#define LONG_RESTART   100

PetscErrorCode SplittingPrepare(Splitting *s, OuterKind kind)
{
  const OuterKind before = s->outer.kind;

  PetscFunctionBegin;
  s->outer.kind = kind;
  PetscCall(PCSetUp(s->pc));
  if (s->failed) PetscFunctionReturn(PETSC_SUCCESS);
  s->pc->failedreason = PC_NOERROR;
  for (int k = 0; k < s->subsystemCount; k++) s->sub[k].failure[0] = '\0';
  if (s->reuse.stale && (kind == OUTER_STATIONARY || kind == OUTER_POLYNOMIAL)) PetscCall(SplittingRebuild(s));
  else if ((kind == OUTER_STATIONARY) != (before == OUTER_STATIONARY) && !s->method->alwaysEstimates) PetscCall(SplittingBuild(s));
  else if (kind != before) PetscCall(SplittingSetDemand(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingWatch(Splitting *s)
{
  const KSP ksp = s->outer.watched;

  PetscFunctionBegin;
  if (!ksp || ksp->its % WATCH_INTERVAL != 1 || s->pc->failedreason) PetscFunctionReturn(PETSC_SUCCESS);
  if (ksp->its > 2 * WATCH_INTERVAL && s->method->squared && PetscAbsReal(ksp->rnorm - s->outer.watchedNorm) < 0.05 * s->outer.watchedNorm) {
    PetscCall(SplittingReport(
        s, PETSC_TRUE,
        "the stationary iteration stalls, as it does when T or W is singular, or the tolerance is below rounding. Use -ksp_type gmres, or -ksp_type tscsp with -ksp_tscsp_acceleration cg"));
  }
  s->outer.watchedNorm = ksp->rnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingReportStagnation(Splitting *s)
{
  return SplittingReport(
      s, PETSC_FALSE,
      "the true residual stagnates, since the system is singular or too ill-conditioned for the tolerance. Attach its null space with MatSetNullSpace(), or raise -ksp_rtol");
}

static PetscErrorCode CheckCombination(Splitting *s, KSP ksp)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)ksp);
  const char *type = ((PetscObject)ksp)->type_name;
  PetscBool   flexible;
  PetscReal   tolerance = 0;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &flexible, KSPFGMRES, KSPGCR, KSPFCG, KSPFBCGS, KSPFBCGSR, KSPPIPEFGMRES, KSPPIPEGCR, KSPPIPEFCG,
                                      KSPRICHARDSON, KSPCHEBYSHEV, KSPPREONLY, KSPNONE, KSPTSCSP, ""));
  if (flexible) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!PetscDefined(USE_COMPLEX) || !s->method->realLinear, comm, PETSC_ERR_ARG_INCOMP,
             "-pc_type %s is linear over the reals only, which breaks %s in complex arithmetic. Use -ksp_type fgmres or richardson, or -pc_type tscsp",
             s->method->name, type);
  for (int k = 0; k < s->subsystemCount; k++) {
    PetscCall(SubsolveGetNonlinearity(&s->sub[k], &tolerance));
    PetscCheck(tolerance <= 0.0101 * ksp->rtol, comm, PETSC_ERR_ARG_INCOMP,
               "An inner %s makes the preconditioner nonlinear, which breaks %s. Use -ksp_type fgmres or tscsp, or -splitting_ksp_type preonly",
               ((PetscObject)s->sub[k].ksp)->type_name, type);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a good preconditioner the preconditioned residual measures the error, and can be orders of magnitude below the true one */
static PetscErrorCode PreferTrueResidual(KSP ksp)
{
  PetscBool right, left;

  PetscFunctionBegin;
  if (ksp->normtype_set != KSP_NORM_DEFAULT || ksp->pc_side_set != PC_SIDE_DEFAULT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &right, KSPGMRES, KSPLGMRES, KSPBCGS, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &left, KSPRICHARDSON, KSPCG, ""));
  if (right) ksp->pc_side = PC_RIGHT;
  if (right || left) ksp->normtype = KSP_NORM_UNPRECONDITIONED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  An indefinite system outlasts GMRES's default restart, which can double its iterations. A definite one never gets that far
  with factored subsystems, and GMRES allocates its vectors as it needs them. So long a basis has to be reorthogonalised.
*/
static PetscErrorCode LengthenRestart(const Splitting *s, KSP ksp)
{
  const KSPSetUpStage stage = ksp->setupstage;
  PetscBool           suits, given;
  PetscInt            restart;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPGMRES, &suits));
  for (int k = 0; k < s->subsystemCount && suits; k++) PetscCall(SubsolveIsExact(&s->sub[k], &suits));
  if (!suits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGMRESGetRestart(ksp, &restart));
  PetscCall(PetscOptionsHasName(((PetscObject)ksp)->options, ((PetscObject)ksp)->prefix, "-ksp_gmres_restart", &given));
  if (given || restart != PETSC_RESTART) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGMRESSetRestart(ksp, LONG_RESTART));
  PetscCall(ksp->ops->setup(ksp)); /* KSPSetUp() would scale or compute the matrix once more */
  ksp->setupstage = stage;
  PetscCall(PetscOptionsHasName(((PetscObject)ksp)->options, ((PetscObject)ksp)->prefix, "-ksp_gmres_cgs_refinement_type", &given));
  if (!given) PetscCall(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetTrueResidual(KSP ksp, PetscReal *norm)
{
  Vec r;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(ksp->vec_rhs, &r));
  PetscCall(KSP_MatMult(ksp, ksp->pc->mat, ksp->vec_sol, r));
  PetscCall(VecAYPX(r, -1, ksp->vec_rhs));
  PetscCall(VecNorm(r, NORM_2, norm));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Krylov method knows its residual from a recurrence only. If the true one misses the tolerance, go on while that helps. */
static PetscErrorCode Confirm(Splitting *s, KSP ksp, PetscReal *lastNorm, PetscBool *again)
{
  PetscReal norm = 0, rhsNorm;
  PetscBool computesIt;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &computesIt, KSPRICHARDSON, KSPCHEBYSHEV, KSPTSCSP, ""));
  if (!s->trueResidual || computesIt || ksp->normtype != KSP_NORM_UNPRECONDITIONED || ksp->converged != KSPConvergedDefault ||
      ksp->reason == KSP_CONVERGED_ITS || !ksp->its)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetTrueResidual(ksp, &norm));
  if (norm <= ksp->ttol) PetscFunctionReturn(PETSC_SUCCESS);
  *again    = (PetscBool)(norm < *lastNorm / 2);
  *lastNorm = norm;
  PetscCall(VecNorm(ksp->vec_rhs, NORM_2, &rhsNorm));
  if (*again || norm <= ROUNDING_FLOOR * rhsNorm) PetscFunctionReturn(PETSC_SUCCESS);
  ksp->reason = KSP_DIVERGED_BREAKDOWN;
  ksp->rnorm  = norm;
  PetscCall(SplittingReportStagnation(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveInRounds(Splitting *s, KSP ksp)
{
  const PetscInt limit      = ksp->max_it;
  PetscInt       iterations = 0;
  PetscReal      lastNorm   = PETSC_MAX_REAL;
  PetscBool      again      = PETSC_TRUE, preonly, gmres;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPGMRES, &gmres));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &preonly, KSPPREONLY, KSPNONE, ""));
  while (again && !s->failed) {
    PetscErrorCode error;

    again       = PETSC_FALSE;
    ksp->reason = KSP_CONVERGED_ITERATING;
    ksp->max_it = ksp->normtype == KSP_NORM_NONE ? limit : ReuseBudget(&s->reuse, 1, limit - iterations);
    error       = ksp->ops->solve(ksp);
    ksp->max_it = limit;
    PetscCall(error);
    ksp->its = iterations += ksp->its;
    if (ksp->reason > 0) PetscCall(Confirm(s, ksp, &lastNorm, &again));
    else if (s->reuse.stale && iterations < limit && !preonly) {
      if (ksp->reason != KSP_DIVERGED_ITS) PetscCall(VecZeroEntries(ksp->vec_sol));
      PetscCall(ReuseGiveUp(s));
      again = PETSC_TRUE;
    } else if (ksp->reason == KSP_DIVERGED_BREAKDOWN && gmres) PetscCall(SplittingReportStagnation(s));
    if (again && iterations >= limit) {
      ksp->reason = KSP_DIVERGED_ITS;
      again       = PETSC_FALSE;
    }
    ksp->guess_zero = PETSC_FALSE; /* KSPSolve() restores it */
  }
  if (ksp->normtype != KSP_NORM_NONE && !preonly) ReuseRecord(&s->reuse, 1, iterations);
  ksp->its = iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExplainDivergence(Splitting *s, KSP ksp)
{
  const PetscBool blownUp = (PetscBool)(ksp->reason == KSP_DIVERGED_DTOL), slow = (PetscBool)(ksp->reason == KSP_DIVERGED_ITS && ksp->its > WATCH_INTERVAL);
  PetscReal       nonlinearity = 0;
  PetscBool       ours;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPTSCSP, &ours));
  for (int k = 0; k < s->subsystemCount && ours && nonlinearity == 0; k++) PetscCall(SubsolveGetNonlinearity(&s->sub[k], &nonlinearity));
  if ((blownUp || slow) && nonlinearity > 0) {
    PetscCall(SplittingReport(
        s, PETSC_FALSE, "the inner iteration makes the preconditioner too nonlinear for -ksp_type tscsp. Lower -splitting_ksp_rtol, or use -ksp_type fgmres"));
  } else if (blownUp && (s->outer.kind == OUTER_STATIONARY || s->outer.kind == OUTER_POLYNOMIAL)) {
    PetscCall(SplittingReport(
        s, PETSC_FALSE,
        "the iteration diverges: without a Krylov method it needs definite W and T, accurate subsystem solves and a fitting alpha. Use -ksp_type fgmres"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stands in for the KSP's own solve, once. PCPostSolve() would come too late, after PETSc has announced convergence. */
static PetscErrorCode KSPSolve_Supervised(KSP ksp)
{
  Splitting     *s = PCGetSplitting(ksp->pc);
  MatNullSpace   nullSpace;
  PetscErrorCode error;

  PetscFunctionBegin;
  ksp->ops->solve  = s->outer.solve;
  s->outer.watched = s->outer.kind == OUTER_STATIONARY && ksp->normtype != KSP_NORM_NONE ? ksp : NULL;
  error            = SolveInRounds(s, ksp);
  s->outer.watched = NULL;
  PetscCall(error);
  if (s->failed) {
    ksp->reason = KSP_DIVERGED_PC_FAILED;
    PetscCall(VecMarkFailed(ksp->vec_sol));
  }
  PetscCall(ExplainDivergence(s, ksp));
  /* PETSc removes the null space under left preconditioning only */
  PetscCall((ksp->transpose_solve ? MatGetTransposeNullSpace : MatGetNullSpace)(ksp->pc->mat, &nullSpace));
  if (nullSpace && ksp->reason > 0 && ksp->normtype == KSP_NORM_UNPRECONDITIONED) PetscCall(MatNullSpaceRemove(nullSpace, ksp->vec_sol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingMeetOuter(Splitting *s, KSP ksp)
{
  PetscBool richardson, chebyshev, ours, preonly;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &richardson));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCHEBYSHEV, &chebyshev));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPTSCSP, &ours));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &preonly, KSPPREONLY, KSPNONE, ""));
  if (!ours) PetscCall(SplittingPrepare(s, richardson ? OUTER_STATIONARY : chebyshev ? OUTER_POLYNOMIAL : OUTER_KRYLOV));
  else PetscTryMethod(ksp, "KSPTSCSPPrepare_C", (KSP), (ksp));
  if (!s->failed) PetscCall(CheckCombination(s, ksp));
  if (s->trueResidual) PetscCall(PreferTrueResidual(ksp));
  if (s->trueResidual && !s->failed) PetscCall(LengthenRestart(s, ksp));
  /* A program that used to factor has set preonly, and would take one application for the solution */
  if (preonly && !((PetscObject)ksp)->tablevel && !s->outer.warned) {
    PetscCall(SplittingReport(s, PETSC_FALSE, "-ksp_type preonly applies this preconditioner once, and does not solve the system. Use -ksp_type gmres"));
    s->outer.warned = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCPreSolve_Splitting(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  Splitting *s = (Splitting *)pc->data;

  PetscFunctionBegin;
  /* PETSc counts the calls that still await PCPostSolve(), and an error must not leave one behind */
  pc->presolvedone--;
  PetscCall(SplittingMeetOuter(s, ksp));
  pc->presolvedone++;
  if (ksp->pc == pc && ksp->ops->solve != KSPSolve_Supervised) {
    s->outer.solve  = ksp->ops->solve;
    ksp->ops->solve = KSPSolve_Supervised;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
