/* Two stages of LU on the user's matrix as it is: by the best package, and by UMFPACK, whose solves are quicker where the fronts are small. */
#include "subsolve/factor/lu.h"
#include "events.h"
#include "stages/direct.h"
#include "system/setup.h"

/* Timed beside LDL^T by MUMPS: its LU has twice the operations but runs them faster, and UMFPACK's takes longer again on a mesh in the plane */
#define LU_TIME      1.2
#define UMFPACK_TIME 1.5
#define THIN_FACTOR  100 /* entries in a row of the factor, at most, on a mesh in the plane */

typedef struct {
  Lu          lu;
  System      form; /* with no transform, so a column of pairs is one vector of the user's */
  Columns     columns;
  Vec         work[2];
  PetscObject owner;
} Data;

/* An entry is one real number, a complex one, or a real 2 x 2 block */
static FactorKind Kind(const Task *task, PetscBool byMumps)
{
  const PetscReal reals = PetscDefined(USE_COMPLEX) ? 2 : PairingHasParts(task->problem->normal.pairing) ? 4 : 1;

  return (FactorKind){.flops = LU_TIME * (reals > 1 ? 2 * reals : 1), .storage = 2 * reals, .reads = 2 + reals, .byMumps = byMumps, .isOfOperator = PETSC_TRUE};
}

