/* The stage of simplicial factors, for W + iT or else for the user's matrix as it is. Each rank holds all of them. */
#include "subsolve/factor/simplicial.h"
#include "events.h"
#include "stages/direct.h"
#include "stages/forecast.h"

/* Pivots, relative to their terms. The first may be a zero in disguise, or follow on a growth of the entries. The second is little more than rounding. */
#define SUSPECT_PIVOT 1e-9
#define LOST_PIVOT    1e-13

typedef struct {
  Simplicial  factors;
  PetscLayout rows;
  Block       gathered; /* a column, on several ranks */
  PetscReal   bytes;    /* that it holds */
  PetscObject owner;
} Data;

/* The forecast for a plain matrix was made when it was read. Where there is none, that is for want of memory or of an ordering. */
static PetscErrorCode Applies(const Task *task, PetscBool *applies)
{
  const Problem  *problem  = task->problem;
  const Forecast *forecast = &problem->symbolicOfMatrix.forecast;
  const Size     *size     = &task->size;
  PetscBool       isOperator;

  PetscFunctionBegin;
  PetscCall(ProblemNormalFormIsToBeFactored(problem, &isOperator));
  *applies = (PetscBool)(ChoicesAllowDirect(task->choices) && !task->choices->nested->hasMumpsOptions && isOperator && !task->facts.singular);
  if (!*applies || problem->isThin) PetscFunctionReturn(PETSC_SUCCESS);
  if (!problem->normal.isPlain) *applies = (PetscBool)(SystemHasEntries(&problem->normal) && CsrMayGather(size->ranks, size->entries));
  else
    *applies =
        (PetscBool)(forecast->known && PriceOfSimplicial(size, forecast, PETSC_FALSE).setUp < PriceOfFactor(size, forecast, LuKind(task, PETSC_TRUE)).setUp);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetPrice(Task *task, PetscReal limit, Price *price)
{
  const SymMatrix W = task->problem->normal.pencil.W;

  PetscFunctionBegin;
  PetscCall(TaskPriceFactor(task, W, CholeskyKind(&task->size), limit, price));
  if (W.pattern->forecast.known) *price = PriceOfSimplicial(&task->size, &W.pattern->forecast, PETSC_TRUE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(void *context, PetscBool transpose, Block r, Block z)
{
  Data           *data    = (Data *)context;
  const PetscBool isWhole = (PetscBool)!data->gathered.values;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_SubSolve, data->owner, 0, 0, 0));
  if (isWhole) PetscCall(SimplicialSolve(&data->factors, transpose, r, z));
  for (PetscInt c = 0; c < r.columns && !isWhole; c++) {
    PetscCall(GatherRows(data->rows, sizeof(Pair), BlockColumn(r, c), data->gathered.values));
    PetscCall(SimplicialSolve(&data->factors, transpose, data->gathered, data->gathered));
    PetscCall(PetscArraycpy(BlockColumn(z, c), data->gathered.values + data->rows->rstart, z.rows));
  }
  PetscCall(PetscLogEventEnd(Splitting_SubSolve, data->owner, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(const Solver *solver, char text[], size_t size)
{
  const Data *data = (Data *)solver->data;
  const char *kind = data->factors.kind == SIMPLICIAL_SYMMETRIC ? "complex LDL^T" : solver->traits.isSymmetric ? "real LDL^T" : "LU";

  return TextAppend(text, size, "direct solver: %s by the simplicial factorisation%s\n", kind, data->gathered.values ? ", a copy on every rank" : "");
}

static PetscErrorCode Destroy(Solver *solver)
{
  Data *data = (Data *)solver->data;

  PetscFunctionBegin;
  PetscCall(SimplicialReset(&data->factors));
  PetscCall(PetscLayoutDestroy(&data->rows));
  PetscCall(BlockFree(&data->gathered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(Task *task, Data *data, Price *price, Outcome *outcome)
{
  const PetscBool isSymmetric = (PetscBool)!task->problem->normal.isPlain;
  Symbolic       *symbolic;
  Csr             A;

  PetscFunctionBegin;
  PetscCall(ProblemAnalyse(task->problem, &A, &symbolic));
  *outcome = (Outcome){.status = BUILD_UNFIT, .why = symbolic->forecast.known ? "needs pivoting" : "has no ordering"};
  if (symbolic->forecast.known) {
    *price = PriceOfSimplicial(&task->size, &symbolic->forecast, isSymmetric);
    PetscCall(TaskCheckMemory(task, (MemoryRequest){.bytes = price->bytes, .held = data->bytes, .budget = task->choices->memoryBudget}, outcome));
  }
  if (outcome->status == BUILD_OK) {
    data->bytes = price->bytes;
    PetscCall(SymbolicComplete(symbolic));
    PetscCall(SimplicialFactor(symbolic, &A, &data->factors));
  }
  PetscCall(CsrDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a strong cancellation the factors need no test on noise, since each solve measures their error. A border has pivots of its own. */
static PetscErrorCode Test(const System *normal, Solver *solver, PetscBool *pass)
{
  PetscReal  negated  = -((Data *)solver->data)->factors.cancellation;
  PetscBool  isAsRead = normal->isPlain; /* which lends its entries as they are now */
  FactorTest test;

  PetscFunctionBegin;
  PetscCall(ReduceMax(SystemComm(normal), 1, &negated)); /* processors of two kinds may round differently */
  const PetscReal cancellation = -negated;

  *pass = (PetscBool)(cancellation >= SUSPECT_PIVOT);
  if (!isAsRead) PetscCall(SystemIsAsRead(normal, &isAsRead));
  if (isAsRead) PetscCall(MatGetVersion(normal->matrix, &solver->traits.factored));
  if (!isAsRead || cancellation == 0 || (*pass && !normal->border.size)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DirectTestFactors(solver, normal->matrix, &test));
  *pass = (PetscBool)(!solver->traits.isSingular && test.flaw == FACTORS_SOUND && (cancellation >= LOST_PIVOT || test.error <= NO_MODE_LOST));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Task *task, Solver *solver, Outcome *outcome)
{
  const System *normal = &task->problem->normal;
  Data         *data;
  Price         price = {0};
  PetscBool     pass  = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(DirectCreate(solver, sizeof(Data), Describe, Destroy));
  data            = (Data *)solver->data;
  solver->columns = &task->problem->columns;
  data->owner     = DirectOwner(task);
  PetscCall(PetscLayoutReference(normal->pairing->rows, &data->rows));
  if (task->size.ranks > 1) PetscCall(BlockReserve(&data->gathered, data->rows->N, 1));
  PetscCall(PetscLogEventBegin(Splitting_SubSetUp, data->owner, 0, 0, 0));
  PetscCall(Factor(task, data, &price, outcome));
  PetscCall(PetscLogEventEnd(Splitting_SubSetUp, data->owner, 0, 0, 0));
  if (outcome->status == BUILD_NO_MEMORY) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DirectSetUp(solver, (Core){Solve, data, MakePair(1, 0), WIDEST_BLOCK}, PETSC_FALSE, price));
  solver->traits.isSymmetric   = (PetscBool)!normal->isPlain;
  solver->traits.isProvisional = PETSC_TRUE;
  if (outcome->status == BUILD_OK) PetscCall(Test(normal, solver, &pass));
  task->setUps += pass;
  if (pass) PetscFunctionReturn(PETSC_SUCCESS);
  outcome->status = BUILD_UNFIT;
  PetscCall(FailureRecord(task->failure, "the matrix is singular, or needs pivoting. Give it the memory for a direct solver that pivots"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Stage StageSimplicial = {"the simplicial factorisation", PETSC_FALSE, Applies, GetPrice, Build, PC_SPLITTING_STAGE_AUTO};
