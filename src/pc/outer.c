#include "pc/outer.h"
#include "control/driver.h"
#include "given.h"
#include "pc/apply.h"
#include "pc/preonly.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

/* The KSP itself keeps its solve operation while we stand in for it, so the PC may go at any time */
#define OWN_SOLVE "SplittingOwnSolve_C"

/* The Krylov methods that allow a PC to be nonlinear, and the iterations that ask nothing of it */
#define FLEXIBLE_TYPES    KSPFGMRES, KSPGCR, KSPFCG, KSPFBCGS, KSPFBCGSR, KSPPIPEFGMRES, KSPPIPEGCR, KSPPIPEFCG
#define INDIFFERENT_TYPES KSPPREONLY, KSPNONE, KSPRICHARDSON, KSPCHEBYSHEV

/* As KSPCreate() sets them. That tolerance would call x = 0 the solution of a system in very small units. */
#define DEFAULT_MAX_IT 10000
#define DEFAULT_ATOL   1e-50

typedef PetscErrorCode (*Monitor)(KSP, PetscInt, PetscReal, void *);
typedef PetscErrorCode (*ConvergenceTest)(KSP, PetscInt, PetscReal, KSPConvergedReason *, void *);

/* A KSP during one solve of ours, and what we have to put back */
struct Outer {
  KSP             ksp;
  PetscBool       isBlock;
  PetscBool       usesDefault; /* it is KSPTSCSP, with the relative tolerance that it has set itself */
  PetscBool       normIsOpen;  /* the user has set neither a side nor a norm */
  PetscBool       mayTurn;     /* and the method has both sides */
  ConvergenceTest test;
  Monitor         monitor; /* its first, and their number; or our stand-in, while they are in place */
  PetscInt        monitors;
  Round          *round;
  PetscBool       mishandlesGuess; /* the method may, on the right */
  Vec             rhs, guess;      /* of a round, where the KSP is not to see the user's */
};

static Outer *OuterOf(KSP ksp)
{
  return PCGetFamily(ksp->pc)->guest.outer;
}

static PetscErrorCode CallTest(void *context, PetscInt iterations, PetscReal norm, KSPConvergedReason *reason)
{
  const Outer *outer = (Outer *)context;

  return outer->test(outer->ksp, iterations, norm, reason, outer->ksp->cnvP);
}

