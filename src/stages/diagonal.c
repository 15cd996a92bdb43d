/* The stage for a well-damped matrix, in which W or T is diagonally dominant. That diagonal is all the preconditioner that it needs. */
#include "stages/forecast.h"
#include "stages/splitting.h"

#define FEWEST_STEPS 100 /* fewer are so cheap that multigrid, which has come first, would be as fast */

/* The amplification of an error is at most the root of the spread over the margin. These keep it within the margin of the acceptance test. */
#define SAFE_MARGIN 0.5
#define SAFE_SPREAD 100

typedef struct {
  const Task *task;
  Pair       *inverses;
  Dominance   dominance;
} Data;

static Cost CostOfStep(const Task *task)
{
  return (Cost){CostOfIteration(&task->size, (PetscBool)(task->choices->kind == OUTER_HALF_STEP)) + 2 * CostOfRealVector(&task->size), 0, 0};
}

static PetscErrorCode Survey(Task *task)
{
  PetscFunctionBegin;
  if (!task->facts.knowsDominance) PetscCall(PencilSurveyDominance(&task->problem->normal.pencil, NULL, &task->facts.dominance));
  task->facts.knowsDominance = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetPrice(Task *task, PetscReal limit, Price *price)
{
  PetscFunctionBegin;
  *price = (Price){.setUp       = CostOfReading(&task->size),
                   .solve       = CostTimes(FEWEST_STEPS, CostOfStep(task), 0),
                   .bytes       = BytesOfMultigrid(&task->size, 0),
                   .hasNoFactor = PETSC_TRUE};
  if (price->setUp + price->solve.column >= limit) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Survey(task));
  TaskPriceSteps(task, PetscMax(DominanceGetSteps(task->facts.dominance), FEWEST_STEPS), CostOfStep(task), price);
  PetscFunctionReturn(PETSC_SUCCESS);
}

KERNEL static PetscErrorCode Apply(void *context, PETSC_UNUSED PetscBool transpose, Block r, Block z)
{
  const Data *data = (Data *)context;

  for (PetscInt c = 0; c < r.columns; c++) {
    const Pair *from = BlockColumn(r, c);
    Pair       *to   = BlockColumn(z, c);

    for (PetscInt i = 0; i < r.rows; i++) to[i] = PairTimes(data->inverses[i], from[i]);
  }
  return PetscLogFlops(6.0 * BlockLength(r));
}

/* M is the diagonal of W, or of iT. Where neither dominates, and the user insists, it has the moduli of W + iT's. */
static PetscErrorCode Update(Solver *solver, PetscBool *fits)
{
  Data         *data   = (Data *)solver->data;
  const Pencil *pencil = &data->task->problem->normal.pencil;

  PetscFunctionBegin;
  *fits = SystemHasEntries(&data->task->problem->normal);
  if (!*fits) PetscFunctionReturn(PETSC_SUCCESS);
  const SymMatrix own           = data->dominance.part ? pencil->T : pencil->W;
  const Pair      inverseOfUnit = data->dominance.part ? MakePair(0, -1) : MakePair(1, 0);

  PetscCall(SolverResetBorder(solver));
  PetscCall(PetscFree(data->inverses));
  PetscCall(PetscMalloc1(own.pattern->rows->n, &data->inverses));
  for (PetscInt i = 0; i < own.pattern->rows->n; i++) {
    const PetscBool dominates = (PetscBool)(data->dominance.margin > 0 && own.diagonal[i] != 0);

    data->inverses[i] = dominates ? inverseOfUnit / own.diagonal[i] : MakePair(1 / PencilRowScale(pencil, i), 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(const Solver *solver, char text[], size_t size)
{
  const Dominance dominance = ((Data *)solver->data)->dominance;

  if (dominance.margin <= 0) return TextAppend(text, size, "preconditioner: the moduli of the diagonal\n");
  return TextAppend(text, size, "preconditioner: the diagonal of %s, which dominates its rows\n", dominance.part ? "T" : "W");
}

static PetscErrorCode Destroy(Solver *solver)
{
  return PetscFree(((Data *)solver->data)->inverses);
}

static PetscBool HidesNoMode(const Task *task)
{
  const Dominance dominance = task->facts.dominance;

  return (PetscBool)(dominance.margin >= SAFE_MARGIN && dominance.spread <= SAFE_SPREAD && !task->problem->normal.scaling.globalCount);
}

static PetscErrorCode Build(Task *task, Solver *solver, Outcome *outcome)
{
  Data     *data = (Data *)solver->data;
  PetscBool fits;

  PetscFunctionBegin;
  PetscCall(Survey(task));
  *outcome = (Outcome){.status = BUILD_DECLINED, .why = "does not dominate its rows"};
  if (task->facts.dominance.margin > 0 || task->choices->stage) PetscCall(SplittingCheckMemory(task, 0, outcome));
  if (outcome->status != BUILD_OK) PetscFunctionReturn(PETSC_SUCCESS);
  if (!data) PetscCall(PetscNew(&data));
  data->task       = task;
  data->dominance  = task->facts.dominance;
  solver->data     = data;
  solver->columns  = &task->problem->columns;
  solver->update   = Update;
  solver->describe = Describe;
  solver->destroy  = Destroy;
  solver->full = solver->half = (Core){Apply, data, MakePair(1, 0), PANEL_PAIRS};
  solver->traits              = (Traits){.isSubstitute  = PETSC_TRUE,
                                         .isLinear      = PETSC_TRUE,
                                         .isSymmetric   = PETSC_TRUE,
                                         .isReplaceable = PETSC_TRUE,
                                         .hidesNoMode   = HidesNoMode(task),
                                         .solvesPerStep = 1,
                                         .stepCost      = CostOfStep(task),
                                         .buildCost     = CostOfProduct(&task->size)};
  PetscCall(Update(solver, &fits));
  task->setUps++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Stage StageDiagonal = {"the diagonal", PETSC_FALSE, SplittingMayBeReplaced, GetPrice, Build, PC_SPLITTING_STAGE_DIAGONAL};
