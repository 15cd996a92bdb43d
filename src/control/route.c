#include "control/route.h"
#include "algebra/room.h"

#define NOT_WORTH_MOVING 3e7 /* some hundredths of a second: a small system stays where it is, and so gives the same counts in every solve */
#define RETRY_SHARE      0.1 /* of the work on later values, that may go into trying the cheap stages again */

/*
  The share that counts of the work that is left for many columns. Beside a factorisation, a cycle takes its price on one machine and half of
  that on another. This is about their geometric mean.
*/
#define CAUTION 0.65

#define BIT(stage) (1U << (unsigned)(stage))

static PetscErrorCode IsOpen(const Route *route, int stage, PetscBool *open)
{
  const PCSplittingStage named = route->task.choices->stage;

  PetscFunctionBegin;
  *open = PETSC_FALSE;
  if (!(route->ruledOut & BIT(stage)) && (!named || named == route->stages[stage]->named)) PetscCall(route->stages[stage]->applies(&route->task, open));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindFirst(const Route *route, int *first)
{
  PetscBool open = PETSC_FALSE;

  PetscFunctionBegin;
  *first = NO_STAGE;
  for (int k = 0; route->stages[k] && !open; k++) {
    PetscCall(IsOpen(route, k, &open));
    if (open) *first = k;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Note(Route *route, int stage, const char why[])
{
  PetscFunctionBegin;
  PetscCall(TextAppend(route->history, MESSAGE_LENGTH, "%s%s %s", route->history[0] ? "; " : "", route->stages[stage]->name, why));
  PetscCall(PetscInfo(route->task.failure->pc, "Route: %s %s\n", route->stages[stage]->name, why));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first lack on these values is kept, since later stages need more */
static void NoteLack(Route *route, Room room)
{
  route->task.facts.lacksMemory = PETSC_TRUE;
  if (RoomSuffices(route->lacked)) route->lacked = room;
}

/* The user is told once */
static PetscErrorCode TellOfMemory(Route *route)
{
  PetscFunctionBegin;
  if (!route->toldOfMemory)
    PetscCall(TellUser(route->task.failure->pc,
                       "a factorisation would be faster, but does not fit in memory%s, so the solve keeps iterating. Give it more memory, or more nodes",
                       ROOM_TEXT(route->lacked)));
  route->toldOfMemory = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the solves of earlier calls on these values, and for the rest of this one */
static PetscReal TotalWork(const Route *route, Price price, Prospect prospect)
{
  const PetscReal batches = (route->solves - route->call.solves) / prospect.columns + 1;

  return price.setUp + batches * CostOfColumns(price.solve, prospect.columns) + RouteGetCostToCome(route, price.solve, prospect.columns);
}

/* A price that would win is asked for again, since an exact one may be worth its time then */
static PetscErrorCode GetPrice(Route *route, int stage, Prospect prospect, PetscReal limit, Price *price)
{
  Task *task = &route->task;

  PetscFunctionBegin;
  task->isAboutToMove = PETSC_FALSE;
  PetscCall(route->stages[stage]->price(task, limit, price));
  task->isAboutToMove = (PetscBool)(TotalWork(route, *price, prospect) < limit);
  if (task->isAboutToMove) PetscCall(route->stages[stage]->price(task, limit, price));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stage that would have taken the least work. One that was passed over for a cheaper one comes into play again if that has not fitted. */
PetscErrorCode RouteFindBetter(Route *route, Prospect prospect, int *next)
{
  const PetscReal atStake  = route->spent - route->call.spent + (prospect.columns + route->call.toCome > 1 ? CAUTION : 1) * prospect.work;
  PetscReal       least    = prospect.urgent ? PETSC_MAX_REAL : atStake - NOT_WORTH_MOVING;
  const int       first    = !route->works && route->task.facts.lacksMemory ? 0 : route->stage + 1;
  int             tooLarge = NO_STAGE;
  Room            lacked   = {0};

  PetscFunctionBegin;
  *next = NO_STAGE;
  for (int k = first; route->stages[k] && least > 0; k++) {
    PetscBool open;
    Price     price;
    Room      room;

    PetscCall(IsOpen(route, k, &open));
    if (!open || !route->stages[k]->price) continue;
    PetscCall(GetPrice(route, k, prospect, least, &price));
    const PetscReal total = TotalWork(route, price, prospect);

    if (!(total < least)) continue;
    PetscCall(PetscInfo(route->task.failure->pc, "Route: %s would cost %.2g and %.0f MB, where %.2g is at stake\n", route->stages[k]->name, (double)total,
                        (double)(price.bytes / 1e6), (double)atStake));
    const PetscReal budget = price.hasNoFactor ? ChoicesGetBudgetOfIteration(route->task.choices) : route->task.choices->memoryBudget;

    PetscCall(RoomFind(PetscObjectComm((PetscObject)route->task.failure->pc), (MemoryRequest){.bytes = price.bytes, .budget = budget}, &room));
    if (RoomSuffices(room)) {
      least = total;
      *next = k;
    } else if (tooLarge == NO_STAGE || room.needed < lacked.needed) {
      tooLarge = k;
      lacked   = room;
    }
  }
  if (*next != NO_STAGE || tooLarge <= NO_STAGE) PetscFunctionReturn(PETSC_SUCCESS);
  route->ruledOut |= BIT(tooLarge);
  PetscCall(Note(route, tooLarge, "does not fit in memory"));
  NoteLack(route, lacked);
  if (route->works) PetscCall(TellOfMemory(route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solver that works stays until the new one does, unless the two cannot exist side by side */
static PetscErrorCode Build(Route *route, int stage, Outcome *outcome)
{
  Task           *task     = &route->task;
  const PetscBool isSame   = (PetscBool)(route->solver && stage == route->stage);
  const PetscBool keepsOld = (PetscBool)(route->works && !isSame && !(route->stages[stage]->usesNestedKSPs && route->stages[route->stage]->usesNestedKSPs));
  Solver        **target   = keepsOld ? &route->candidate : &route->solver;

  PetscFunctionBegin;
  if (!keepsOld) {
    route->works = PETSC_FALSE;
    route->stage = stage;
  }
  if (!isSame) PetscCall(SolverDestroy(target));
  if (!isSame) PetscCall(PetscNew(target));
  FailureClear(task->failure);
  *outcome = (Outcome){.status = BUILD_OK};
  PetscCall(route->stages[stage]->build(task, *target, outcome));
  if (outcome->status == BUILD_OK) {
    Solver *const built = *target;

    *target = NULL;
    PetscCall(SolverDestroy(&route->solver));
    route->solver = built;
    route->works  = PETSC_TRUE;
    route->stage  = stage;
    route->since += built->traits.buildCost;
  }
  PetscCall(SolverDestroy(&route->candidate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds the stage, or the best after it that gives a solver. Else it goes back to the last that had worked, or was only poor. */
static PetscErrorCode Advance(Route *route, int next, int fallback, Prospect prospect)
{
  Task           *task      = &route->task;
  const PetscBool hadSolver = (PetscBool)(fallback != NO_STAGE);
  Outcome         outcome   = {.status = BUILD_UNFIT};

  PetscFunctionBegin;
  while (next != NO_STAGE) {
    PetscCall(Build(route, next, &outcome));
    if (outcome.status == BUILD_OK) PetscFunctionReturn(PETSC_SUCCESS);
    route->ruledOut |= BIT(next);
    route->wasted += PriceOfMultigrid(&task->size, 1).setUp; /* about the least that a set-up takes */
    PetscCall(Note(route, next, outcome.status == BUILD_NO_MEMORY ? "does not fit in memory" : outcome.why));
    if (outcome.status == BUILD_NO_MEMORY) NoteLack(route, outcome.room);
    if (!hadSolver && outcome.status == BUILD_UNFIT) fallback = Failed(task->failure) ? NO_STAGE : next;
    if (!route->works) prospect.urgent = PETSC_TRUE;
    PetscCall(RouteFindBetter(route, prospect, &next));
  }
  if (route->task.facts.lacksMemory && fallback == NO_STAGE) PetscCall(FindFirst(route, &fallback));
  if (route->works) FailureClear(task->failure);
  else if (fallback != NO_STAGE) {
    route->ruledOut &= ~BIT(fallback);
    task->isLastResort = PETSC_TRUE;
    PetscCall(Build(route, fallback, &outcome));
  }
  if (route->works && route->task.facts.lacksMemory) PetscCall(TellOfMemory(route));
  if (outcome.status == BUILD_DECLINED && task->choices->stage)
    PetscCall(FailureRecord(task->failure, "%s, with this matrix. Leave out -pc_splitting_stage", route->history));
  if (!route->works) PetscCall(FailureRecord(task->failure, "no solver fits in memory%s. Give it more memory, or more nodes", ROOM_TEXT(route->lacked)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseNamedStage(const Task *task)
{
  const char *const name = PCSplittingStages[task->choices->stage];

  if (!ChoicesAllowDirect(task->choices))
    return FailureRecord(
        task->failure,
        "-pc_splitting_stage %s cannot go with another method than tscsp, an alpha, a named iteration or a named subsystem solver. Leave out one or the other",
        name);
  return FailureRecord(
      task->failure,
      "-pc_splitting_stage %s cannot take this system. It needs an assembled complex symmetric operator that is its own Pmat; multigrid needs one without a discrete gradient, and factors need their MUMPS (see tscsp -version). Leave the option out",
      name);
}

/* At this stage if it still applies, and else from the first that does */
static PetscErrorCode BuildFrom(Route *route, int stage)
{
  PetscBool open = PETSC_FALSE;

  PetscFunctionBegin;
  if (stage != NO_STAGE) PetscCall(IsOpen(route, stage, &open));
  if (!open) PetscCall(FindFirst(route, &stage));
  route->works = PETSC_FALSE;
  if (route->task.choices->stage && stage == NO_STAGE) PetscCall(RefuseNamedStage(&route->task));
  else PetscCall(Advance(route, stage, NO_STAGE, (Prospect){.columns = 1}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ForgetWork(Route *route)
{
  route->spent = route->solves = route->steps = 0;
  RouteExpect(route, route->call.toCome);
}

/*
  New values on the same pattern start where the last have ended, until a new try would cost little beside the work since. A stage that was left
  for the number of columns alone needs none while the values have as many.
*/
PetscErrorCode RouteStart(Route *route, PetscBool newPattern)
{
  Task           *task    = &route->task;
  const PetscBool hasMany = (PetscBool)(route->movedFor && route->solves >= route->movedFor);
  const PetscBool retries = (PetscBool)(route->wasted > 0 && !hasMany && RETRY_SHARE * (route->since + route->spent) >= route->wasted);
  const PetscBool resumes = (PetscBool)(route->works && route->wasted > 0 && !newPattern && !retries && !task->isLastResort);

  PetscFunctionBegin;
  route->since += route->spent;
  if (!resumes) route->wasted = route->since = route->movedFor = 0;
  ForgetWork(route);
  route->ruledOut    = 0;
  route->lacked      = (Room){0};
  route->history[0]  = '\0';
  task->facts        = resumes ? (Facts){.nodal = task->facts.nodal, .stretched = task->facts.stretched} : (Facts){0};
  task->isLastResort = PETSC_FALSE;
  if (resumes) PetscCall(Note(route, route->stage, "is where earlier values have ended"));
  PetscCall(BuildFrom(route, resumes ? route->stage : NO_STAGE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RouteRebuild(Route *route)
{
  return BuildFrom(route, route->stage);
}

PetscErrorCode RouteMove(Route *route, int next, Prospect prospect, const char why[])
{
  const int       before  = route->stage;
  const PetscReal lost    = route->solver->traits.buildCost + route->spent;
  const PetscInt  columns = prospect.columns + route->call.toCome;

  PetscFunctionBegin;
  PetscCall(Note(route, before, why));
  /* The solver may have failed, or been slow, because it took weak modes for a null space */
  if (prospect.urgent) route->task.facts.singular = PETSC_FALSE;
  route->task.facts.singularIsGuess = route->task.facts.singular;
  PetscCall(Advance(route, next, before, prospect));
  if (route->stage == before) PetscFunctionReturn(PETSC_SUCCESS);
  route->wasted += lost;
  if (route->spent == 0 && !prospect.urgent && columns > 1) route->movedFor = columns;
  route->since = 0;
  ForgetWork(route);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RouteReset(Route *route)
{
  PetscFunctionBegin;
  route->works      = PETSC_FALSE;
  route->history[0] = '\0';
  PetscCall(SolverDestroy(&route->candidate));
  PetscCall(SolverDestroy(&route->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}
