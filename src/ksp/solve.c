#include "ksp/solve.h"
#include "iteration/steps.h"
#include "pc/outer.h"
#include <petsc/private/kspimpl.h>

/* A step knows M^-1 r only for the residual that it starts from, and we take it to fall as r does. A miss would cost a check. */
#define PREDICTION_MARGIN 1.5

static const struct {
  RecurrenceStep step;
  OuterKind      kind;
} accelerations[] = {
    [KSP_TSCSP_ACCELERATION_CG]        = {StepCG, OUTER_NORMAL},
    [KSP_TSCSP_ACCELERATION_CHEBYSHEV] = {StepChebyshev, OUTER_POLYNOMIAL},
    [KSP_TSCSP_ACCELERATION_NONE]      = {StepStationary, OUTER_STATIONARY},
    [KSP_TSCSP_ACCELERATION_COCG]      = {StepCOCG, OUTER_HALF_STEP},
    [KSP_TSCSP_ACCELERATION_AUTO]      = {StepCOCG, OUTER_HALF_STEP},
};

static const RecurrenceStep automaticSteps[] = {[STEP_COCG] = StepCOCG, [STEP_GCR] = StepGCR, [STEP_REFINEMENT] = StepStationary};

/* A program that was written for another solver may set its PC at any time */
static PetscErrorCode GetFamily(KSP ksp, PC_Splitting **family)
{
  OwnPC    *own = &((KSP_TSCSP *)ksp->data)->own;
  PetscBool isOurs;
  PCType    type;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(OwnPCBring(own, pc));
  if (own->awaitsOptions && ksp->setfromoptionscalled && !ksp->skippcsetfromoptions) PetscCall(PCSetFromOptions(pc));
  own->awaitsOptions = PETSC_FALSE;
  PetscCall(PCGetType(pc, &type));
  PetscCall(PetscStrcmp(type, PCTSCSP, &isOurs));
  CheckFor(ksp, isOurs, PETSC_ERR_ARG_INCOMP,
           "-ksp_type tscsp brings its own preconditioner, and cannot work with %s. Leave out -pc_type, or use -ksp_type fgmres", type);
  *family = PCGetFamily(pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPSetUp_TSCSP(KSP ksp)
{
  const KSP_TSCSP *tscsp = (KSP_TSCSP *)ksp->data;
  PC_Splitting    *family;

  PetscFunctionBegin;
  PetscCall(GetFamily(ksp, &family));
  if (family->splitting.state == SETUP_EMPTY) family->splitting.choices.kind = accelerations[tscsp->acceleration].kind;
  family->splitting.choices.namesIteration = (PetscBool)!KSPTSCSPIsAutomatic(tscsp);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPTSCSPPrepare(KSP ksp)
{
  const KSP_TSCSP *tscsp = (KSP_TSCSP *)ksp->data;
  PC_Splitting    *family;

  PetscFunctionBegin;
  PetscCall(GetFamily(ksp, &family));
  PreonlyForget(&family->preonly);
  PetscCall(SplittingPrepareSolve(&family->splitting, accelerations[tscsp->acceleration].kind, (PetscBool)!KSPTSCSPIsAutomatic(tscsp)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a copy of the correction, which its way back to the user's layout may overwrite */
static PetscErrorCode Peek(void *ksp, PetscInt column, Vec x)
{
  const KSP_TSCSP *tscsp = (KSP_TSCSP *)((KSP)ksp)->data;
  const Vec        start = tscsp->round->columns[column].x;
  Columns          copy  = *tscsp->round->solver->columns;

  PetscFunctionBegin;
  if (!tscsp->recurrence.steps) {
    PetscCall(VecCopy(start, x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  copy.z    = (Block){0};
  copy.held = BlockOfColumn(copy.held, column);
  PetscCall(BlockReserve(&copy.z, tscsp->recurrence.z.rows, 1));
  RecurrenceGetCorrection(&tscsp->recurrence, column, copy.z.values);
  PetscCall(ColumnsStore(&copy, 0, x));
  PetscCall(VecAXPY(x, 1, start));
  PetscCall(BlockFree(&copy.z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPBuildSolution_TSCSP(KSP ksp, Vec target, Vec *solution)
{
  KSP_TSCSP *tscsp = (KSP_TSCSP *)ksp->data;

  PetscFunctionBegin;
  if (!target && tscsp->round && !tscsp->built) PetscCall(VecDuplicate(ksp->vec_sol, &tscsp->built));
  if (!target) target = tscsp->round ? tscsp->built : ksp->vec_sol;
  if (solution) *solution = target;
  PetscCall(tscsp->round ? Peek(ksp, 0, target) : VecCopy(ksp->vec_sol, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The true residuals of the open columns. With norms it notes theirs. */
static PetscErrorCode LoadResiduals(Round *round, PetscBool fromZero, PetscBool norms, Vec r)
{
  Columns *columns = round->solver->columns;

  PetscFunctionBegin;
  PetscCall(ColumnsReserve(columns, round->op.transpose, round->count));
  for (PetscInt c = 0; c < round->count; c++) {
    RoundColumn *own      = &round->columns[c];
    const Vec    residual = own->b && fromZero ? own->b : r;

    if (!own->b) PetscCall(VecZeroEntries(r));
    else if (!fromZero) PetscCall(OperatorResidual(round->op, own->b, own->x, r));
    if (norms) PetscCall(VecNorm(residual, NORM_2, &own->norm));
    PetscCall(ColumnsLoad(columns, c, residual));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCorrections(const Round *round, Vec correction)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < round->count; c++) {
    PetscCall(ColumnsStore(round->solver->columns, c, correction));
    PetscCall(VecAXPY(round->columns[c].x, 1, correction));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the residuals that are loaded, with the other unknowns as they are */
static PetscErrorCode SolveFixedRows(const Round *round, Vec work)
{
  PetscFunctionBegin;
  PetscCall(BlockZero(round->solver->columns->z));
  PetscCall(AddCorrections(round, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's monitors know one vector, and are to see each iteration once */
static PetscErrorCode Report(KSP ksp, Round *round, PetscBool *stop)
{
  PetscFunctionBegin;
  ksp->its   = round->earlier + round->steps;
  ksp->rnorm = 0;
  for (PetscInt c = 0; c < round->count; c++) {
    if (!(round->columns[c].norm <= ksp->rnorm) && !isnan(ksp->rnorm)) ksp->rnorm = round->columns[c].norm;
  }
  if (!((KSP_TSCSP *)ksp->data)->isBlock && (round->steps || !round->number)) {
    PetscCall(KSPLogResidualHistory(ksp, ksp->rnorm));
    PetscCall(KSPMonitor(ksp, ksp->its, ksp->rnorm));
  }
  PetscCall(round->report(round->driver, round->steps, stop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ReadNorms(Round *round, const Recurrence *it)
{
  for (PetscInt c = 0; c < round->count; c++) {
    RoundColumn    *own  = &round->columns[c];
    const PetscReal norm = PetscSqrtReal(it->squares[c]), before = it->steps > 1 ? own->norm : own->start, estimate = PetscSqrtReal(it->estimates[c]);

    own->ofSource = it->steps == 1 && round->seesSource ? estimate : -1;
    own->estimate = before > 0 ? PREDICTION_MARGIN * estimate * (norm / before) : 0;
    own->norm     = norm;
  }
  round->steps = it->steps;
}

static PetscErrorCode Step(KSP ksp, Round *round, PetscBool mayResume, Vec work)
{
  KSP_TSCSP           *tscsp   = (KSP_TSCSP *)ksp->data;
  Recurrence          *it      = &tscsp->recurrence;
  Columns             *columns = round->solver->columns;
  const RecurrenceStep step    = round->kind == STEP_NAMED ? accelerations[tscsp->acceleration].step : automaticSteps[round->kind];
  PetscBool            stop, brokeDown = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(LoadResiduals(round, round->fromZero, PETSC_TRUE, work));
  PetscCall(Report(ksp, round, &stop));
  if (stop) PetscFunctionReturn(PETSC_SUCCESS);
  /* The columns of the fixed rows are not those that W and T have, so those rows go first, through the operator */
  if (it->A && (it->system->multipliers || (it->system->fixed.globalCount && !it->transpose))) {
    PetscCall(SolveFixedRows(round, work));
    PetscCall(LoadResiduals(round, PETSC_FALSE, PETSC_FALSE, work));
  }
  PetscCall((mayResume && step == StepCOCG ? RecurrenceResume : RecurrenceStart)(it, columns->r, columns->z));
  for (PetscInt c = 0; c < round->count; c++) round->columns[c].start = PetscSqrtReal(it->squares[c]);
  while (!stop && !brokeDown) {
    PetscCall(step(it));
    brokeDown = (PetscBool)(it->brokeDown || (it->nearlyBrokeDown && round->kind != STEP_NAMED));
    it->steps++;
    ReadNorms(round, it);
    PetscCall(Report(ksp, round, &stop));
  }
  RecurrenceUpdate(it);
  if (step == StepCOCG && !brokeDown) tscsp->resumableBy = round->number + 1;
  PetscCall(AddCorrections(round, work));
  /* Nor are the rows of the slaves, which give the multipliers */
  if (it->A && it->system->multipliers) {
    PetscCall(LoadResiduals(round, PETSC_FALSE, PETSC_FALSE, work));
    PetscCall(SolveFixedRows(round, work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EstimateIfAsked(KSP ksp)
{
  return ksp->calc_sings ? ArnoldiUpdate(&PCGetFamily(ksp->pc)->splitting, &((KSP_TSCSP *)ksp->data)->arnoldi) : PETSC_SUCCESS;
}

/* W and T are faster than the operator. Where they are not quite the same, any later round takes the operator itself. */
static PetscErrorCode Run(void *context, Round *round)
{
  const KSP      ksp   = (KSP)context;
  KSP_TSCSP     *tscsp = (KSP_TSCSP *)ksp->data;
  Recurrence    *it    = &tscsp->recurrence;
  PetscErrorCode error;
  Vec            work;

  PetscFunctionBegin;
  PetscCall(EstimateIfAsked(ksp)); /* the route may have changed the solver */
  const PetscBool onForm    = (PetscBool)(round->formIsOperator && (!round->number || round->solver->columns->system->isExactlySymmetric));
  const PetscBool mayResume = (PetscBool)(round->number && round->number == tscsp->resumableBy && round->setUps == tscsp->knownSetUp && onForm == !it->A);

  RoundSetUpRecurrence(round, onForm, it);
  it->solvesForm = round->formIsOperator;
  it->steps = round->steps = 0;
  if ((!round->formIsOperator && !round->number) || tscsp->knownSetUp != round->setUps) it->bounds[1] = 0;
  tscsp->knownSetUp = round->setUps;
  tscsp->lastKind   = round->kind;
  round->normType   = KSP_NORM_UNPRECONDITIONED;
  round->reason     = KSP_DIVERGED_BREAKDOWN;
  ksp->reason       = KSP_CONVERGED_ITERATING;
  PetscCall(VecDuplicate(round->columns->x, &work));
  tscsp->round = round;
  error        = Step(ksp, round, mayResume, work);
  tscsp->round = NULL;
  PetscCall(VecDestroy(&work));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPTSCSPSolveColumns(KSP ksp, PetscBool isBlock, PetscInt count, const Vec b[], const Vec x[])
{
  KSP_TSCSP      *tscsp     = (KSP_TSCSP *)ksp->data;
  const Iteration iteration = {.run = Run, .peek = Peek, .context = ksp, .isOurs = PETSC_TRUE, .isAutomatic = KSPTSCSPIsAutomatic(tscsp)};

  PetscFunctionBegin;
  tscsp->isBlock       = isBlock;
  tscsp->resumableBy   = 0;
  tscsp->arnoldi.count = 0; /* the operator may change while the PC stays */
  PetscCall(EstimateIfAsked(ksp));
  PetscCall(OuterSolve(ksp, &iteration, isBlock, (PetscBool)(tscsp->tightened && ksp->rtol == DIRECT_RTOL), count, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
