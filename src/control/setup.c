#include "control/setup.h"
#include "random.h"
#include "subsolve/options.h"
#include "subsolve/traits.h"

#define CHEAP_READING 50 /* where LU takes as long as so many readings, new values are read in case they are symmetric */

void SplittingInitialise(Splitting *s, PC pc, const Method *method)
{
  s->pc = s->failure.pc = pc;
  s->choices            = (Choices){.method      = method,
                                    .input       = {.needsW = method->needsW, .keepsSymmetric = method->holdsIdentity},
                                    .factorLimit = PETSC_DECIDE,
                                    .fallback    = PETSC_TRUE,
                                    .nested      = s->nested};
  s->route              = (Route){.stages = StageTable, .task = {.problem = &s->problem, .choices = &s->choices, .failure = &s->failure}};
  s->sweep.basis.most   = DEFAULT_REUSE_VECTORS;
  s->error              = -1;
  ProblemInitialise(&s->problem, &s->failure);
}

/* The user may change the matrices and the nested KSP at any time. A Pmat on that is a stand-in for the subsystem. */
static PetscErrorCode ReadChoices(Splitting *s)
{
  Choices  *choices = &s->choices;
  PetscBool preonly;
  Mat       standIn;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(s->pc, &s->problem.A, &s->problem.P));
  PetscCall(SubsolveCreate(&s->failure, 0, s->nested));
  PetscCall(SubsolveReadRequest(s->nested));
  PetscCall(SubsolveIsPreonly(s->nested, &preonly));
  choices->namesSolver   = (PetscBool)(s->nested->request != REQUEST_AUTOMATIC);
  choices->namesInnerKSP = (PetscBool)!preonly;
  PetscCall(SubsolveTakeUserMatrix(s->nested, &standIn));
  if (!standIn) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&choices->standIn));
  choices->standIn = standIn;
  s->state         = SETUP_EMPTY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The state is empty until a set-up ends, so that a program that catches an error cannot use half of one */