static PetscErrorCode BuildSolution(KSP ksp, Vec target, Vec *solution)
{
  PetscFunctionBegin;
  if (target) PetscCall(VecCopy(ksp->vec_sol, target));
  if (solution) *solution = target ? target : ksp->vec_sol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A monitor may ask for the iterate, which the KSP's own method would build from a basis that it does not have */
static PetscErrorCode CallMonitors(void *context, PetscInt iterations, PetscReal norm)
{
  const Outer *outer                           = (Outer *)context;
  const KSP    ksp                             = outer->ksp;
  PetscErrorCode (*const own)(KSP, Vec, Vec *) = ksp->ops->buildsolution;
  PetscErrorCode error;

  PetscFunctionBegin;
  ksp->its   = iterations;
  ksp->rnorm = norm;
  if (outer->isBlock) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPLogResidualHistory(ksp, norm));
  ksp->ops->buildsolution = BuildSolution;
  error                   = KSPMonitor(ksp, iterations, norm);
  ksp->ops->buildsolution = own;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With wanted false, the KSP's own test decides alone */
static PetscErrorCode MakeRequest(Outer *outer, PetscBool wanted, Request *request)
{
  const KSP                     ksp        = outer->ksp;
  const PetscBool               hasOwnTest = (PetscBool)(ksp->converged != KSPConvergedDefault && ksp->converged != KSPLSQRConvergedDefault);
  const KSPConvergedDefaultCtx *test       = hasOwnTest ? NULL : (KSPConvergedDefaultCtx *)ksp->cnvP;

  PetscFunctionBegin;
  *request = (Request){
      .ksp = ksp, .op = {ksp->pc->mat, ksp->transpose_solve}, .hasOwnTest = hasOwnTest, .converged = CallTest, .monitor = CallMonitors, .context = outer};
  request->hasGuess         = (PetscBool)!ksp->guess_zero;
  request->test             = ksp->normtype == KSP_NORM_NONE ? TEST_NONE : hasOwnTest || !wanted ? TEST_KSP : TEST_ACCEPTANCE;
  request->relative         = test && test->initialrtol ? RELATIVE_TO_FIRST : test && test->mininitialrtol ? RELATIVE_TO_SMALLER : RELATIVE_TO_B;
  request->atolIsTrue       = (PetscBool)(outer->normIsOpen || ksp->normtype == KSP_NORM_UNPRECONDITIONED);
  request->leastIterations  = PetscMax(ksp->chknorm + 1, KSPLeastIterations(ksp));
  request->wantsSpectrum    = (PetscBool)(ksp->calc_sings || ksp->calc_ritz);
  request->convergesAtLimit = (PetscBool)(request->test == TEST_NONE || (test && test->convmaxits));
  request->rtol             = ksp->rtol;
  request->atol             = ksp->abstol > DEFAULT_ATOL ? ksp->abstol : 0;
  request->divtol           = ksp->divtol;
  request->limit            = ksp->max_it;
  request->keepsSolver      = ksp->pc->reusepreconditioner;
  /* A test that goes by the first residual would take a guess of ours for the measure of the solve */
  const PetscBool goesByGuess = (PetscBool)(request->relative != RELATIVE_TO_B && (request->hasGuess || !wanted));

  request->mayUseBasis = (PetscBool)(!hasOwnTest && !goesByGuess && !request->wantsSpectrum && ksp->max_it > 0);
  PetscCall(OptionIsGiven((PetscObject)ksp, "-ksp_max_it", &request->limitIsUsers));
  if (ksp->max_it != DEFAULT_MAX_IT) request->limitIsUsers = PETSC_TRUE;
  PetscCall(PetscObjectQueryFunction((PetscObject)ksp->pc, STEP_LISTENER, &request->listener));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Drive(Outer *outer, const Iteration *iteration, PetscBool wanted, PetscInt count, const Vec b[], const Vec x[])
{
  const KSP       ksp    = outer->ksp;
  PC_Splitting   *family = PCGetFamily(ksp->pc);
  Splitting      *s      = &family->splitting;
  const PetscBool raises = ksp->errorifnotconverged;
  Request         request;
  Result          result;
  PetscErrorCode  error;

  PetscFunctionBegin;
  outer->test = ksp->converged;
  PetscCall(MakeRequest(outer, wanted, &request));
  const PetscBool hasNoTolerance = (PetscBool)((outer->usesDefault || family->preonly.usesDefault) && request.atol == 0);

  request.mayProbe        = family->guest.errorProbe;
  request.isComponentwise = family->guest.componentwise == PETSC_BOOL3_UNKNOWN ? hasNoTolerance : PetscBool3ToBool(family->guest.componentwise);
  request.count           = count;
  request.b               = b;
  request.x               = x;
  family->guest.outer     = outer;
  family->guest.isTested  = (PetscBool)(request.test != TEST_NONE);
  /* PETSc's methods would raise an error for a breakdown that a new round mends. KSPSolve() still raises it at the end. */
  ksp->errorifnotconverged = PETSC_FALSE;
  error                    = DriverSolve(s, &request, iteration, &result);
  ksp->errorifnotconverged = raises;
  family->guest.outer      = NULL;
  /* A matrix that a deferred set-up refuses leaves b unlocked, as it would in KSPSetUp() */
  if (error && s->state == SETUP_EMPTY && !outer->isBlock) PetscCall(VecLockReadPop(b[0]));
  PetscCall(error);
  ksp->reason = result.reason;
  ksp->its    = result.iterations;
  if (result.residual >= 0 && ksp->normtype == KSP_NORM_UNPRECONDITIONED) ksp->rnorm = result.residual;
  /* PETSc's own error would not name the cause */
  if (Failed(&s->failure) && !s->failure.announced && raises && !outer->isBlock) s->failure.deferred = s->failure.announced = PETSC_TRUE;
  PetscCall(FailureAnnounce(&s->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OuterSolve(KSP ksp, const Iteration *iteration, PetscBool isBlock, PetscBool usesDefault, PetscInt count, const Vec b[], const Vec x[])
{
  return Drive(&(Outer){.ksp = ksp, .isBlock = isBlock, .usesDefault = usesDefault}, iteration, PETSC_TRUE, count, b, x);
}

/* One of PETSc's methods as an iteration: its solve is a round, and its convergence test the report of each step */
static PetscErrorCode ReportStep(KSP ksp, PetscInt steps, PetscReal norm, KSPConvergedReason *reason, PETSC_UNUSED void *context)
{
  Round    *round = OuterOf(ksp)->round;
  PetscBool stop;

  PetscFunctionBegin;
  /* The round before has logged this iterate */
  if (round->number && !steps && ksp->res_hist && (size_t)ksp->res_hist_len > (size_t)round->earlier + 1) ksp->res_hist_len--;
  round->columns->norm = norm;
  PetscCall(round->report(round->driver, steps, &stop));
  *reason = stop ? KSP_CONVERGED_ITS : KSP_CONVERGED_ITERATING; /* it only ends the round */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SwapMonitors(Outer *outer)
{
  const Outer before = *outer;

  outer->monitor             = outer->ksp->monitor[0];
  outer->monitors            = outer->ksp->numbermonitors;
  outer->ksp->monitor[0]     = before.monitor;
  outer->ksp->numbermonitors = before.monitors;
}

/* The method counts each round from zero, and the user's monitors are to see each iteration of one solve once */
static PetscErrorCode MonitorLaterRound(KSP ksp, PetscInt steps, PetscReal norm, PETSC_UNUSED void *context)
{
  Outer         *outer = OuterOf(ksp);
  PetscErrorCode error;

  PetscFunctionBegin;
  if (!steps) PetscFunctionReturn(PETSC_SUCCESS);
  SwapMonitors(outer);
  error = KSPMonitor(ksp, outer->round->earlier + steps, norm);
  SwapMonitors(outer);
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Peek(void *outer, PETSC_UNUSED PetscInt column, Vec x)
{
  return KSPBuildSolution(((Outer *)outer)->ksp, x, NULL);
}

/*
  A method on the right goes by the true residual. Dirichlet rows of a small scale count for nothing in that, so it would leave their values
  inexact, and their columns, if left in, carry the ratio of the scales into A M^-1. It meets neither if it starts with those values in place.
*/
static PetscErrorCode PutFixedValuesInPlace(KSP ksp, const Round *round)
{
  Columns        *columns      = round->solver->columns;
  const PetscBool transpose    = round->op.transpose;
  const PetscBool dependOnRest = (PetscBool)(transpose && columns->system->fixed.coupled);
  Vec             correction;

  PetscFunctionBegin;
  if (!columns->system->fixed.globalCount || dependOnRest || !round->isJudged) PetscFunctionReturn(PETSC_SUCCESS);
  if (round->fromZero) PetscCall(ColumnsSolveFixedRows(columns, transpose, ksp->vec_rhs, ksp->vec_sol));
  else {
    PetscCall(VecDuplicate(ksp->vec_rhs, &correction));
    PetscCall(OperatorResidual(round->op, round->columns->b, ksp->vec_sol, correction));
    PetscCall(ColumnsSolveFixedRows(columns, transpose, correction, correction));
    PetscCall(VecAXPY(ksp->vec_sol, 1, correction));
    PetscCall(VecDestroy(&correction));
  }
  ksp->guess_zero = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The acceptance test still multiplies by the operator itself. */
static PetscErrorCode SolveWithOwnProduct(KSP ksp, const Round *round)
{
  const PC        pc    = ksp->pc;
  const PetscBool lends = (PetscBool)(round->isJudged && !pc->ops->applyBA && ksp->pc_side != PC_SYMMETRIC);
  PetscErrorCode  error;

  if (lends) pc->ops->applyBA = PCApplyBA_Splitting;
  error = ksp->ops->solve(ksp);
  if (lends) pc->ops->applyBA = NULL;
  return error;
}

static PetscErrorCode RunMethod(void *context, Round *round)
{
  Outer          *outer     = (Outer *)context;
  const KSP       ksp       = outer->ksp;
  const Vec       b         = ksp->vec_rhs;
  const PetscBool renumbers = (PetscBool)(round->number && ksp->numbermonitors);
  PetscBool       keepsGuess;
  PetscErrorCode  error;

  PetscFunctionBegin;
  if (outer->mayTurn && round->side != PC_SIDE_DEFAULT) {
    ksp->pc_side  = round->side;
    ksp->normtype = round->side == PC_RIGHT ? KSP_NORM_UNPRECONDITIONED : KSP_NORM_PRECONDITIONED;
  }
  ksp->guess_zero = round->fromZero; /* KSPSolve() restores it */
  if (ksp->pc_side == PC_RIGHT) PetscCall(PutFixedValuesInPlace(ksp, round));
  /* A copy, since a check within the round overwrites the original */
  const PetscBool takesCorrection = (PetscBool)(outer->mishandlesGuess && ksp->pc_side == PC_RIGHT && !ksp->guess_zero);

  if (round->columns->b != b || takesCorrection) {
    if (!outer->rhs) PetscCall(VecDuplicate(b, &outer->rhs));
    PetscCall(takesCorrection ? OperatorResidual(round->op, round->columns->b, ksp->vec_sol, outer->rhs) : VecCopy(round->columns->b, outer->rhs));
    ksp->vec_rhs = outer->rhs;
  }
  if (takesCorrection) {
    PetscCall(VecDuplicate(b, &outer->guess));
    PetscCall(VecCopy(ksp->vec_sol, outer->guess));
    PetscCall(VecZeroEntries(ksp->vec_sol));
    ksp->guess_zero = PETSC_TRUE;
  }
  outer->round    = round;
  round->normType = ksp->normtype;
  ksp->reason     = KSP_CONVERGED_ITERATING;
  ksp->its        = 0;
  if (ksp->normtype != KSP_NORM_NONE) ksp->converged = ReportStep;
  if (renumbers) SwapMonitors(outer);
  error = SolveWithOwnProduct(ksp, round);
  if (renumbers) SwapMonitors(outer);
  if (ksp->converged == ReportStep) ksp->converged = outer->test;
  ksp->vec_rhs  = b;
  round->steps  = ksp->its;
  round->reason = ksp->reason;
  PetscCall(error);
  if (takesCorrection) PetscCall(VecAXPY(ksp->vec_sol, 1, outer->guess));
  PetscCall(VecDestroy(&outer->guess));
  /* On the right, KSPBCGS keeps a nonzero guess, and adds it to the result of every later solve */
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPBCGS, &keepsGuess));
  if (keepsGuess) PetscTryTypeMethod(ksp, reset);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A side and a norm that the user has left open are ours to choose for this solve */
static PetscErrorCode SolveByMethod(PC_Splitting *family, KSP ksp)
{
  const PCSide      side = ksp->pc_side;
  const KSPNormType norm = ksp->normtype;
  const Vec         b = ksp->vec_rhs, x = ksp->vec_sol;
  Outer             outer     = {.ksp = ksp, .monitor = MonitorLaterRound, .monitors = 1};
  Iteration         iteration = {.run = RunMethod, .context = &outer};
  PetscBool         preonly, estimator, peeksOnRight;
  PetscErrorCode    error;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &iteration.checksWithin, KSPGMRES, KSPFGMRES, KSPLGMRES, KSPRICHARDSON, KSPCG, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &iteration.isMonotone, KSPGMRES, KSPFGMRES, KSPLGMRES, KSPGCR, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPBCGS, &peeksOnRight));
  /* These apply M^-1 to their guess as well as to their correction, so they are given none */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &outer.mishandlesGuess, KSPTFQMR, KSPCGS, KSPTCQMR, ""));
  if (iteration.checksWithin || peeksOnRight || side == PC_LEFT) iteration.peek = Peek;
  /* KSPCHEBYSHEV runs a GMRES for its Ritz values alone, which a second round would lose */
  PetscCall(PetscStrendswith(((PetscObject)ksp)->prefix ? ((PetscObject)ksp)->prefix : "", "esteig_", &estimator));
  const PetscBool wanted = (PetscBool)(family->guest.trueResidual && !(estimator && ksp->calc_sings));

  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &preonly, KSPPREONLY, KSPNONE, ""));
  if (preonly) ksp->normtype = KSP_NORM_NONE; /* whichever it was given, it tests none */
  outer.normIsOpen = (PetscBool)(wanted && ksp->normtype_set == KSP_NORM_DEFAULT && ksp->pc_side_set == PC_SIDE_DEFAULT && ksp->normtype != KSP_NORM_NONE);
  if (outer.normIsOpen) PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &outer.mayTurn, KSPGMRES, KSPLGMRES, KSPBCGS, ""));
  if (outer.normIsOpen && family->splitting.choices.kind == OUTER_STATIONARY) ksp->normtype = KSP_NORM_UNPRECONDITIONED; /* as in the paper */
  error         = Drive(&outer, &iteration, wanted, 1, &b, &x);
  ksp->pc_side  = side;
  ksp->normtype = norm;
  PetscCall(VecDestroy(&outer.rhs));
  PetscCall(VecDestroy(&outer.guess));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc would form a complex matrix from the images of the unit vectors, and report the spectrum of that other operator */
