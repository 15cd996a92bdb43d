#include "control/guess.h"

/* The goals that are still open */
typedef struct {
  PetscInt   count;
  Goal     **goals;
  Vec       *b, *x;
  Vec       *given;     /* the user's guesses, or NULL for zero */
  PetscReal *shortfall; /* of those */
} Open;

static PetscErrorCode OpenCreate(const Stopping *stopping, PetscBool fromZero, Open *open)
{
  const PetscInt most = stopping->count;

  PetscFunctionBegin;
  open->count = 0;
  PetscCall(PetscCalloc5(most, &open->goals, most, &open->b, most, &open->x, most, &open->given, most, &open->shortfall));
  for (Goal *goal = stopping->goals; goal < stopping->goals + most; goal++) {
    if (goal->met) continue;
    const PetscInt c = open->count++;

    open->goals[c] = goal;
    open->b[c]     = goal->b;
    open->x[c]     = goal->x;
    if (fromZero) goal->found = (Norms){goal->ofB.residual, -1};
    open->shortfall[c] = GoalShortfall(goal);
    if (fromZero) continue;
    PetscCall(VecDuplicate(goal->x, &open->given[c]));
    PetscCall(VecCopy(goal->x, open->given[c]));
    PetscCall(VecZeroEntries(goal->x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenDestroy(Open *open)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < open->count; c++) PetscCall(VecDestroy(&open->given[c]));
  PetscCall(PetscFree5(open->goals, open->b, open->x, open->given, open->shortfall));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a right-hand side is not zero on the fixed rows */
static PetscErrorCode HasFixedValues(Stopping *stopping, const Open *open, PetscBool *has)
{
  Columns *columns = stopping->columns;

  PetscFunctionBegin;
  *has = PETSC_FALSE;
  if (!columns->system->fixed.globalCount) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ColumnsReserve(columns, stopping->op.transpose, stopping->count));
  for (PetscInt c = 0; c < open->count; c++) {
    PetscCall(ColumnsLoad(columns, 0, open->b[c]));
    for (PetscInt k = 0; k < columns->held.rows; k++) *has = (PetscBool)(*has || PairSize(columns->held.values[k]) > 0);
  }
  PetscCall(ReduceAny(SystemComm(columns->system), has));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves the fixed rows alone, for the other unknowns as they are. The basis has no part in those rows. */
static PetscErrorCode RelaxFixedRows(Splitting *s, Stopping *stopping, const Open *open, PetscBool fromZero)
{
  Vec work;

  PetscFunctionBegin;
  PetscCall(SplittingFollowOperator(s));
  PetscCall(StoppingGetWork(stopping, 0, &work));
  for (PetscInt c = 0; c < open->count; c++) {
    if (!fromZero) PetscCall(OperatorResidual(stopping->op, open->b[c], open->x[c], work));
    PetscCall(ColumnsSolveFixedRows(stopping->columns, fromZero ? open->b[c] : work, work));
    PetscCall(VecAXPY(open->x[c], 1, work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Project(Splitting *s, Stopping *stopping, const Open *open)
{
  const FixedRows *fixed        = &s->system.fixed;
  const PetscBool  dependOnRest = (PetscBool)(fixed->globalCount && fixed->coupled && (fixed->anyPenalised || stopping->op.transpose));
  PetscReal        tolerance    = 1;
  PetscBool        lifted;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < open->count; c++) tolerance = PetscMin(tolerance, open->goals[c]->tolerance);
  PetscCall(HasFixedValues(stopping, open, &lifted));
  if (lifted) PetscCall(RelaxFixedRows(s, stopping, open, PETSC_TRUE));
  PetscCall(ReducedSolve(&s->sweep.reduced, stopping->op, tolerance, (PetscBool)!lifted, open->count, open->b, open->x));
  if (dependOnRest) PetscCall(RelaxFixedRows(s, stopping, open, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the digits that the tolerance asks for, that a start with this shortfall has */
static PetscReal Share(const Goal *goal, PetscReal shortfall)
{
  const PetscReal digits = -PetscLogReal(goal->tolerance);

  if (goal->met) return 1;
  return isnormal(digits) ? PetscClipInterval(1 - PetscLogReal(shortfall) / digits, 0, 1) : 0;
}

/* A start that misses is searched for a null space only if the sweep has met one, since that takes one more M^-1 */
static PetscErrorCode LookPlainly(const Splitting *s, Stopping *stopping, PetscBool *met)
{
  const PetscBool magnifies = stopping->magnifiesNullSpace;

  PetscFunctionBegin;
  stopping->magnifiesNullSpace = (PetscBool)(magnifies && SplittingSweepIsSingular(s));
  PetscCall(StoppingLook(stopping, LOOK_PLAIN, -1, met));
  stopping->magnifiesNullSpace = magnifies;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GuessFromBasis(Splitting *s, Stopping *stopping, PetscBool fromZero, Guess *guess)
{
  Open open;

  PetscFunctionBegin;
  *guess = (Guess){.isZero = fromZero, .share = 1};
  if (!fromZero) {
    PetscCall(SplittingFollowOperator(s));
    PetscCall(LookPlainly(s, stopping, &guess->met));
  }
  if (guess->met) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OpenCreate(stopping, fromZero, &open));
  PetscCall(Project(s, stopping, &open));
  PetscCall(LookPlainly(s, stopping, &guess->met));
  for (PetscInt c = 0; c < open.count; c++) {
    Goal           *goal      = open.goals[c];
    const PetscBool finite    = (PetscBool)(isfinite(goal->found.residual) && isfinite(goal->found.estimate));
    const PetscReal shortfall = finite ? GoalShortfall(goal) : INFINITY;
    /* Any start is better than a guess that is not finite */
    const PetscBool better = (PetscBool)(goal->met || (finite && !(open.shortfall[c] <= shortfall)));

    guess->share    = PetscMin(guess->share, better ? Share(goal, shortfall) : 0);
    goal->metAtOnce = goal->met;
    if (better) guess->isZero = PETSC_FALSE;
    else PetscCall(fromZero ? VecZeroEntries(goal->x) : VecCopy(open.given[c], goal->x));
  }
  PetscCall(OpenDestroy(&open));
  PetscFunctionReturn(PETSC_SUCCESS);
}
