/* The stage of a direct solver for W + iT: complex LDL^T, or a real one where T is zero. */
#include "events.h"
#include "optional.h"
#include "stages/direct.h"
#include "stages/forecast.h"
#include "subsolve/factor/factor.h"

typedef struct {
  const FactorPackage *package;
  void                *factors;
  Pattern             *pattern; /* that they were analysed for */
  PetscObject          owner;
} Data;

static const FactorPackage *PivotingPackage(const Task *task)
{
  return task->size.isReal && FactorMumps.name ? &FactorMumps : &FactorComplexMumps;
}

static PetscErrorCode Suits(const Task *task, PetscBool *suits)
{
  const Problem *problem = task->problem;

  PetscFunctionBegin;
  PetscCall(ProblemNormalFormIsToBeFactored(problem, suits));
  *suits = (PetscBool)(*suits && ChoicesAllowDirect(task->choices) && !problem->isThin && SystemHasEntries(&problem->normal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Applies(const Task *task, PetscBool *applies)
{
  PetscFunctionBegin;
  PetscCall(Suits(task, applies));
  *applies = (PetscBool)(*applies && PivotingPackage(task)->name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LDLTTellIfMissing(const Task *task)
{
  PetscBool suits;

  PetscFunctionBegin;
  PetscCall(Suits(task, &suits));
  if (suits) PetscCall(TellIfMissing(task->failure->pc, task->size.isReal ? OPTIONAL_REAL_MUMPS : OPTIONAL_COMPLEX_MUMPS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetPrice(Task *task, PetscReal limit, Price *price)
{
  PetscFunctionBegin;
  PetscCall(TaskPriceFactor(task, task->problem->normal.pencil.W, LdltKind(task), limit, price));
  DirectLeaveMemoryToMumps(task, price);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(void *context, PETSC_UNUSED PetscBool transpose, Block r, Block z)
{
  const Data *data = (Data *)context;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_SubSolve, data->owner, 0, 0, 0));
  PetscCall(data->package->solve(data->factors, r, z));
  PetscCall(PetscLogEventEnd(Splitting_SubSolve, data->owner, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(const Solver *solver, char text[], size_t size)
{
  const FactorPackage *package = ((Data *)solver->data)->package;

  return TextAppend(text, size, "direct solver: %s LDL^T by %s%s\n", package == &FactorComplexMumps ? "complex" : "real", package->name,
                    DirectDescribeRank(solver));
}

static PetscErrorCode Destroy(Solver *solver)
{
  Data *data = (Data *)solver->data;

  PetscFunctionBegin;
  if (data->factors) PetscCall(data->package->destroy(data->factors));
  data->factors = NULL;
  PetscCall(PatternDestroy(&data->pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An earlier analysis of the pattern is kept. A shift goes on a copy of W and T. */
static PetscErrorCode Factor(const Task *task, Solver *solver, const FactorPackage *package, PetscBool shifted, FactorOutcome *outcome)
{
  const Pencil *pencil   = &task->problem->normal.pencil;
  Data         *data     = (Data *)solver->data;
  SymMatrix     parts[2] = {pencil->W, pencil->T};

  PetscFunctionBegin;
  if (package != data->package || pencil->W.pattern != data->pattern) {
    PetscCall(Destroy(solver));
    *data = (Data){package, NULL, pencil->W.pattern, DirectOwner(task)};
    data->pattern->references++;
    PetscCall(package->analyse(data->owner, parts, &data->factors));
  }
  for (int k = 0; k < 2 && shifted; k++) {
    PetscCall(SymMatrixCombine(1 - k, pencil->W, k, pencil->T, 0, &parts[k]));
    for (PetscInt i = 0; i < data->pattern->rows->n; i++) parts[k].diagonal[i] *= 1 + ShiftOfSingular(task->hints.constrained);
  }
  PetscCall(package->factor(data->factors, parts, task->choices->memoryBudget, outcome));
  for (int k = 0; k < 2 && shifted; k++) PetscCall(SymMatrixDestroy(&parts[k]));
  if (outcome->error == MAT_FACTOR_OUTMEMORY) PetscCall(Destroy(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's matrix can test the factors only if W + iT is that matrix */
static PetscErrorCode Try(const Task *task, Solver *solver, const FactorPackage *package, PetscBool shifted, Outcome *outcome, FactorFlaw *flaw)
{
  const System *normal = &task->problem->normal;
  FactorKind    kind   = LdltKind(task);
  FactorOutcome result;
  FactorTest    test = {.flaw = FACTORS_SOUND};
  PetscBool     isAsRead;

  PetscFunctionBegin;
  *flaw = FACTORS_SOUND;
  PetscCall(Factor(task, solver, package, shifted, &result));
  outcome->status = result.error == MAT_FACTOR_NOERROR ? BUILD_OK : result.error == MAT_FACTOR_OUTMEMORY ? BUILD_NO_MEMORY : BUILD_UNFIT;
  outcome->room   = result.room;
  if (result.error) PetscFunctionReturn(PETSC_SUCCESS);
  kind.byMumps = (PetscBool)(package != &FactorCholmod);
  PetscCall(DirectSetUp(solver, (Core){Solve, solver->data, MakePair(1, 0), WIDEST_BLOCK}, shifted,
                        PriceOfFactor(&task->size, &normal->pencil.W.pattern->forecast, kind)));
  solver->traits.isSymmetric = PETSC_TRUE;
  PetscCall(SystemIsAsRead(normal, &isAsRead));
  if (isAsRead) PetscCall(DirectTestFactors(solver, normal->matrix, &test));
  *flaw = test.flaw;
  if (*flaw != FACTORS_SOUND) outcome->status = BUILD_UNFIT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CHOLMOD is the faster where it applies, but does not pivot. A zero pivot gets a second try, with a diagonal shift. */
static PetscErrorCode Build(Task *task, Solver *solver, Outcome *outcome)
{
  const PetscBool singular = task->facts.singular;
  FactorFlaw      flaw     = FACTORS_SOUND;

  PetscFunctionBegin;
  if (task->choices->stage) PetscCall(TaskOrderFactor(task, task->problem->normal.pencil.W)); /* else its price has done that */
  PetscCall(SingleTellIfMissing(task));
  PetscCall(DirectCreate(solver, sizeof(Data), Describe, Destroy));
  solver->columns               = &task->problem->columns;
  const PetscBool mayBeDefinite = (PetscBool)(task->size.isReal && !task->facts.indefinite && ((Data *)solver->data)->package != &FactorMumps);

  *outcome = (Outcome){.status = BUILD_UNFIT, .why = "gives no digits"};
  PetscCall(PetscLogEventBegin(Splitting_SubSetUp, DirectOwner(task), 0, 0, 0));
  if (mayBeDefinite && task->size.ranks == 1 && FactorCholmod.name) PetscCall(Try(task, solver, &FactorCholmod, singular, outcome, &flaw));
  if (outcome->status == BUILD_UNFIT && flaw != FACTORS_OF_OTHER_MATRIX) PetscCall(LDLTTellIfMissing(task));
  for (int shifted = singular; shifted <= 1 && outcome->status == BUILD_UNFIT && flaw != FACTORS_OF_OTHER_MATRIX; shifted++)
    PetscCall(Try(task, solver, PivotingPackage(task), (PetscBool)shifted, outcome, &flaw));
  PetscCall(PetscLogEventEnd(Splitting_SubSetUp, DirectOwner(task), 0, 0, 0));
  if (outcome->status == BUILD_UNFIT)
    PetscCall(FailureRecord(task->failure, "the matrix is singular, and LDL^T cannot factor it. Check its assembly and its boundary conditions"));
  task->setUps += outcome->status == BUILD_OK;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Stage StageLDLT = {"LDL^T", PETSC_FALSE, Applies, GetPrice, Build, PC_SPLITTING_STAGE_LDLT};
