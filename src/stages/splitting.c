#include "stages/splitting.h"
#include "events.h"
#include "method/pieces.h"
#include "method/recipe.h"
#include "subsolve/build.h"
#include "subsolve/direct.h"
#include "subsolve/options.h"
#include "subsolve/probe.h"
#include "subsolve/traits.h"
#include "system/symmetry.h"

#define GMRES_VECTORS 30.0 /* PETSc's restart */
#define EVEN_DIAGONAL 10   /* the diagonals of the paper's examples vary by less than this factor */

typedef struct {
  Scheme               scheme;
  Task                *task;
  const SubsolveHints *hints;
  SubsystemBuilder     builder;
  PetscInt             builtFrom[MOST_SUBSYSTEMS + 1]; /* for each nested KSP, the reading of the problem; zero if it has no solver */
} Data;

PetscBool SplittingIsOurChoice(const Task *task)
{
  return (PetscBool)(!task->choices->namesSolver && !task->problem->normal.isPlain && !task->problem->isThin);
}

PetscErrorCode SplittingMayBeReplaced(const Task *task, PetscBool *may)
{
  PetscFunctionBegin;
  PetscCall(ProblemNormalFormIsToBeFactored(task->problem, may));
  const PetscBool isWorthIt = (PetscBool)(task->choices->stage || !SplittingIsSmall(task));

  *may = (PetscBool)(*may && isWorthIt && ChoicesAllowDirect(task->choices) && SplittingIsOurChoice(task) && SystemHasEntries(&task->problem->normal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SplittingIsSmall(const Task *task)
{
  return (PetscBool)(task->size.rows <= (task->choices->factorLimit < 0 ? SMALL_SYSTEM : task->choices->factorLimit));
}

/* Our own cycle is strengthened whoever chose it. Any other solver is left as the user has set it. */
static PetscErrorCode BuildAsNamed(Subsolve *sub)
{
  PetscBool ours;
  PCType    type;

  PetscFunctionBegin;
  PetscCall(PCGetType(SubsolvePC(sub), &type));
  PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "%s, as asked", sub->request == REQUEST_CHOLESKY ? "factored" : type));
  PetscCall(sub->request == REQUEST_CHOLESKY ? SubsolveFactor(sub, PETSC_TRUE) : SubsolveBuildAsItIs(sub));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)SubsolvePC(sub), &ours, PCPAIRAMG, PCPAIRAMS, ""));
  if (ours) PetscCall(SubsolveIsCycle(sub, &sub->polynomial.allowed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildSolver(Data *data, int index, Recipe recipe, const char *flaw[])
{
  Task     *task = data->task;
  Subsolve *sub  = &data->scheme.sub[index];
  SymMatrix H;

  PetscFunctionBegin;
  PetscCall(SubsolveCreate(task->failure, index, sub));
  PetscCall(SchemeComposeMatrix(&data->scheme, index, recipe, &H));
  PetscCall(SubsolveSetMatrix(sub, H, data->hints));
  PetscCall(PetscLogEventBegin(Splitting_SubSetUp, sub->parent, 0, 0, 0));
  PetscCall(SubsolveReadRequest(sub));
  sub->reason[0]        = '\0';
  sub->hasEvenCouplings = PETSC_FALSE;
  if (SubsolveIsEmpty(sub)) PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "it has no unknowns"));
  else PetscCall(sub->request == REQUEST_AUTOMATIC ? data->builder(task, sub, flaw) : BuildAsNamed(sub));
  PetscCall(PetscLogEventEnd(Splitting_SubSetUp, sub->parent, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingCheckMemory(const Task *task, PetscReal density, Outcome *outcome)
{
  const PetscReal basis = task->choices->kind == OUTER_KRYLOV ? GMRES_VECTORS * sizeof(Pair) * task->size.rows / task->size.ranks : 0;

  return TaskCheckMemory(
      task,
      (MemoryRequest){.bytes = BytesOfMultigrid(&task->size, density) + basis, .budget = ChoicesGetBudgetOfIteration(task->choices), .callsBLAS = PETSC_TRUE},
      outcome);
}

/* hypre ends the program if an allocation fails. A factorisation needs more than multigrid, and has a check of its own. */
static PetscErrorCode CheckMemory(const Data *data, const Subsolve *sub, Outcome *outcome)
{
  return SplittingCheckMemory(data->task, sub->request == REQUEST_CHOLESKY ? 0 : data->hints->gradient ? AMS_DENSITY : 1, outcome);
}

static PetscErrorCode BuildSubsystem(Data *data, int index, Recipe recipe, Outcome *outcome)
{
  Task           *task = data->task;
  const Subsolve *sub  = &data->scheme.sub[index];
  PetscBool       done = (PetscBool)(data->builtFrom[index] == task->problem->readings && RecipeEqual(recipe, data->scheme.recipes[index]));
  PetscBool       isOperator;

  PetscFunctionBegin;
  *outcome = (Outcome){.status = BUILD_OK};
  if (done) PetscCall(SubsolveIsCurrent(sub, &done));
  if (done) PetscFunctionReturn(PETSC_SUCCESS);
  if (!data->builtFrom[index]) PetscCall(CheckMemory(data, sub, outcome));
  if (outcome->status != BUILD_OK) PetscFunctionReturn(PETSC_SUCCESS);
  data->builtFrom[index]      = 0;
  data->scheme.recipes[index] = recipe;
  PetscCall(BuildSolver(data, index, recipe, &outcome->why));
  if (sub->provenIndefinite) task->facts.indefinite = PETSC_TRUE;
  PetscCall(ProblemNormalFormIsToBeFactored(task->problem, &isOperator));
  if (sub->singular && isOperator) task->facts.singular = PETSC_TRUE; /* else the operator may yet be regular */
  if (Failed(task->failure)) *outcome = (Outcome){sub->outOfMemory ? BUILD_NO_MEMORY : BUILD_UNFIT, "has failed", sub->room};
  else if (outcome->why) outcome->status = BUILD_UNFIT;
  else data->builtFrom[index] = task->problem->readings;
  task->setUps += outcome->status == BUILD_OK;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pilot matrix that cannot be solved with leaves the parameters at 1, where the subsystems may still work */
static PetscErrorCode ChooseParameters(Data *data, Outcome *outcome)
{
  Scheme         *scheme  = &data->scheme;
  const Method   *method  = scheme->method;
  const PetscBool missing = (PetscBool)(scheme->givenAlpha == 0 || (method->hasOmega && scheme->givenOmega == 0));
  const PetscBool matters = (PetscBool)(method->holdsIdentity || data->task->choices->kind == OUTER_STATIONARY);

  PetscFunctionBegin;
  scheme->alpha       = scheme->givenAlpha > 0 ? scheme->givenAlpha : 1;
  scheme->omega       = scheme->givenOmega > 0 ? scheme->givenOmega : 1;
  scheme->rate        = -1;
  scheme->estimate[0] = '\0';
  if (!missing || !matters || !method->choose || scheme->standIn) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(method->pilots) && !RecipeEqual(method->pilots[k], (Recipe){0}); k++) {
    PetscCall(BuildSubsystem(data, 0, method->pilots[k], outcome));
    if (!Failed(data->task->failure)) {
      if (outcome->status == BUILD_OK) PetscCall(method->choose(scheme));
      break;
    }
    FailureClear(data->task->failure);
    outcome->status = BUILD_OK;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How strong a multigrid cycle has to be, for the method and the iteration around it */
static SubsolveDemand Demand(const Scheme *scheme, OuterKind kind)
{
  if (kind == OUTER_STATIONARY) return DEMAND_STATIONARY;
  if (kind == OUTER_HALF_STEP || !scheme->method->squared) return DEMAND_NONE;
  return kind == OUTER_KRYLOV && scheme->alpha == 1 && !scheme->standIn ? DEMAND_CORRECTED : DEMAND_SQUARED;
}

static PetscErrorCode ApplyMethod(void *scheme, PetscBool transpose, Block r, Block z)
{
  return SchemeApply((Scheme *)scheme, transpose, r, z);
}

static PetscErrorCode ApplyHalfStep(void *scheme, PETSC_UNUSED PetscBool transpose, Block r, Block z)
{
  return SchemeSolveTurned((Scheme *)scheme, r, z);
}

static PetscErrorCode ApplyHalfStepToPanels(void *data, Panels r, Panels z)
{
  return SubsolveApplyToPanels(((Data *)data)->scheme.sub, r, z);
}

static PetscErrorCode SolveSubsystem(void *sub, Block r, Block z)
{
  return SubsolveApply((Subsolve *)sub, r, z);
}

/* An M that holds alpha I depends on the scale of the rows, so W + T estimates the error. Its solver is built when first needed. */
static PetscErrorCode EstimateError(Solver *solver, PetscBool transpose, Block r, Block z)
{
  Data       *data = (Data *)solver->data;
  Task       *task = data->task;
  Subsolve   *sub  = &data->scheme.sub[MOST_SUBSYSTEMS];
  const char *flaw = NULL;

  PetscFunctionBegin;
  if (!data->builtFrom[MOST_SUBSYSTEMS] && !Failed(task->failure)) {
    PetscCall(BuildSolver(data, MOST_SUBSYSTEMS, (Recipe){.w = 1, .t = 1}, &flaw));
    if (flaw) PetscCall(SubsolveFactor(sub, PETSC_TRUE));
    if (Failed(task->failure)) PetscCall(SubsolveReset(sub));
    FailureClear(task->failure);
    data->builtFrom[MOST_SUBSYSTEMS] = task->problem->readings;
  }
  PetscCall(sub->H.pattern ? SubsolveApply(sub, r, z) : SolverApply(solver, transpose, r, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in the paper: a stationary iteration with a given parameter, on a matrix in which no row can hide the others in the residual */
static PetscErrorCode IsPublished(const Data *data, PetscBool *published)
{
  const SymMatrix H           = data->scheme.sub->H;
  PetscReal       extremes[2] = {0, -PETSC_MAX_REAL}; /* the largest, and minus the smallest */

  PetscFunctionBegin;
  *published = (PetscBool)(data->task->choices->kind == OUTER_STATIONARY && data->scheme.givenAlpha > 0 && !data->scheme.system->fixed.globalCount);
  if (!*published) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < H.pattern->rows->n; i++) {
    extremes[0] = PetscMax(extremes[0], H.diagonal[i]);
    extremes[1] = PetscMax(extremes[1], -H.diagonal[i]);
  }
  PetscCall(ReduceMax(H.pattern->rows->comm, 2, extremes));
  *published = (PetscBool)(extremes[0] <= -EVEN_DIAGONAL * extremes[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prepare(Solver *solver)
{
  Data          *data    = (Data *)solver->data;
  const Choices *choices = data->task->choices;
  Subsolve      *sub     = data->scheme.sub;
  Traits        *traits  = &solver->traits;
  PetscBool      takesPanels;
  Symmetry       probed;

  PetscFunctionBegin;
  traits->isLinear    = PETSC_TRUE;
  traits->hidesNoMode = (PetscBool)(!data->scheme.standIn && !data->scheme.method->compose && !choices->V && !solver->estimate);
  for (int k = 0; k < data->scheme.count; k++) {
    SubsolveForgive(&sub[k]);
    if (traits->isLinear) PetscCall(SubsolveIsPlain(&sub[k], &traits->isLinear));
    if (traits->hidesNoMode) PetscCall(SubsolveHidesNoMode(&sub[k], &traits->hidesNoMode));
  }
  PetscCall(SubsolveTakesPanels(sub, &takesPanels));
  solver->halfOnPanels  = takesPanels && !data->scheme.turns.columns ? ApplyHalfStepToPanels : NULL;
  traits->isReplaceable = (PetscBool)(!choices->namesInnerKSP && OuterIsKrylov(choices->kind) && !choices->method->holdsIdentity);
  PetscCall(SubsolveIsKnownSymmetric(sub, &traits->isSymmetric));
  if (traits->isSymmetric || choices->kind != OUTER_HALF_STEP || choices->namesIteration || choices->namesInnerKSP) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SystemGetSolverSymmetry(data->scheme.system, SolveSubsystem, sub, &probed));
  traits->isSymmetric = (PetscBool)!probed.unsymmetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The subsystems stay, and only the products between their solves are with the new W and T */
static PetscErrorCode Update(Solver *solver, PetscBool *fits)
{
  Data *data = (Data *)solver->data;

  PetscFunctionBegin;
  *fits              = (PetscBool)(!data->task->problem->hasNewPattern || (data->scheme.standIn && !data->scheme.system->isPlain));
  data->scheme.stale = PETSC_TRUE;
  solver->sum        = NULL;
  PetscCall(SolverResetBorder(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(const Solver *solver, char text[], size_t size)
{
  const Subsolve *estimator = &solver->scheme->sub[MOST_SUBSYSTEMS];

  PetscFunctionBegin;
  PetscCall(SchemeDescribe(solver->scheme, text, size));
  if (estimator->H.pattern) PetscCall(TextAppend(text, size, "error estimator, W + T: %s\n", estimator->reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Solver *solver)
{
  Scheme *scheme = solver->scheme;

  PetscFunctionBegin;
  for (int k = 0; k <= MOST_SUBSYSTEMS; k++) PetscCall(SubsolveRelease(&scheme->sub[k]));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(scheme->work); k++) PetscCall(BlockFree(&scheme->work[k]));
  PetscCall(SymMatrixDestroy(&scheme->realV));
  PetscCall(BlockFree(&scheme->turns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetTraits(Solver *solver)
{
  const Data     *data   = (Data *)solver->data;
  const Size     *size   = &data->task->size;
  const Subsolve *sub    = data->scheme.sub;
  const PetscBool isHalf = (PetscBool)(data->task->choices->kind == OUTER_HALF_STEP), isWide = (PetscBool)(size->border > NARROW_BORDER);
  Traits         *traits = &solver->traits;
  Price           price;
  RowSums         survey = {0};

  PetscFunctionBegin;
  PetscCall(PriceOfSubsolve(size, sub, &price));
  *traits = (Traits){.isShifted = SubsolveIsShifted(sub), .isSingular = sub->singular, .isSubstitute = data->scheme.method->isSubstitute};
  if (sub->singular && !traits->isShifted) PetscCall(SubsolveSurveyRows(sub, &survey));
  traits->masksWeakModes = (PetscBool)(sub->singular && !survey.balanced);
  traits->squaresErrors  = (PetscBool)(data->scheme.method->squared && !solver->usesHalf && !solver->estimate);
  traits->gradientShift  = data->hints->gradient ? sub->shift : 0;
  traits->solvesPerStep  = SchemeSolvesPerStep(&data->scheme, isHalf);
  traits->stepCost       = CostTimes((isWide ? 2 : 1) * traits->solvesPerStep, price.solve, CostOfIteration(size, isHalf));
  traits->buildCost      = data->scheme.count * price.setUp;
  traits->firstUseCost   = traits->solvesPerStep * CostOfBorder(size, price.solve);
  PetscCall(IsPublished(data, &traits->isPublished));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The border's eigenvalues are 1. Those of TSCSP lie between 1 and 2, and those of its half step on the line from 1 to i, or at 1 if T is zero. */
static void SetOperators(Solver *solver)
{
  Data           *data    = (Data *)solver->data;
  Scheme         *scheme  = &data->scheme;
  const Task     *task    = data->task;
  const OuterKind kind    = task->choices->kind;
  const PetscBool centred = (PetscBool)(scheme->method->centre > 0 && OuterIsKrylov(kind));

  /* Else a product between two solves would annihilate the null space of the core, which the multipliers need */
  scheme->shift    = task->hints.constrained ? scheme->sub->shift : 0;
  solver->full     = (Core){ApplyMethod, scheme, MakePair(centred ? scheme->method->centre : 1, 0), PANEL_PAIRS};
  solver->half     = (Core){ApplyHalfStep, scheme, MakePair(1, task->size.isReal ? 0 : -1), PANEL_PAIRS};
  solver->estimate = scheme->method->holdsIdentity && !scheme->standIn ? EstimateError : NULL;
  solver->sum      = RecipeEqual(scheme->recipes[0], (Recipe){.w = 1, .t = 1}) && !scheme->standIn && !solver->estimate ? &scheme->sub->H : NULL;
  solver->usesHalf = (PetscBool)(kind == OUTER_NORMAL || kind == OUTER_HALF_STEP);
}

PetscErrorCode BuildScheme(Task *task, const Method *method, const SubsolveHints *hints, SubsystemBuilder builder, Solver *solver, Outcome *outcome)
{
  const Choices *choices = task->choices;
  Data          *data    = (Data *)solver->data;
  Recipe         recipes[MOST_SUBSYSTEMS];

  PetscFunctionBegin;
  if (!data) PetscCall(PetscNew(&data));
  Scheme *scheme = &data->scheme;

  PetscCall(SolverResetBorder(solver));
  *solver = (Solver){
      .columns = &task->problem->columns, .scheme = scheme, .data = data, .prepare = Prepare, .update = Update, .describe = Describe, .destroy = Destroy};
  data->task                       = task;
  data->hints                      = hints;
  data->builder                    = builder;
  data->builtFrom[MOST_SUBSYSTEMS] = 0;
  scheme->method                   = method;
  scheme->phase                    = task->facts.waves.phase;
  scheme->system                   = &task->problem->normal;
  scheme->sub                      = choices->nested;
  scheme->givenAlpha               = choices->alpha;
  scheme->givenOmega               = choices->omega;
  scheme->V                        = choices->V;
  scheme->standIn                  = choices->standIn;
  scheme->shift                    = 0;
  scheme->stale = scheme->hasShares = PETSC_FALSE;
  PetscCall(SchemeReadV(scheme));
  PetscCall(ChooseParameters(data, outcome));
  const int count = scheme->method->subsystems(scheme, recipes);

  scheme->count = 0;
  for (int k = 0; k < (scheme->standIn ? 1 : count) && outcome->status == BUILD_OK; k++) PetscCall(BuildSubsystem(data, scheme->count++, recipes[k], outcome));
  if (outcome->status != BUILD_OK) PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < scheme->count; k++) {
    scheme->sub[k].demand = Demand(scheme, choices->kind);
    PetscCall(SubsolveStrengthen(&scheme->sub[k]));
  }
  SetOperators(solver);
  PetscCall(SetTraits(solver));
  PetscCall(Prepare(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}
