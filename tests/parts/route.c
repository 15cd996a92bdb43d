/* The route alone, on stages that have made-up prices and build nothing. */
#include "control/route.h"
#include "../library/support/observe.h"

#define UNIT 1e9 /* of work; far above what the route thinks not worth a move */

enum {
  CHEAP,
  MIDDLE,
  DEAR,
  STAGE_COUNT
};

typedef struct {
  PetscBool   isAbsent, usesNestedKSPs;
  PetscReal   setUp, solve, bytes;
  BuildStatus status;
  PetscBool   fails;        /* an unfit build records a failure too */
  int         builds, live; /* so far, and the solvers that exist */
  int         updates;      /* the builds that got an earlier solver */
} MadeUp;

static MadeUp made[STAGE_COUNT];

typedef struct {
  Failure      failure;
  Choices      choices;
  Stage        stages[STAGE_COUNT];
  const Stage *table[STAGE_COUNT + 1];
  Route        route;
} Fixture;

static PetscErrorCode Destroy(Solver *solver)
{
  made[*(int *)solver->data].live--;
  return PETSC_SUCCESS;
}

static PetscErrorCode Build(int stage, Task *task, Solver *solver, Outcome *outcome)
{
  MadeUp *own = &made[stage];

  PetscFunctionBeginUser;
  own->builds++;
  if (solver->data) own->updates++;
  else {
    PetscCall(PetscMalloc(sizeof(int), &solver->data));
    *(int *)solver->data = stage;
    solver->destroy      = Destroy;
    own->live++;
  }
  solver->traits.buildCost = own->setUp * UNIT;
  const PetscBool willDo   = (PetscBool)(own->status == BUILD_UNFIT && !own->fails && task->isLastResort);

  *outcome = (Outcome){.status = willDo ? BUILD_OK : own->status, .why = "is unfit"};
  if (own->fails) PetscCall(FailureRecord(task->failure, "stage %d has failed", stage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define DEFINE_STAGE(stage)                                                                                                                                    \
  static PetscErrorCode Applies##stage(PETSC_UNUSED const Task *task, PetscBool *applies)                                                                      \
  {                                                                                                                                                            \
    *applies = (PetscBool)!made[stage].isAbsent;                                                                                                               \
    return PETSC_SUCCESS;                                                                                                                                      \
  }                                                                                                                                                            \
  static PetscErrorCode Price##stage(PETSC_UNUSED Task *task, PETSC_UNUSED PetscReal limit, Price *price)                                                      \
  {                                                                                                                                                            \
    *price = (Price){.setUp = made[stage].setUp * UNIT, .solve = {.column = made[stage].solve * UNIT}, .bytes = made[stage].bytes};                            \
    return PETSC_SUCCESS;                                                                                                                                      \
  }                                                                                                                                                            \
  static PetscErrorCode Build##stage(Task *task, Solver *solver, Outcome *outcome)                                                                             \
  {                                                                                                                                                            \
    return Build(stage, task, solver, outcome);                                                                                                                \
  }
DEFINE_STAGE(CHEAP)
DEFINE_STAGE(MIDDLE)
DEFINE_STAGE(DEAR)

static void Reset(void)
{
  made[CHEAP]  = (MadeUp){.setUp = 1, .solve = 10};
  made[MIDDLE] = (MadeUp){.setUp = 20, .solve = 5};
  made[DEAR]   = (MadeUp){.setUp = 100, .solve = 1};
}

static PetscErrorCode Start(Fixture *f)
{
  PetscFunctionBeginUser;
  *f = (Fixture){.stages = {{"cheap", made[CHEAP].usesNestedKSPs, AppliesCHEAP, PriceCHEAP, BuildCHEAP, PC_SPLITTING_STAGE_AUTO},
                            {"middle", made[MIDDLE].usesNestedKSPs, AppliesMIDDLE, PriceMIDDLE, BuildMIDDLE, PC_SPLITTING_STAGE_PHASE},
                            {"dear", made[DEAR].usesNestedKSPs, AppliesDEAR, PriceDEAR, BuildDEAR, PC_SPLITTING_STAGE_AUTO}}};
  for (int k = 0; k < STAGE_COUNT; k++) f->table[k] = &f->stages[k];
  PetscCall(PCCreate(WORLD, &f->failure.pc));
  PetscCall(Keep(f->failure.pc));
  PetscCall(PCSetType(f->failure.pc, PCNONE));
  f->route = (Route){.stages = f->table, .task = {.choices = &f->choices, .failure = &f->failure, .size = {.rows = 1, .entries = 1, .ranks = 1}}};
  PetscCall(RouteStart(&f->route, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That stage's solver works, and no other exists. It ends the fixture. */
static PetscErrorCode ExpectEndsAt(Fixture *f, int stage)
{
  PetscFunctionBeginUser;
  Expect(f->route.works && f->route.stage == stage && !Failed(&f->failure), "it is at stage %d, and not %d: %s. %s", f->route.stage, stage, f->route.history,
         f->failure.cause);
  for (int k = 0; k < STAGE_COUNT; k++) Expect(made[k].live == (k == stage), "stage %d has %d solvers", k, made[k].live);
  PetscCall(RouteReset(&f->route));
  Expect(!made[stage].live, "the reset has left a solver");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As the driver does, with so much work to go in a solve */
static PetscErrorCode Consider(Fixture *f, PetscReal work, PetscBool urgent)
{
  const Prospect prospect = {work * UNIT, 1, urgent};
  int            next;

  PetscFunctionBeginUser;
  PetscCall(RouteFindBetter(&f->route, prospect, &next));
  if (next != NO_STAGE) PetscCall(RouteMove(&f->route, next, prospect, "is slow"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartsAtTheFirstThatApplies(void)
{
  Fixture f;

  PetscFunctionBeginUser;
  Reset();
  made[CHEAP].isAbsent = PETSC_TRUE;
  PetscCall(Start(&f));
  Expect(!made[CHEAP].builds && !made[DEAR].builds, "it has built another");
  PetscCall(ExpectEndsAt(&f, MIDDLE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Chooses(int solves, PetscReal work, PetscBool urgent, int stage)
{
  Fixture f;

  PetscFunctionBeginUser;
  Reset();
  PetscCall(Start(&f));
  RouteRecordWork(&f.route, solves * made[CHEAP].solve * UNIT, solves);
  PetscCall(Consider(&f, work, urgent));
  PetscCall(ExpectEndsAt(&f, stage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The route does not know how many solves are to come, and still loses a small factor at most beside the best stage in hindsight */
static PetscErrorCode BoundsItsLoss(void)
{
  PetscReal total;
  Fixture   f;

  PetscFunctionBeginUser;
  Reset();
  made[MIDDLE].isAbsent = PETSC_TRUE;
  PetscCall(Start(&f));
  total = made[CHEAP].setUp;
  for (int solves = 1; solves <= 200; solves++) {
    const int before = f.route.stage;

    PetscCall(Consider(&f, made[before].solve, PETSC_FALSE));
    total += made[f.route.stage].solve + (f.route.stage == before ? 0 : made[f.route.stage].setUp);
    RouteRecordWork(&f.route, made[f.route.stage].solve * UNIT, 1);
    const PetscReal best = PetscMin(made[CHEAP].setUp + solves * made[CHEAP].solve, made[DEAR].setUp + solves * made[DEAR].solve);

    Expect(total <= 2 * best, "%d solves have cost %g, where %g would have done", solves, (double)total, (double)best);
  }
  PetscCall(ExpectEndsAt(&f, DEAR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One call, a column at a time. It moves before the first or never, since what it has spent says nothing of what is left. */
static PetscErrorCode KnowsTheEndOfACall(int columns, int stage)
{
  Fixture f;

  PetscFunctionBeginUser;
  Reset();
  made[MIDDLE].isAbsent = PETSC_TRUE;
  PetscCall(Start(&f));
  RouteExpect(&f.route, columns);
  for (int left = columns; left > 0; left--) {
    f.route.call.toCome--;
    PetscCall(Consider(&f, left * made[f.route.stage].solve, PETSC_FALSE));
    Expect(f.route.stage == stage, "it is at stage %d with %d columns left", f.route.stage, left);
    RouteRecordWork(&f.route, made[stage].solve * UNIT, 1);
  }
  PetscCall(Consider(&f, made[stage].solve, PETSC_FALSE)); /* for the next call all of it counts */
  PetscCall(ExpectEndsAt(&f, DEAR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepsItsSolver(BuildStatus status, PetscBool shared)
{
  const char *printed;
  Fixture     f;

  PetscFunctionBeginUser;
  Reset();
  made[MIDDLE].status = made[DEAR].status = status;
  made[MIDDLE].fails = made[DEAR].fails = PETSC_TRUE;
  made[CHEAP].usesNestedKSPs = made[MIDDLE].usesNestedKSPs = shared;
  PetscCall(Start(&f));
  PetscCall(CaptureBegin(stderr));
  for (int k = 0; k < 3; k++) PetscCall(Consider(&f, 1000, PETSC_FALSE));
  PetscCall(CaptureEnd(&printed));
  Expect(made[CHEAP].builds == (shared ? 2 : 1), "the old solver was built %d times", made[CHEAP].builds);
  Expect(made[MIDDLE].builds == 1 && made[DEAR].builds == 1, "the others were tried %d and %d times", made[MIDDLE].builds, made[DEAR].builds);
  Expect(Occurrences(printed, "does not fit in memory") == (status == BUILD_NO_MEMORY), "it has printed \"%s\"", printed);
  PetscCall(ExpectEndsAt(&f, CHEAP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PassesOverWhatDoesNotFit(PetscBool anyFits)
{
  const char *printed;
  Fixture     f;

  PetscFunctionBeginUser;
  Reset();
  made[MIDDLE].bytes = 1e30;
  made[DEAR].bytes   = anyFits ? 1 : 1e30;
  PetscCall(Start(&f));
  PetscCall(CaptureBegin(stderr));
  for (int k = 0; k < 3; k++) PetscCall(Consider(&f, 1000, PETSC_FALSE));
  PetscCall(CaptureEnd(&printed));
  Expect(!made[MIDDLE].builds && Occurrences(printed, "\n") == !anyFits, "%d builds, and it has printed \"%s\"", made[MIDDLE].builds, printed);
  PetscCall(ExpectEndsAt(&f, anyFits ? DEAR : CHEAP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeavesAnUnfitStage(BuildStatus middle, BuildStatus dear, int stage)
{
  const char *printed;
  Fixture     f;

  PetscFunctionBeginUser;
  Reset();
  made[CHEAP].status  = BUILD_UNFIT;
  made[MIDDLE].status = middle;
  made[DEAR].status   = dear;
  PetscCall(CaptureBegin(stderr));
  PetscCall(Start(&f));
  PetscCall(CaptureEnd(&printed));
  ExpectWords(f.route.history, "cheap is unfit");
  PetscCall(ExpectEndsAt(&f, stage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComesBackToWhatFits(void)
{
  const char *printed;
  Fixture     f;

  PetscFunctionBeginUser;
  Reset();
  made[CHEAP].status = BUILD_UNFIT;
  made[MIDDLE].solve = 1000;
  made[DEAR].status  = BUILD_NO_MEMORY;
  PetscCall(CaptureBegin(stderr));
  PetscCall(Start(&f));
  PetscCall(CaptureEnd(&printed));
  Expect(made[DEAR].builds == 1, "the cheapest was built %d times", made[DEAR].builds);
  PetscCall(ExpectEndsAt(&f, MIDDLE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepsToANamedStage(void)
{
  Fixture f;

  PetscFunctionBeginUser;
  Reset();
  PetscCall(Start(&f));
  f.choices.stage = PC_SPLITTING_STAGE_PHASE;
  PetscCall(RouteStart(&f.route, PETSC_TRUE));
  PetscCall(Consider(&f, 1e6, PETSC_TRUE));
  PetscCall(ExpectEndsAt(&f, MIDDLE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same route then works for values that its stages can take */
static PetscErrorCode FailsWithTheLastCause(void)
{
  Fixture f;

  PetscFunctionBeginUser;
  Reset();
  for (int k = 0; k < STAGE_COUNT; k++) made[k].status = BUILD_UNFIT;
  made[DEAR].fails = PETSC_TRUE;
  PetscCall(Start(&f));
  Expect(!f.route.works, "it has a solver");
  ExpectWords(f.failure.cause, "stage 2 has failed");
  made[CHEAP].status = BUILD_OK;
  PetscCall(RouteStart(&f.route, PETSC_FALSE));
  PetscCall(ExpectEndsAt(&f, CHEAP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The move has wasted 1 + 30, and each later set-up costs 20. So the cheap stage is due again after 16 of them. */
static PetscErrorCode StartsWhereItEnded(PetscBool newPattern)
{
  Fixture f;

  PetscFunctionBeginUser;
  Reset();
  PetscCall(Start(&f));
  RouteRecordWork(&f.route, 30 * UNIT, 1);
  PetscCall(Consider(&f, 10, PETSC_FALSE));
  for (int values = 0; values < 100 && f.route.stage == MIDDLE; values++) PetscCall(RouteStart(&f.route, newPattern));
  Expect(made[MIDDLE].updates == (newPattern ? 0 : 16), "the solver was updated %d times", made[MIDDLE].updates);
  PetscCall(ExpectEndsAt(&f, CHEAP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(route)
{
  PetscFunctionBeginUser;
  TEST(StartsAtTheFirstThatApplies(), "it starts at the first stage that applies");
  TEST(Chooses(0, 24, PETSC_FALSE, CHEAP), "it stays while that is cheaper");
  TEST(Chooses(0, 26, PETSC_FALSE, MIDDLE), "it moves once a set-up and a solve cost less");
  TEST(Chooses(0, 1000, PETSC_FALSE, MIDDLE), "it takes the stage that costs least");
  TEST(Chooses(50, 10, PETSC_FALSE, DEAR), "earlier solves count, and may make it skip a stage");
  TEST(Chooses(0, 0, PETSC_TRUE, MIDDLE), "after a failure any price will do");
  TEST(BoundsItsLoss(), "it loses a factor of two at most");
  TEST(KnowsTheEndOfACall(30, DEAR), "it moves at once for the columns that are to come");
  TEST(KnowsTheEndOfACall(15, CHEAP), "it does not move for those of a call that are done");
  for (int shared = 0; shared < 2; shared++) {
    TEST(KeepsItsSolver(BUILD_UNFIT, (PetscBool)shared), "a stage that fails leaves the old solver%s", shared ? ", built again" : "");
    TEST(KeepsItsSolver(BUILD_NO_MEMORY, (PetscBool)shared), "so does one that runs out of memory%s", shared ? ", built again" : "");
  }
  TEST(PassesOverWhatDoesNotFit(PETSC_TRUE), "it passes over a stage that would not fit");
  TEST(PassesOverWhatDoesNotFit(PETSC_FALSE), "it says once that none would");
  TEST(LeavesAnUnfitStage(BUILD_OK, BUILD_OK, MIDDLE), "it leaves a stage that is unfit");
  TEST(LeavesAnUnfitStage(BUILD_NO_MEMORY, BUILD_OK, DEAR), "and the next, if that fails too");
  TEST(LeavesAnUnfitStage(BUILD_NO_MEMORY, BUILD_NO_MEMORY, CHEAP), "a poor solver is better than none");
  TEST(LeavesAnUnfitStage(BUILD_DECLINED, BUILD_NO_MEMORY, CHEAP), "a stage that declines is no last resort");
  TEST(ComesBackToWhatFits(), "it comes back to a dearer stage if the cheapest does not fit");
  TEST(KeepsToANamedStage(), "a named stage is the only one");
  TEST(FailsWithTheLastCause(), "when every stage fails, the last gives the cause");
  TEST(StartsWhereItEnded(PETSC_FALSE), "new values start where the last ended, and in time at the first stage");
  TEST(StartsWhereItEnded(PETSC_TRUE), "a new pattern starts at the first stage");
  PetscFunctionReturn(PETSC_SUCCESS);
}