static PetscErrorCode Begin(Splitting *s)
{
  PetscFunctionBegin;
  s->state         = SETUP_EMPTY;
  s->amplification = (Amplification){0};
  s->error         = -1;
  FailureClear(&s->failure);
  SweepForgetSolver(&s->sweep);
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&s->bounds[k].rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void End(Splitting *s)
{
  s->state = Failed(&s->failure) ? SETUP_FAILED : SETUP_CURRENT;
}

/*
  Whoever has described the system, tuned its subsystems or asked for a sweep gets the route from its start. So does a small system under the
  user's own Krylov method, which is there to be preconditioned and has only milliseconds to lose.
*/
static PetscErrorCode ChooseShortcuts(const Splitting *s, const Choices *choices, PetscBool hasEdges, Shortcuts *shortcuts)
{
  const SystemInput *input = &choices->input;
  const PetscBool    isDescribed =
      (PetscBool)(input->W || input->T || choices->V || input->layout != PC_SPLITTING_LAYOUT_AUTO || input->form != PC_SPLITTING_FORM_AUTO);
  const PetscBool isTuned      = (PetscBool)(choices->stage || choices->factorLimit >= 0 || choices->nested->hasOptions || s->sweep.enabled);
  const PetscBool readsCheaply = (PetscBool)(!s->route.works || s->route.solver->traits.buildCost >= CHEAP_READING * CostOfReading(&s->route.task.size));
  Mat             toFactor;

  PetscFunctionBegin;
  *shortcuts = (Shortcuts){0};
  if (!ChoicesAllowDirect(choices) || isDescribed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemGetMatrixToFactor(&s->problem, &toFactor));
  shortcuts->seeksThin        = (PetscBool)(!isTuned && !hasEdges && toFactor == s->problem.P);
  shortcuts->smallSuffices    = (PetscBool)(s->choices.kind == OUTER_HALF_STEP);
  shortcuts->staysUnsymmetric = (PetscBool)!readsCheaply;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* New values take the memory of the old ones */
static PetscErrorCode CheckMemory(Splitting *s)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)s->pc);
  PetscMPIInt ranks;
  Room        room;

  PetscFunctionBegin;
  if (s->problem.sameStructure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(RoomFind(comm, (MemoryRequest){.bytes = BytesOfReading(s->problem.outline, ranks), .budget = ChoicesGetBudgetOfIteration(&s->choices)}, &room));
  if (!RoomSuffices(room)) PetscCall(FailureRecord(&s->failure, NO_ROOM_TO_READ, ROOM_TEXT(room)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix with no normal form is an error unless LU may take it */
static PetscErrorCode Read(Splitting *s, const Choices *choices)
{
  SystemInput input = choices->input;
  Shortcuts   shortcuts;
  PetscBool   hasEdges;

  PetscFunctionBegin;
  PetscCall(PCGetDM(s->pc, &input.dm));
  input.asItIs        = (PetscBool)(choices->standIn || choices->V);
  input.takesAny      = ChoicesAllowDirect(choices);
  input.memoryBudget  = ChoicesGetBudgetOfIteration(choices);
  input.sharedPattern = s->problem.shared.pattern;
  PetscCall(HintsNameEdges(&s->problem, &choices->geometry, &hasEdges));
  input.keepsTies = hasEdges;
  PetscCall(ProblemSurvey(&s->problem, &input));
  PetscCall(CheckMemory(s));
  PetscCall(ChooseShortcuts(s, choices, hasEdges, &shortcuts));
  if (!Failed(&s->failure)) PetscCall(ProblemRead(&s->problem, &input, shortcuts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartRoute(Splitting *s)
{
  const System   *normal   = &s->problem.normal;
  const PetscBool goesToLU = (PetscBool)(normal->isPlain && !s->problem.isUnread && !s->choices.stage);
  Task           *task     = &s->route.task;
  DM              dm;

  PetscFunctionBegin;
  if (Failed(&s->failure)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(
      SystemHasEntries(normal) || normal->isPlain || s->choices.standIn, SystemComm(normal), PETSC_ERR_ARG_WRONGSTATE,
      "The operator is matrix-free, and the subsystems need entries. Give an assembled Pmat to KSPSetOperators(), W and T to PCSplittingSetMatrices(), or a stand-in for W + T to PCSplittingSetSubsystemMatrix()");
  if (goesToLU && !s->toldOfLU)
    PetscCall(TellUser(
        s->pc,
        "the matrix is not complex symmetric, even after a scaling and without a border, so it is factored by LU. Give its symmetric part as the Pmat to have it split, or use -pc_type lu"));
  s->toldOfLU = (PetscBool)(s->toldOfLU || goesToLU);
  PetscCall(PCGetDM(s->pc, &dm));
  if (!normal->isPlain) PetscCall(HintsCollect(&s->problem, s->choices.input.W, dm, &s->choices.geometry, &task->hints));
  task->hints.memoryBudget = s->choices.memoryBudget;
  PetscCall(SizeOfProblem(&s->problem, &task->size));
  CallWithOwnRand(RouteStart(&s->route, s->problem.hasNewPattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The whole route, for a matrix that had gone to thin factors at once */
static PetscErrorCode StartWithoutShortcut(Splitting *s)
{
  PetscFunctionBegin;
  s->problem.needsPivots = PETSC_TRUE;
  FailureClear(&s->failure);
  PetscCall(RouteReset(&s->route));
  PetscCall(Read(s, &s->choices));
  PetscCall(StartRoute(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Splitting *s)
{
  const PetscBool isThin = (PetscBool)(s->problem.isThin && !Failed(&s->failure));

  PetscFunctionBegin;
  PetscCall(StartRoute(s));
  if (isThin && !s->route.works) PetscCall(StartWithoutShortcut(s));
  End(s);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingRenew(Splitting *s)
{
  const PetscBool isRead = (PetscBool)(s->state == SETUP_STALE);

  PetscFunctionBegin;
  PetscCall(Begin(s));
  if (!isRead) PetscCall(Read(s, &s->choices));
  PetscCall(Build(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingUpdate(Splitting *s)
{
  Solver   *solver = s->route.solver;
  PetscBool fits   = PETSC_FALSE;

  PetscFunctionBegin;
  s->state = SETUP_EMPTY;
  SourcesForgetNorms(&s->sweep.sources);
  PetscCall(Read(s, &s->choices));
  if (!Failed(&s->failure)) PetscCall(solver->update(solver, &fits));
  s->state = Failed(&s->failure) ? SETUP_FAILED : SETUP_STALE;
  if (!fits && s->state == SETUP_STALE) PetscCall(SplittingRenew(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingMove(Splitting *s, int stage, Prospect prospect, const char why[])
{
  PetscFunctionBegin;
  PetscCall(Begin(s));
  CallWithOwnRand(RouteMove(&s->route, stage, prospect, why));
  End(s);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingReplaceProvisional(Splitting *s)
{
  PetscFunctionBegin;
  PetscCall(Begin(s));
  if (s->problem.isThin) PetscCall(StartWithoutShortcut(s));
  else {
    s->route.task.facts.singular = s->route.task.facts.singularIsGuess = PETSC_TRUE;
    CallWithOwnRand(RouteRebuild(&s->route));
  }
  End(s);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shifted factors lose the weakest modes of a regular matrix, so they stay only if they have helped */
void SplittingNoteFailedSolve(Splitting *s)
{
  if (s->state == SETUP_CURRENT && s->route.task.facts.singularIsGuess) s->state = SETUP_EMPTY;
}

/* The iteration of the last solve is a good guess for the next, but no ground to refuse a matrix. That set-up waits for the solve. */
PetscErrorCode SplittingSetUp(Splitting *s, PetscBool sameStructure)
{
  PetscFunctionBegin;
  PetscCall(ReadChoices(s));
  if (!sameStructure) s->problem.sameStructure = PETSC_FALSE;
  s->sweep.account.hasNewValues = PETSC_TRUE;
  if (SweepMayKeep(&s->sweep) && s->state != SETUP_EMPTY && s->state != SETUP_FAILED) {
    s->state = SETUP_DEFERRED;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  Choices anyIteration = s->choices;

  anyIteration.kind           = OUTER_KRYLOV;
  anyIteration.namesIteration = PETSC_FALSE;
  PetscCall(Begin(s));
  PetscCall(Read(s, &anyIteration));
  const PetscBool needsDirect = (PetscBool)(s->problem.normal.isPlain || s->problem.isThin);

  if (needsDirect && !ChoicesAllowDirect(&s->choices)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Build(s));
  PetscCall(FailureAnnounceSetUp(&s->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds again what the user's choices have outdated. A direct solver may stand for a matrix that has to be refused now. */
static PetscErrorCode Refresh(Splitting *s, PetscBool hasOtherKind)
{
  const Solver *solver = s->route.solver;
  PetscBool     intact = (PetscBool)!hasOtherKind;

  PetscFunctionBegin;
  if (s->state == SETUP_FAILED) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->state != SETUP_EMPTY && solver->traits.isDirect) intact = PETSC_TRUE;
  if (s->state != SETUP_EMPTY && (solver->traits.isDirect || solver->traits.isSubstitute) && !ChoicesAllowDirect(&s->choices)) s->state = SETUP_EMPTY;
  if (s->state != SETUP_EMPTY && intact) PetscCall(SolverIsIntact(solver, &intact));
  if (s->state != SETUP_EMPTY && intact) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->state == SETUP_CURRENT) {
    PetscCall(Begin(s));
    CallWithOwnRand(RouteRebuild(&s->route));
    End(s);
  } else PetscCall(SplittingRenew(s));
  PetscCall(FailureAnnounceSetUp(&s->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingPrepareSolve(Splitting *s, OuterKind kind, PetscBool namesIteration)
{
  const PetscBool hasOtherKind = (PetscBool)(kind != s->choices.kind);
  PetscBool       isFrozen, isCurrent = PETSC_TRUE;
  Mat             A;

  PetscFunctionBegin;
  s->choices.kind           = kind;
  s->choices.namesIteration = namesIteration;
  PetscCall(PCSetUp(s->pc)); /* KSPSetUp() misses values that have changed in place */
  if (s->state != SETUP_FAILED) FailureClear(&s->failure);
  PetscCall(ReadChoices(s));
  PetscCall(PCGetReusePreconditioner(s->pc, &isFrozen));
  PetscCall(ProblemGetMatrixToFactor(&s->problem, &A));
  if (s->state == SETUP_CURRENT && s->route.solver->traits.followsOperator && !isFrozen) PetscCall(SolverInverts(s->route.solver, A, &isCurrent));
  if (!isCurrent) PetscCall(SplittingSetUp(s, PETSC_FALSE));
  PetscCall(Refresh(s, hasOtherKind));
  if (s->state != SETUP_FAILED && s->route.solver->prepare) PetscCall(s->route.solver->prepare(s->route.solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nothing watches the iteration that an application is part of, so it gets factors at once where they fit */
static PetscErrorCode ReplaceSubstitute(Splitting *s)
{
  const Prospect prospect = {.columns = 1, .urgent = PETSC_TRUE};
  int            next;

  PetscFunctionBegin;
  s->route.task.facts.allowsFewSteps = PETSC_TRUE;
  PetscCall(RouteFindBetter(&s->route, prospect, &next));
  if (next == NO_STAGE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SplittingMove(s, next, prospect, "needs an iteration that the plugin can watch"));
  PetscCall(FailureAnnounceSetUp(&s->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingPrepareApply(Splitting *s)
{
  PetscBool isFrozen, keeps;

  PetscFunctionBegin;
  PetscCall(ReadChoices(s));
  PetscCall(PCGetReusePreconditioner(s->pc, &isFrozen));
  if (s->state == SETUP_DEFERRED && !isFrozen) {
    PetscCall(SweepKeepsUnseen(&s->sweep, &s->problem, &keeps));
    PetscCall(keeps && s->route.solver->update && OuterIsKrylov(s->choices.kind) ? SplittingUpdate(s) : SplittingRenew(s));
    PetscCall(FailureAnnounceSetUp(&s->failure));
  }
  PetscCall(Refresh(s, PETSC_FALSE));
  if (s->state == SETUP_CURRENT && s->route.solver->traits.isSubstitute) PetscCall(ReplaceSubstitute(s));
  if (s->state == SETUP_CURRENT && SolverIsDoubtful(s->route.solver)) {
    PetscCall(SplittingReplaceProvisional(s));
    PetscCall(FailureAnnounceSetUp(&s->failure));
  }
  if (s->state == SETUP_CURRENT) PetscCall(SweepNoteSolver(&s->sweep, &s->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingResetSolver(Splitting *s)
{
  PetscFunctionBegin;
  PetscCall(Begin(s));
  PetscCall(RouteReset(&s->route));
  PetscCall(HintsFree(&s->route.task.hints));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingReset(Splitting *s)
{
  Choices *choices    = &s->choices;
  Mat     *matrices[] = {&choices->input.W, &choices->input.T, &choices->V, &choices->standIn};

  PetscFunctionBegin;
  PetscCall(SplittingResetSolver(s));
  PetscCall(SweepReset(&s->sweep));
  PetscCall(ProblemReset(&s->problem));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(matrices); k++) PetscCall(MatDestroy(matrices[k]));
  if (choices->input.parts[0]) choices->input.layout = PC_SPLITTING_LAYOUT_AUTO;
  for (int k = 0; k < 2; k++) PetscCall(ISDestroy(&choices->input.parts[k]));
  PetscCall(GeometryFree(&choices->geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingDestroy(Splitting *s)
{
  PetscFunctionBegin;
  PetscCall(SplittingReset(s));
  for (int k = 0; k <= MOST_SUBSYSTEMS; k++) PetscCall(SubsolveDestroy(&s->nested[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
