#include "ksp/solve.h"
#include "control/supervisor.h"
#include "ksp/steps.h"
#include "ksp/symmetry.h"
#include "method/family.h"
#include "pc/types.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

/* A step knows M^-1 r only for the residual that it starts from, and we take it to fall as r does. A miss would cost a look. */
#define PREDICTION_MARGIN 1.5
#define SAME_RESIDUAL     1e-3 /* relative; two norms that are this near are of one vector but for rounding */

static const struct {
  IterationStep step;
  OuterKind     kind;
} accelerations[] = {
    [KSP_TSCSP_ACCELERATION_CG]        = {StepCG, OUTER_NORMAL},
    [KSP_TSCSP_ACCELERATION_CHEBYSHEV] = {StepChebyshev, OUTER_POLYNOMIAL},
    [KSP_TSCSP_ACCELERATION_NONE]      = {StepStationary, OUTER_STATIONARY},
    [KSP_TSCSP_ACCELERATION_COCG]      = {StepCOCG, OUTER_HALF_STEP},
    [KSP_TSCSP_ACCELERATION_AUTO]      = {StepCOCG, OUTER_HALF_STEP},
};

PetscErrorCode KSPTSCSPFindPC(KSP ksp, OuterKind *kind)
{
  KSP_TSCSP    *tscsp = (KSP_TSCSP *)ksp->data;
  PC_Splitting *family;
  PC            pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  family = PCGetFamily(pc);
  CheckFor(ksp, family && family->splitting.scheme.method == &MethodTSCSP, PETSC_ERR_ARG_INCOMP,
           "-ksp_type tscsp brings its own preconditioner, and cannot work with %s. Leave out -pc_type, or use -ksp_type fgmres", ((PetscObject)pc)->type_name);
  tscsp->splitting           = &family->splitting;
  tscsp->iteration.splitting = &family->splitting;
  tscsp->iteration.scheme    = &family->splitting.scheme;
  *kind                      = accelerations[tscsp->acceleration].kind;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPTSCSPPrepare(KSP ksp)
{
  const KSP_TSCSP *tscsp = (KSP_TSCSP *)ksp->data;
  OuterKind        kind;

  PetscFunctionBegin;
  PetscCall(KSPTSCSPFindPC(ksp, &kind));
  PreonlyForget(&PCGetFamily(ksp->pc)->preonly);
  PetscCall(SplittingPrepare(tscsp->splitting, kind, (PetscBool)!KSPTSCSPIsAutomatic(tscsp)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPBuildSolution_TSCSP(KSP ksp, Vec target, Vec *solution)
{
  KSP_TSCSP       *tscsp = (KSP_TSCSP *)ksp->data;
  const Iteration *it    = &tscsp->iteration;
  Columns          copy;

  PetscFunctionBegin;
  if (!target && it->steps && !tscsp->built) PetscCall(VecDuplicate(ksp->vec_sol, &tscsp->built));
  if (!target) target = it->steps ? tscsp->built : ksp->vec_sol;
  if (solution) *solution = target;
  if (!it->steps) {
    PetscCall(VecCopy(ksp->vec_sol, target));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  copy   = tscsp->splitting->columns;
  copy.z = (Block){0};
  PetscCall(BlockReserve(&copy.z, it->z.rows, 1));
  PetscCall(BlockCopy(BlockOfColumn(it->z, 0), copy.z));
  PetscCall(ColumnsStore(&copy, 0, target));
  PetscCall(VecAXPY(target, 1, ksp->vec_sol));
  PetscCall(BlockFree(&copy.z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The true residuals of the open goals. With norms it notes theirs in the tracks. */
static PetscErrorCode LoadResiduals(Supervisor *sup, PetscBool fromZero, PetscBool norms)
{
  Columns *columns = &sup->splitting->columns;
  Vec      r;

  PetscFunctionBegin;
  PetscCall(ColumnsReserve(columns, sup->stopping.op.transpose, sup->stopping.count));
  PetscCall(StoppingGetWork(&sup->stopping, 0, &r));
  for (PetscInt c = 0; c < sup->stopping.count; c++) {
    const Goal *goal = &sup->stopping.goals[c];

    if (goal->met) PetscCall(VecZeroEntries(r));
    else if (!fromZero) PetscCall(OperatorResidual(sup->stopping.op, GoalRightHandSide(goal), goal->x, r));
    if (norms) PetscCall(VecNorm(fromZero ? goal->b : r, NORM_2, &sup->tracks[c].norm));
    PetscCall(ColumnsLoad(columns, c, fromZero ? goal->b : r));
    sup->tracks[c].estimate = -1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCorrections(Supervisor *sup)
{
  Vec correction;

  PetscFunctionBegin;
  PetscCall(StoppingGetWork(&sup->stopping, 0, &correction));
  for (PetscInt c = 0; c < sup->stopping.count; c++) {
    PetscCall(ColumnsStore(&sup->splitting->columns, c, correction));
    PetscCall(VecAXPY(sup->stopping.goals[c].x, 1, correction));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's monitors know one vector, and are to see each iteration once */
static PetscErrorCode Report(Supervisor *sup, PetscInt steps, PetscBool *stop)
{
  const KSP ksp = sup->ksp;

  PetscFunctionBegin;
  ksp->its   = sup->earlier + steps;
  ksp->rnorm = 0;
  for (PetscInt c = 0; c < sup->stopping.count; c++) {
    if (!(sup->tracks[c].norm <= ksp->rnorm) && !isnan(ksp->rnorm)) ksp->rnorm = sup->tracks[c].norm;
  }
  if (!sup->way.isBlock && (steps || !sup->rounds)) {
    PetscCall(KSPLogResidualHistory(ksp, ksp->rnorm));
    PetscCall(KSPMonitor(ksp, ksp->its, ksp->rnorm));
  }
  PetscCall(SupervisorStep(sup, steps, stop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first step from zero sees M^-1 b itself, but for the fixed rows */
static void ReadNorms(Supervisor *sup, const Iteration *it, PetscBool seesSource)
{
  for (PetscInt c = 0; c < sup->stopping.count; c++) {
    Track          *track = &sup->tracks[c];
    const PetscReal norm = PetscSqrtReal(it->squares[c]), before = it->steps > 1 ? track->norm : track->start, estimate = PetscSqrtReal(it->estimates[c]);

    if (seesSource && estimate > 0) sup->stopping.goals[c].ofB.estimate = estimate;
    track->estimate = before > 0 ? PREDICTION_MARGIN * estimate * (norm / before) : 0;
    track->norm     = norm;
  }
}

/* W and T are faster than the operator. They may not be quite the same, so any later round takes the operator itself. */
static PetscErrorCode ChooseProduct(const Supervisor *sup, KSP_TSCSP *tscsp)
{
  const Splitting *s  = sup->splitting;
  Iteration       *it = &tscsp->iteration;
  PetscBool        same;

  PetscFunctionBegin;
  PetscCall(SystemIsReadFrom(&s->system, s->pc->mat, &same));
  it->A         = same && !sup->rounds ? NULL : s->pc->mat;
  it->transpose = sup->ksp->transpose_solve;
  if (same) it->unsymmetric = it->realLinear = PETSC_FALSE;
  else if (!(s->behind && tscsp->examined == s->setUpCount && !it->unsymmetric)) PetscCall(IterationExamineOperator(it));
  /* The operators of a sweep are alike. Should COCG fail on one, new solvers follow, and the look with them. */
  tscsp->examined = s->behind ? s->setUpCount : 0;
  if ((!same && !sup->rounds) || tscsp->knownSetUp != s->setUpCount) it->bounds[1] = 0;
  if (!sup->rounds || tscsp->knownSetUp != s->setUpCount) tscsp->paused = PETSC_FALSE;
  tscsp->knownSetUp = s->setUpCount;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseStep(Supervisor *sup, KSP_TSCSP *tscsp, IterationStep *step)
{
  Iteration   *it        = &tscsp->iteration;
  const Whole *whole     = &sup->splitting->whole;
  PetscBool    symmetric = (PetscBool)(!it->unsymmetric && !sup->wary), refines;

  PetscFunctionBegin;
  if (KSPTSCSPIsAutomatic(tscsp) && symmetric) PetscCall(IterationHasSymmetricHalf(it, &symmetric));
  /* The operator's own factors need refinement only. A minimised residual would lose the rows of a small scale. */
  PetscCall(WholeIsOf(whole, sup->ksp->pc->mat, &refines));
  refines          = (PetscBool)(refines && !symmetric && !whole->singular && !whole->raised && !sup->wary);
  tscsp->ranSafely = (PetscBool)(KSPTSCSPIsAutomatic(tscsp) && !symmetric && !refines);
  *step            = refines ? StepStationary : tscsp->ranSafely ? StepSafe : accelerations[tscsp->acceleration].step;
  if (tscsp->ranSafely) sup->wary = PETSC_TRUE;
  if (it->unsymmetric && *step == StepCOCG)
    sup->advice = "the operator is not complex symmetric, and COCG needs that. Leave out -ksp_tscsp_acceleration, or use -ksp_type gmres";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  COCG keeps its direction through a first look that has narrowly failed, if the true residual is still that of its recurrence. A restart would
  lose its pace. The tracks have the norms of the true one, and squares those of the other.
*/
static PetscBool MayResume(const Supervisor *sup, const KSP_TSCSP *tscsp)
{
  if (!tscsp->paused || sup->rounds != 1 || !StoppingMissedNarrowly(&sup->stopping)) return PETSC_FALSE;
  for (PetscInt c = 0; c < sup->stopping.count; c++) {
    const PetscReal recurrence = PetscSqrtReal(tscsp->iteration.squares[c]);
    const PetscBool same       = (PetscBool)(PetscAbsReal(sup->tracks[c].norm - recurrence) <= SAME_RESIDUAL * recurrence);

    if (!sup->stopping.goals[c].met && !same) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

static PetscErrorCode Round(Supervisor *sup)
{
  const KSP       ksp      = sup->ksp;
  KSP_TSCSP      *tscsp    = (KSP_TSCSP *)ksp->data;
  Iteration      *it       = &tscsp->iteration;
  Columns        *columns  = &sup->splitting->columns;
  const PetscBool fromZero = (PetscBool)(ksp->guess_zero && !sup->rounds), hasFixedRows = (PetscBool)(columns->system->fixed.globalCount > 0);
  /* In a transposed solve the fixed rows depend on the others */
  const PetscBool seesSource = (PetscBool)(fromZero && !(hasFixedRows && ksp->transpose_solve));
  PetscBool       stop, brokeDown = PETSC_FALSE;
  IterationStep   step = NULL;

  PetscFunctionBegin;
  PetscCall(ChooseProduct(sup, tscsp));
  PetscCall(ChooseStep(sup, tscsp, &step));
  if (sup->judges && !seesSource) PetscCall(StoppingMeasureSources(&sup->stopping));
  PetscCall(LoadResiduals(sup, fromZero, PETSC_TRUE));
  PetscCall(Report(sup, 0, &stop));
  if (stop) PetscFunctionReturn(PETSC_SUCCESS);
  /* The columns of the fixed rows are not those that W and T have, so those rows go first, through the operator */
  if (it->A && hasFixedRows && !ksp->transpose_solve) {
    PetscCall(BlockZero(columns->z));
    PetscCall(AddCorrections(sup));
    PetscCall(LoadResiduals(sup, PETSC_FALSE, PETSC_FALSE));
  }
  it->resumes = (PetscBool)(step == StepCOCG && MayResume(sup, tscsp));
  PetscCall(IterationStart(it, columns->r, columns->z));
  for (PetscInt c = 0; c < sup->stopping.count; c++) sup->tracks[c].start = PetscSqrtReal(it->squares[c]);
  while (!stop && !brokeDown) {
    PetscCall(step(it));
    brokeDown = (PetscBool)(it->brokeDown || (it->nearlyBrokeDown && sup->way.hasSafeRound));
    it->steps++;
    ReadNorms(sup, it, (PetscBool)(seesSource && it->steps == 1));
    PetscCall(Report(sup, it->steps, &stop));
  }
  if (!stop) ksp->reason = KSP_DIVERGED_BREAKDOWN;
  tscsp->paused = (PetscBool)(step == StepCOCG && sup->ending == ENDED_TO_LOOK && !brokeDown);
  it->steps     = 0;
  PetscCall(AddCorrections(sup));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPTSCSPSolveColumns(KSP ksp, PetscBool isBlock, PetscInt count, const Vec b[], const Vec x[])
{
  const KSP_TSCSP *tscsp = (KSP_TSCSP *)ksp->data;
  const Way        way   = {.round = Round, .isBlock = isBlock, .ownsResult = PETSC_TRUE, .hasSafeRound = KSPTSCSPIsAutomatic(tscsp)};
  OuterKind        kind;

  PetscFunctionBegin;
  PetscCall(KSPTSCSPFindPC(ksp, &kind));
  PetscCall(SupervisorSolve(tscsp->splitting, ksp, way, PETSC_TRUE, count, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