static PetscErrorCode CheckHasMatrix(PC pc)
{
  const Method *method = PCGetFamily(pc)->splitting.choices.method;

  PetscFunctionBegin;
  CheckFor(
      pc, !method->realLinear || !PetscDefined(USE_COMPLEX), PETSC_ERR_SUP,
      "-pc_type %s is linear over the reals only, so in complex arithmetic the preconditioned operator has no matrix, eigenvalues or singular values. Compute them in a real PETSc",
      method->name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCApplyBA_RealLinear(PC pc, PETSC_UNUSED PCSide side, PETSC_UNUSED Vec x, PETSC_UNUSED Vec y, PETSC_UNUSED Vec work)
{
  return CheckHasMatrix(pc);
}

static PetscErrorCode CheckCombination(const Splitting *s, KSP ksp)
{
  const char *type = ((PetscObject)ksp)->type_name;
  PetscBool   tolerant;
  PetscReal   tolerance;
  KSPType     inner;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &tolerant, FLEXIBLE_TYPES, INDIFFERENT_TYPES, ""));
  if (tolerant || Failed(&s->failure)) PetscFunctionReturn(PETSC_SUCCESS);
  CheckFor(ksp, !PetscDefined(USE_COMPLEX) || !s->choices.method->realLinear, PETSC_ERR_ARG_INCOMP,
           "-pc_type %s is linear over the reals only, which breaks %s in complex arithmetic. Use -ksp_type fgmres or richardson, or -pc_type tscsp",
           s->choices.method->name, type);
  PetscCall(SolverGetInnerTolerance(s->route.solver, &tolerance, &inner));
  /* An inner tolerance a hundred times below the outer one does no harm */
  CheckFor(ksp, tolerance <= 0.0101 * ksp->rtol, PETSC_ERR_ARG_INCOMP,
           "An inner %s makes the preconditioner nonlinear, which breaks %s. Use -ksp_type fgmres or tscsp, or -splitting_ksp_type preonly", inner, type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For one of PETSc's methods */
static PetscErrorCode PrepareSolve(Splitting *s, KSP ksp)
{
  PetscBool richardson, chebyshev;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &richardson));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCHEBYSHEV, &chebyshev));
  PetscCall(SplittingPrepareSolve(s, richardson ? OUTER_STATIONARY : chebyshev ? OUTER_POLYNOMIAL : OUTER_KRYLOV, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OuterSetUp(KSP ksp, PC_Splitting **family)
{
  PetscErrorCode (*prepare)(KSP);
  PetscBool hasOperator, preonly;
  PC        pc;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectQueryFunction((PetscObject)ksp, "KSPTSCSPPrepare_C", &prepare));
  *family = PCGetFamily(pc);
  CheckFor(ksp, *family || prepare, PETSC_ERR_ARG_WRONG, "The PC of this KSP is not a splitting preconditioner. Use -pc_type tscsp, or one of its family");
  if (*family && (*family)->guest.outer) PetscFunctionReturn(PETSC_SUCCESS); /* a monitor asks, in the middle of a solve */
  PetscCall(KSPGetOperatorsSet(ksp, NULL, &hasOperator));
  CheckFor(ksp, hasOperator || ksp->dm, PETSC_ERR_ARG_WRONGSTATE, "The KSP has no operators. Call KSPSetOperators() first");
  const KSPConvergedReason reason = ksp->reason; /* of the last solve, which KSPSetUp() forgets */

  PetscCall(KSPSetUp(ksp));
  ksp->reason = reason;
  if (prepare) PetscCall(prepare(ksp));
  *family = PCGetFamily(pc); /* KSPTSCSP may have brought its PC only now */
  if (prepare) PetscFunctionReturn(PETSC_SUCCESS);
  Splitting *s = &(*family)->splitting;

  /* Under KSPPREONLY the PC runs an iteration of its own, and stays set up for that */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &preonly, KSPPREONLY, KSPNONE, ""));
  PetscCall(preonly ? SplittingPrepareSolve(s, s->choices.kind, s->choices.namesIteration) : PrepareSolve(s, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Meet(PC_Splitting *family, KSP ksp)
{
  const PetscBool wantsSpectrum = (PetscBool)(ksp->calc_sings || ksp->calc_ritz || ksp->viewEVExp || ksp->viewPOpExp);
  PetscBool       preonly;

  PetscFunctionBegin;
  if (wantsSpectrum) PetscCall(CheckHasMatrix(family->splitting.pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &preonly, KSPPREONLY, KSPNONE, ""));
  if (preonly) PetscCall(PreonlyIsSolve(family->splitting.pc, &family->preonly.solvesVector));
  if (family->preonly.solvesVector) {
    family->preonly.kspTolerance = ksp->rtol;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PrepareSolve(&family->splitting, ksp));
  PetscCall(CheckCombination(&family->splitting, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutSolveBack(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)ksp, OWN_SOLVE, &ksp->ops->solve));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, OWN_SOLVE, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stands in for the KSP's own solve, once. PETSc has no hook for that, and PCPostSolve() comes after it has announced convergence: too late to check it. */
static PetscErrorCode KSPSolve_Driven(KSP ksp)
{
  PC_Splitting *family = PCGetFamily(ksp->pc);

  PetscFunctionBegin;
  PetscCall(PutSolveBack(ksp));
  PetscCall(family ? SolveByMethod(family, ksp) : ksp->ops->solve(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every solve starts with this call. KSPMatSolve() makes no other before it applies the PC to a block, as it does for KSPPREONLY. */
PetscErrorCode PCSetUpOnBlocks_Splitting(PC pc)
{
  PC_Splitting *family = (PC_Splitting *)pc->data;

  family->guest.isNewSolve = PETSC_TRUE;
  return PreonlyIsSolve(pc, &family->preonly.solvesBlock);
}

PetscErrorCode PCPreSolve_Splitting(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  PC_Splitting *family = (PC_Splitting *)pc->data;
  PetscErrorCode (*prepare)(KSP);

  PetscFunctionBegin;
  PreonlyForget(&family->preonly);
  /* KSPTSCSP goes to the driver by itself */
  PetscCall(PetscObjectQueryFunction((PetscObject)ksp, "KSPTSCSPPrepare_C", &prepare));
  /* PETSc counts the calls that still await PCPostSolve(), and an error must not leave one behind */
  pc->presolvedone--;
  PetscCall(prepare ? prepare(ksp) : Meet(family, ksp));
  pc->presolvedone++;
  if (prepare || family->preonly.solvesVector || ksp->pc != pc || ksp->ops->solve == KSPSolve_Driven) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, OWN_SOLVE, ksp->ops->solve));
  ksp->ops->solve = KSPSolve_Driven;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCPostSolve_Splitting(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  PC_Splitting *family = (PC_Splitting *)pc->data;

  PetscFunctionBegin;
  family->preonly.solvesVector = PETSC_FALSE;
  if (ksp->ops->solve == KSPSolve_Driven) PetscCall(PutSolveBack(ksp));
  PetscCall(FailureRaiseDeferred(&family->splitting.failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}
