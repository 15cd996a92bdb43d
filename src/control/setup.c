#include "control/setup.h"
#include "random.h"
#include "subsolve/options.h"
#include "subsolve/traits.h"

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

/* A matrix with no normal form is an error unless LU may take it */
static PetscErrorCode Read(Splitting *s, const Choices *choices)
{
  SystemInput input = choices->input;

  PetscFunctionBegin;
  PetscCall(PCGetDM(s->pc, &input.dm));
  input.asItIs   = (PetscBool)(choices->standIn || choices->V);
  input.takesAny = ChoicesAllowDirect(choices);
  PetscCall(ProblemRead(&s->problem, &input));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Splitting *s, PetscBool newPattern)
{
  const System *normal = &s->problem.normal;
  Task         *task   = &s->route.task;

  PetscFunctionBegin;
  if (!Failed(&s->failure)) {
    PetscCheck(
        SystemHasEntries(normal) || normal->isUnsymmetric || s->choices.standIn, SystemComm(normal), PETSC_ERR_ARG_WRONGSTATE,
        "The operator is matrix-free, and the subsystems need entries. Give an assembled Pmat to KSPSetOperators(), W and T to PCSplittingSetMatrices(), or a stand-in for W + T to PCSplittingSetSubsystemMatrix()");
    if (normal->isUnsymmetric && !s->toldOfLU)
      PetscCall(TellUser(
          s->pc,
          "the matrix is not complex symmetric, even after a scaling and without a border, so it is factored by LU. Give its symmetric part as the Pmat to have it split, or use -pc_type lu"));
    s->toldOfLU = (PetscBool)(s->toldOfLU || normal->isUnsymmetric);
    if (!normal->isUnsymmetric) PetscCall(HintsCollect(&s->problem, s->choices.input.W, &s->choices.geometry, &task->hints));
    PetscCall(SizeOfSystem(normal, &task->size));
    CallWithOwnRand(RouteStart(&s->route, newPattern));
  }
  End(s);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingRenew(Splitting *s)
{
  const PetscBool isRead = (PetscBool)(s->state == SETUP_STALE);

  PetscFunctionBegin;
  PetscCall(Begin(s));
  if (!isRead) PetscCall(Read(s, &s->choices));
  PetscCall(Build(s, s->problem.hasNewPattern));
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
  if (s->problem.normal.isUnsymmetric && !ChoicesAllowDirect(&s->choices)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Build(s, s->problem.hasNewPattern));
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
  if (s->state != SETUP_EMPTY && solver->traits.isDirect) {
    intact = PETSC_TRUE;
    if (!ChoicesAllowDirect(&s->choices)) s->state = SETUP_EMPTY;
  }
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