static PetscErrorCode Solve(void *context, PetscBool transpose, Block r, Block z)
{
  Data              *data = (Data *)context;
  const PetscScalar *solution;
  PetscScalar       *source;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_SubSolve, data->owner, 0, 0, 0));
  for (PetscInt c = 0; c < r.columns; c++) {
    PetscCall(VecGetArrayWrite(data->work[0], &source));
    PetscCall(PairingScatter(data->form.pairing, MAP2_IDENTITY, BlockColumn(r, c), source));
    PetscCall(VecRestoreArrayWrite(data->work[0], &source));
    PetscCall(LuSolve(&data->lu, transpose, data->work[0], data->work[1]));
    PetscCall(VecGetArrayRead(data->work[1], &solution));
    PetscCall(PairingGather(data->form.pairing, MAP2_IDENTITY, solution, BlockColumn(z, c)));
    PetscCall(VecRestoreArrayRead(data->work[1], &solution));
  }
  PetscCall(PetscLogEventEnd(Splitting_SubSolve, data->owner, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(const Solver *solver, char text[], size_t size)
{
  const Lu *lu = &((Data *)solver->data)->lu;

  return TextAppend(text, size, "direct solver: LU by %s%s%s\n", lu->package, lu->toAll ? ", a copy on every rank" : "",
                    solver->traits.isSingular ? "; the matrix is singular" : "");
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

/* The package is the best one if it is NULL */
static PetscErrorCode BuildBy(MatSolverType package, LuChanges changes, Task *task, Solver *solver, Outcome *outcome)
{
  const FactorKind kind    = Kind(task, (PetscBool)!package);
  const Pattern   *pattern = task->problem->normal.pencil.W.pattern;
  const PetscBool  shifted = (PetscBool)(changes.shift > 0);
  LuOutcome        result;
  Data            *data;
  Mat              A;

  PetscFunctionBegin;
  if (solver->data) PetscCall(Destroy(solver));
  else PetscCall(PetscCalloc(sizeof(Data), &solver->data));
  data             = (Data *)solver->data;
  *data            = (Data){.form.failure = task->failure, .columns.system = &data->form, .owner = DirectOwner(task)};
  solver->columns  = &data->columns;
  solver->describe = Describe;
  solver->destroy  = Destroy;
  PetscCall(ProblemGetMatrixToFactor(task->problem, &A));
  PetscCall(PetscLogEventBegin(Splitting_SubSetUp, data->owner, 0, 0, 0));
  PetscCall(LuFactor(data->owner, A, changes, package, &data->lu, &result));
  PetscCall(PetscLogEventEnd(Splitting_SubSetUp, data->owner, 0, 0, 0));
  *outcome = (Outcome){result == LU_DONE ? BUILD_OK : result == LU_NO_ROOM ? BUILD_NO_MEMORY : BUILD_UNFIT, "has met a zero pivot"};
  if (result == LU_ZERO_PIVOT && shifted)
    PetscCall(
        FailureRecord(task->failure, "the matrix is singular, and %s cannot factor it. Check its assembly and its boundary conditions", data->lu.package));
  if (result == LU_NO_ROOM && !pattern)
    PetscCall(FailureRecord(
        task->failure,
        "the matrix is not complex symmetric, and its LU factors do not fit in memory. Give its symmetric part as the Pmat of KSPSetOperators(), or use more nodes"));
  if (result != LU_DONE) PetscFunctionReturn(PETSC_SUCCESS);
  const Forecast forecast =
      pattern && pattern->forecast.known
          ? pattern->forecast
          : ForecastFromEntries(&task->size, PetscMax(data->lu.needs * task->size.ranks / (FACTOR_BYTES * kind.storage), task->size.entries));

  PetscCall(SystemSetUpPlain(&data->form, A));
  PetscCall(MatCreateVecs(A, &data->work[0], &data->work[1]));
  PetscCall(DirectSetUp(solver, (Core){Solve, data, MakePair(1, 0), WIDEST_BLOCK}, shifted, PriceOfFactor(&task->size, &forecast, kind)));
  PetscCall(DirectTestFactors(solver, A, NULL));
  solver->traits.followsOperator = PETSC_TRUE;
  task->setUps++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Applies(const Task *task, PetscBool *applies)
{
  *applies = ChoicesAllowDirect(task->choices);
  return PETSC_SUCCESS;
}

/* The operator is priced as if it had the pattern of W + T. */
static PetscErrorCode GetPrice(Task *task, PetscReal limit, Price *price)
{
  return PriceByAnalysis(&task->size, DirectOwner(task), task->problem->normal.pencil.W, Kind(task, PETSC_TRUE), limit, price);
}

/*
  Factors that give no digits are those of a badly scaled matrix, or of a singular one whose zero pivot is hidden by rounding.
  Without a shift the latter magnify the null space beyond what an iteration can take out again.
*/
static PetscErrorCode Build(Task *task, Solver *solver, Outcome *outcome)
{
  const LuChanges attempts[] = {{0}, {.equilibrate = PETSC_TRUE}, {.equilibrate = PETSC_TRUE, .shift = ShiftOfSingular(PETSC_FALSE)}};
  const size_t    last       = PETSC_STATIC_ARRAY_LENGTH(attempts) - 1;

  PetscFunctionBegin;
  for (size_t k = task->facts.singular ? last : 0; k <= last; k++) {
    PetscCall(BuildBy(NULL, attempts[k], task, solver, outcome));
    const PetscBool givesDigits = (PetscBool)(outcome->status == BUILD_OK && !solver->traits.isSingular);

    if (givesDigits || outcome->status == BUILD_NO_MEMORY) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Stage StageLU = {"LU", PETSC_FALSE, Applies, GetPrice, Build};

/* It does not report a singular matrix, and cannot take one. The stages before it have made the forecast, if a factor may pay. */
static PetscErrorCode UmfpackApplies(const Task *task, PetscBool *applies)
{
  const Pattern  *pattern = task->problem->normal.pencil.W.pattern;
  const PetscBool isThin  = (PetscBool)(pattern && pattern->forecast.known && pattern->forecast.entries <= THIN_FACTOR * task->size.rows);

  *applies = (PetscBool)(PetscDefined(HAVE_SUITESPARSE) && ChoicesAllowDirect(task->choices) && task->size.ranks == 1 && isThin && !task->facts.singular);
  return PETSC_SUCCESS;
}

static PetscErrorCode UmfpackPrice(Task *task, PETSC_UNUSED PetscReal limit, Price *price)
{
  const Forecast *forecast = &task->problem->normal.pencil.W.pattern->forecast;

  *price       = PriceOfFactor(&task->size, forecast, Kind(task, PETSC_FALSE));
  price->setUp = UMFPACK_TIME * PriceOfFactor(&task->size, forecast, Kind(task, PETSC_TRUE)).setUp;
  return PETSC_SUCCESS;
}

static PetscErrorCode UmfpackBuild(Task *task, Solver *solver, Outcome *outcome)
{
  PetscFunctionBegin;
  PetscCall(BuildBy(MATSOLVERUMFPACK, (LuChanges){0}, task, solver, outcome));
  if (outcome->status != BUILD_OK || !solver->traits.isSingular) PetscFunctionReturn(PETSC_SUCCESS);
  *outcome = (Outcome){BUILD_UNFIT, "gives no digits"};
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Stage StageUMFPACK = {"LU by UMFPACK", PETSC_FALSE, UmfpackApplies, UmfpackPrice, UmfpackBuild};
