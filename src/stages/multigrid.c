/* Two stages: the splitting with a multigrid cycle for its subsystems, and the same with denser and stronger levels. */
#include "stages/splitting.h"
#include "subsolve/build.h"
#include "subsolve/options.h"
#include "subsolve/pairamg/pairamg.h"
#include "subsolve/probe.h"
#include "subsolve/traits.h"

/* The strong levels hold twice the entries. They may be no better, so they are priced at twice that again. */
#define STRONG_DENSITY 4

/* A cycle leaves a null space out. Where multipliers fix that part of the solution it is needed, and a diagonal shift brings it back. */
static PetscErrorCode SetUpCycle(Subsolve *sub, PetscBool strong)
{
  PetscFunctionBegin;
  if (strong) PCPairAMGUseStrongerCycle(SubsolvePC(sub));
  PetscCall(SubsolveBuildAsItIs(sub));
  if (!sub->hints->constrained || SubsolveIsShifted(sub) || !SubsolveGetFindings(sub).singular) PetscFunctionReturn(PETSC_SUCCESS);
  SubsolveSetShifted(sub, PETSC_TRUE);
  PetscCall(SetUpCycle(sub, strong));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the rigid-body modes, GAMG solves slender bodies that coarsening by unknowns cannot */
static PetscErrorCode BuildCycle(Task *task, Subsolve *sub, PetscBool strong, RowSums survey, const char *flaw[])
{
  /* The first steps of COCG tell as much as a probe, unless a wide border makes them dearer */
  const PetscBool solveWillShow = (PetscBool)(task->choices->kind == OUTER_HALF_STEP && task->size.border <= NARROW_BORDER);
  PetscReal       lowest        = -1;

  PetscFunctionBegin;
  PetscCall(SubsolveSetType(sub, WITH_HYPRE && !(strong && task->hints.nearNullSpace.count) ? PCPAIRAMG : PCGAMG));
  PetscCall(SetUpCycle(sub, strong));
  PetscCall(
      TextAppend(sub->reason, MESSAGE_LENGTH, "%smultigrid%s, since it is large", strong ? "strong " : "", WITH_HYPRE ? "" : " (GAMG, as there is no hypre)"));
  const CoarseFindings findings = SubsolveGetFindings(sub);

  if (findings.indefinite) sub->provenIndefinite = PETSC_TRUE;
  sub->polynomial.allowed = PETSC_TRUE;
  sub->polynomial.trusted = (PetscBool)(survey.dominant && WITH_HYPRE && !findings.indefinite);
  /* The coarsest level may have left out a mode that is only nearly a null vector */
  sub->hasEvenCouplings = (PetscBool)(sub->polynomial.trusted && survey.even && !findings.unresolved && (!findings.singular || survey.balanced));
  if (task->isLastResort) PetscFunctionReturn(PETSC_SUCCESS);
  if (Failed(task->failure)) {
    FailureClear(task->failure);
    *flaw = "has failed in its set-up";
  } else if (findings.unresolved || !(solveWillShow || sub->polynomial.trusted)) {
    if (!sub->provenIndefinite) PetscCall(SubsolveProbe(sub, &lowest));
    if (lowest < WORST_CYCLE) *flaw = lowest < 0 ? NOT_DEFINITE : "does not reduce the smooth errors";
    else PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, " and a cycle contracts by %.2f", (double)PetscMax(1 - lowest, 0)));
  } else if (sub->polynomial.trusted) PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, " and its diagonal dominates, so a cycle contracts"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Waves and flat elements are cheaper to see in the matrix than in a hierarchy */
PetscErrorCode BuildMultigrid(Task *task, Subsolve *sub, const char *flaw[])
{
  const PetscBool mayLeave = (PetscBool)(ChoicesAllowDirect(task->choices) && !task->isLastResort);
  RowSums         survey;

  PetscFunctionBegin;
  PetscCall(SubsolveSurveyRows(sub, &survey));
  task->facts.nodal     = (PetscBool)(survey.nearZero || task->hints.nearNullSpace.count);
  task->facts.stretched = (PetscBool)(survey.stretched && survey.nearZero && task->hints.blockSize == 1);
  if (mayLeave && survey.negative) PetscCall(SubsolveSeekNegative(sub));
  if (sub->provenIndefinite) *flaw = NOT_DEFINITE;
  else PetscCall(BuildCycle(task, sub, (PetscBool)(task->facts.stretched && WITH_HYPRE), survey, flaw));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Applies(const Task *task, PetscBool *applies)
{
  *applies = (PetscBool)(SplittingIsOurChoice(task) && !SplittingIsSmall(task) && !(task->hints.gradient && WITH_HYPRE));
  return PETSC_SUCCESS;
}

static PetscErrorCode Build(Task *task, Solver *solver, Outcome *outcome)
{
  return BuildSplitting(task, &task->hints, BuildMultigrid, solver, outcome);
}

const Stage StageMultigrid = {"multigrid", PETSC_TRUE, Applies, NULL, Build};

/* Stronger coarsening cannot help where the smooth vectors are unknown, as with edge elements. Flat elements have had it at once. */
static PetscErrorCode StrongApplies(const Task *task, PetscBool *applies)
{
  const Facts *facts = &task->facts;

  PetscFunctionBegin;
  PetscCall(Applies(task, applies));
  *applies = (PetscBool)(*applies && facts->nodal && !facts->stretched && !facts->indefinite);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's options for the cycle may leave no room for a stronger one */
static PetscErrorCode StrongPrice(Task *task, PETSC_UNUSED PetscReal limit, Price *price)
{
  *price = PriceOfMultigrid(&task->size, STRONG_DENSITY);
  if (!PCPairAMGHasStrongerCycle(SubsolvePC(task->choices->nested))) price->setUp = PETSC_MAX_REAL;
  return PETSC_SUCCESS;
}

static PetscErrorCode BuildStrongCycle(Task *task, Subsolve *sub, const char *flaw[])
{
  return BuildCycle(task, sub, PETSC_TRUE, (RowSums){0}, flaw);
}

static PetscErrorCode StrongBuild(Task *task, Solver *solver, Outcome *outcome)
{
  return BuildSplitting(task, &task->hints, BuildStrongCycle, solver, outcome);
}

const Stage StageStrongMultigrid = {"strong multigrid", PETSC_TRUE, StrongApplies, StrongPrice, StrongBuild};
