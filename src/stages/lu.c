/* Two stages of LU on the user's matrix as it is: by the best package, and by UMFPACK, whose solves are quicker where the fronts are small. */
#include "subsolve/factor/lu.h"
#include "events.h"
#include "stages/direct.h"
#include "stages/forecast.h"
#include "system/setup.h"

#define UMFPACK_TIME 1.5   /* over that of MUMPS's LU, on a mesh in the plane */
#define COPY_BYTES   120.0 /* for each entry: our copy of the matrix, the package's, and its analysis */
#define PLANE_FACTOR 100   /* entries in a row of the factor, at most, on a mesh in the plane */

typedef struct {
  Lu          lu;
  System      form; /* with no transform, so a column of pairs is one vector of the user's */
  Columns     columns;
  Vec         work[2];
  FactorTest  test;
  PetscObject owner;
} Data;

static PetscErrorCode SolveEach(const Data *data, PetscBool transpose, Block r, Block z)
{
  const PetscScalar *solution;
  PetscScalar       *source;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < r.columns; c++) {
    PetscCall(VecGetArrayWrite(data->work[0], &source));
    PetscCall(PairingScatter(data->form.pairing, MAP2_IDENTITY, BlockColumn(r, c), source));
    PetscCall(VecRestoreArrayWrite(data->work[0], &source));
    PetscCall(LuSolve(&data->lu, transpose, data->work[0], data->work[1]));
    PetscCall(VecGetArrayRead(data->work[1], &solution));
    PetscCall(PairingGather(data->form.pairing, MAP2_IDENTITY, solution, BlockColumn(z, c)));
    PetscCall(VecRestoreArrayRead(data->work[1], &solution));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveTogether(const Data *data, Block r, Block z)
{
  PetscScalar *values[2];
  PetscLayout  rows;
  Mat          dense[2];

  PetscFunctionBegin;
  PetscCall(VecGetLayout(data->work[0], &rows));
  for (int k = 0; k < 2; k++) PetscCall(MallocLarge((size_t)rows->n * r.columns, &values[k]));
  for (PetscInt c = 0; c < r.columns; c++) PetscCall(PairingScatter(data->form.pairing, MAP2_IDENTITY, BlockColumn(r, c), values[0] + (size_t)c * rows->n));
  for (int k = 0; k < 2; k++) PetscCall(MatCreateDense(rows->comm, rows->n, PETSC_DECIDE, rows->N, r.columns, values[k], &dense[k]));
  PetscCall(LuSolveColumns(&data->lu, dense[0], dense[1]));
  for (PetscInt c = 0; c < r.columns; c++) PetscCall(PairingGather(data->form.pairing, MAP2_IDENTITY, values[1] + (size_t)c * rows->n, BlockColumn(z, c)));
  for (int k = 0; k < 2; k++) {
    PetscCall(MatDestroy(&dense[k]));
    PetscCall(PetscFree(values[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(void *context, PetscBool transpose, Block r, Block z)
{
  const Data *data = (Data *)context;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_SubSolve, data->owner, 0, 0, 0));
  PetscCall(r.columns > 1 && LuTakesColumns(&data->lu, transpose) ? SolveTogether(data, r, z) : SolveEach(data, transpose, r, z));
  PetscCall(PetscLogEventEnd(Splitting_SubSolve, data->owner, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(const Solver *solver, char text[], size_t size)
{
  const Lu *lu = &((Data *)solver->data)->lu;

  return TextAppend(text, size, "direct solver: LU by %s%s%s\n", lu->package, lu->toAll ? ", a copy on every rank" : "", DirectDescribeRank(solver));
}

static PetscErrorCode Destroy(Solver *solver)
{
  Data *data = (Data *)solver->data;

  PetscFunctionBegin;
  PetscCall(LuDestroy(&data->lu));
  PetscCall(SystemReset(&data->form));
  PetscCall(ColumnsFree(&data->columns));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&data->work[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The operator is taken to have the pattern of the normal form. NULL if that has none. */
static const Forecast *FindForecast(const Task *task)
{
  const System   *normal   = &task->problem->normal;
  const Forecast *forecast = normal->isPlain            ? &task->problem->symbolicOfMatrix.forecast
                             : SystemHasEntries(normal) ? &normal->pencil.W.pattern->forecast
                                                        : NULL;

  return forecast && forecast->known ? forecast : NULL;
}

/* MUMPS has an estimate of its own, once it has the copies. Other packages are held to the forecast. */
static PetscErrorCode Factor(Task *task, Mat A, LuPlan plan, Data *data, Outcome *outcome)
{
  const Forecast *forecast = FindForecast(task);
  const PetscBool byMumps  = (PetscBool)!strcmp(plan.package, MATSOLVERMUMPS);
  const PetscReal factors  = forecast ? PriceOfFactor(&task->size, forecast, LuKind(task, byMumps)).bytes : 0;
  const PetscReal bytes    = (byMumps ? 0 : factors) + COPY_BYTES * task->size.entries / task->size.ranks;
  LuOutcome       result;

  PetscFunctionBegin;
  PetscCall(TaskCheckMemory(task, (MemoryRequest){.bytes = bytes, .held = data->lu.F ? bytes : 0, .budget = plan.budget, .callsBLAS = PETSC_TRUE}, outcome));
  if (outcome->status != BUILD_OK) {
    outcome->room.needed += byMumps ? factors : 0; /* the user is to be told of all that is missing */
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscLogEventBegin(Splitting_SubSetUp, data->owner, 0, 0, 0));
  PetscCall(LuFactor(data->owner, A, plan, &data->lu, &result));
  PetscCall(PetscLogEventEnd(Splitting_SubSetUp, data->owner, 0, 0, 0));
  *outcome = (Outcome){result == LU_DONE ? BUILD_OK : result == LU_NO_ROOM ? BUILD_NO_MEMORY : BUILD_UNFIT, "has met a zero pivot", data->lu.room};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* UMFPACK has only a warning for a zero pivot, which PETSc drops. Its solves then give NaN, and the test of the factors sees that. */
static PetscErrorCode BuildBy(MatSolverType package, LuChanges changes, Task *task, Solver *solver, Outcome *outcome)
{
  const FactorKind kind  = LuKind(task, (PetscBool)!strcmp(package, MATSOLVERMUMPS));
  const Forecast  *known = FindForecast(task);
  Data            *data;
  Mat              A;

  PetscFunctionBegin;
  PetscCall(DirectCreate(solver, sizeof(Data), Describe, Destroy));
  data                 = (Data *)solver->data;
  data->form.failure   = task->failure;
  data->columns.system = &data->form;
  data->owner          = DirectOwner(task);
  solver->columns      = &data->columns;
  PetscCall(ProblemGetMatrixToFactor(task->problem, &A));
  PetscCall(Factor(task, A, (LuPlan){package, changes, task->choices->memoryBudget}, data, outcome));
  if (outcome->status != BUILD_OK) PetscFunctionReturn(PETSC_SUCCESS);
  const Forecast forecast =
      known ? *known : ForecastFromEntries(&task->size, PetscMax(data->lu.bytes * task->size.ranks / (FACTOR_BYTES * kind.storage), task->size.entries));

  PetscCall(SystemSetUpPlain(&data->form, A));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&data->work[k]));
  PetscCall(MatCreateVecs(A, &data->work[0], &data->work[1]));
  PetscCall(
      DirectSetUp(solver, (Core){Solve, data, MakePair(1, 0), WIDEST_BLOCK}, (PetscBool)(changes.shift > 0), PriceOfFactor(&task->size, &forecast, kind)));
  PetscCall(DirectTestFactors(solver, A, &data->test));
  if (data->test.flaw == FACTORS_NOT_FINITE) outcome->status = BUILD_UNFIT;
  solver->traits.followsOperator = PETSC_TRUE;
  task->setUps++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix that was unsymmetric is not read again, so nothing has looked at its new values */
static PetscErrorCode ExplainFailure(const Task *task, MatSolverType package)
{
  PetscReal norm;
  Mat       A, aij;

  PetscFunctionBegin;
  PetscCall(ProblemGetMatrixToFactor(task->problem, &A));
  PetscCall(MatGetAsAIJ(A, &aij));
  PetscCall(MatNorm(aij, NORM_FROBENIUS, &norm));
  PetscCall(MatDestroy(&aij));
  if (!isfinite(norm)) PetscCall(FailureRecord(task->failure, NOT_FINITE));
  else PetscCall(FailureRecord(task->failure, "the matrix is singular, and %s cannot factor it. Check its assembly and its boundary conditions", package));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Applies(const Task *task, PetscBool *applies)
{
  *applies = (PetscBool)(ChoicesAllowDirect(task->choices) && !task->problem->isThin);
  return PETSC_SUCCESS;
}

static PetscErrorCode GetPrice(Task *task, PetscReal limit, Price *price)
{
  const System *normal = &task->problem->normal;

  PetscFunctionBegin;
  if (!normal->isPlain) PetscCall(TaskPriceFactor(task, normal->pencil.W, LuKind(task, PETSC_TRUE), limit, price));
  else *price = FindForecast(task) ? PriceOfFactor(&task->size, FindForecast(task), LuKind(task, PETSC_TRUE)) : (Price){0};
  DirectLeaveMemoryToMumps(task, price);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors that give no digits may be those of a badly scaled matrix. If equilibrated ones do no better, the solves judge them. */
static PetscErrorCode Build(Task *task, Solver *solver, Outcome *outcome)
{
  const Forecast *forecast = FindForecast(task);
  MatSolverType   package  = LuChoosePackage((PetscBool)(task->size.ranks > 1),
                                          forecast ? task->size.ranks * PriceOfFactor(&task->size, forecast, LuKind(task, PETSC_FALSE)).bytes : PETSC_MAX_REAL);

  PetscFunctionBegin;
  PetscCall(LDLTTellIfMissing(task));
  outcome->status = BUILD_UNFIT;
  if (!task->facts.singular) {
    PetscCall(BuildBy(package, (LuChanges){0}, task, solver, outcome));
    const PetscBool givesNoDigits = (PetscBool)(outcome->status == BUILD_UNFIT || (outcome->status == BUILD_OK && solver->traits.isSingular));

    if (givesNoDigits) PetscCall(BuildBy(package, (LuChanges){.equilibrate = PETSC_TRUE}, task, solver, outcome));
  }
  if (outcome->status == BUILD_UNFIT)
    PetscCall(BuildBy(package, (LuChanges){.equilibrate = PETSC_TRUE, .shift = ShiftOfSingular(PETSC_FALSE)}, task, solver, outcome));
  if (outcome->status == BUILD_UNFIT) PetscCall(ExplainFailure(task, package));
  if (outcome->status == BUILD_NO_MEMORY && task->problem->normal.isPlain)
    PetscCall(FailureRecord(
        task->failure,
        "the matrix is not complex symmetric, and its LU factors do not fit in memory%s. Give its symmetric part as the Pmat of KSPSetOperators(), or use more nodes",
        ROOM_TEXT(outcome->room)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Stage StageLU = {"LU", PETSC_FALSE, Applies, GetPrice, Build, PC_SPLITTING_STAGE_AUTO};

/*
  It serves thin factors that need pivoting, and many solves on a mesh in the plane, for which the stages before it have made the forecast.
  A matrix that is singular, or so badly scaled that it would have to be equilibrated, is left to the other stages.
*/
static PetscErrorCode UmfpackApplies(const Task *task, PetscBool *applies)
{
  const Forecast *forecast = FindForecast(task);
  const PetscBool isOpen   = (PetscBool)(ChoicesAllowDirect(task->choices) && !task->choices->nested->hasMumpsOptions && !task->facts.singular && forecast);
  const PetscBool isPlane  = (PetscBool)(isOpen && task->size.ranks == 1 && forecast->entries <= PLANE_FACTOR * task->size.rows);

  *applies = (PetscBool)(isOpen && (isPlane || task->problem->isUnread) && UmfpackTakes(PriceOfFactor(&task->size, forecast, LuKind(task, PETSC_FALSE)).bytes));
  return PETSC_SUCCESS;
}

static PetscErrorCode UmfpackPrice(Task *task, PETSC_UNUSED PetscReal limit, Price *price)
{
  *price       = PriceOfFactor(&task->size, FindForecast(task), LuKind(task, PETSC_FALSE));
  price->setUp = UMFPACK_TIME * PriceOfFactor(&task->size, FindForecast(task), LuKind(task, PETSC_TRUE)).setUp;
  return PETSC_SUCCESS;
}

static PetscErrorCode UmfpackBuild(Task *task, Solver *solver, Outcome *outcome)
{
  PetscFunctionBegin;
  PetscCall(BuildBy(MATSOLVERUMFPACK, (LuChanges){0}, task, solver, outcome));
  if (outcome->status == BUILD_OK && ((Data *)solver->data)->test.error > NO_MODE_LOST)
    *outcome = (Outcome){.status = BUILD_UNFIT, .why = "gives too few digits"};
  if (outcome->status == BUILD_UNFIT) PetscCall(ExplainFailure(task, MATSOLVERUMFPACK));
  solver->traits.isProvisional = task->problem->isThin;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Stage StageUMFPACK = {"LU by UMFPACK", PETSC_FALSE, UmfpackApplies, UmfpackPrice, UmfpackBuild, PC_SPLITTING_STAGE_AUTO};
