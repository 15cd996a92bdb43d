/* Two stages: the splitting with a multigrid cycle for its subsystems, and the same with denser and stronger levels. */
#include "optional.h"
#include "stages/splitting.h"
#include "subsolve/apply.h"
#include "subsolve/build.h"
#include "subsolve/options.h"
#include "subsolve/pairamg/pairamg.h"
#include "subsolve/probe.h"
#include "subsolve/traits.h"

/* The strong levels hold twice the entries. They may be no better, so they are priced at twice that again. */
#define STRONG_DENSITY 4

#define POWER_STEPS      5
#define GOOD_CONTRACTION 0.8 /* a condition number of 5, up to which TSCSP needs no polynomial around a cycle */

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

/*
  Levels with the rigid-body modes resolve the first resonances, and the cycle may then be close to the inverse of an indefinite H. Lanczos cannot
  tell, so this is the power method on its error. It sets *lowest only for a good cycle, since no polynomial can mend a weak one here.
*/
static PetscErrorCode ProbeIndefinite(Subsolve *sub, PetscReal *lowest)
{
  const PetscLayout rows   = sub->H.pattern->rows;
  PetscReal         before = 0, square = 0;
  Block             work = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(&work, rows->n, 3));
  const Block error = BlockOfColumn(work, 0), residual = BlockOfColumn(work, 1), correction = BlockOfColumn(work, 2);

  SymMatrixSetSmoothSource(sub->H, residual);
  PetscCall(SubsolveApply(sub, residual, error));
  for (int step = 0; step < POWER_STEPS; step++) {
    PetscCall(SymMatrixMult(sub->H, error, residual));
    PetscCall(SubsolveApply(sub, residual, correction));
    PetscCall(BlockAXPBY(-1, correction, 1, error));
    before = square;
    PetscCall(BlockDot(rows->comm, error, error, &square));
  }
  if (square < PetscSqr(GOOD_CONTRACTION) * before) *lowest = 1 - PetscSqrtReal(square / before);
  PetscCall(BlockFree(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildCycle(Task *task, Subsolve *sub, PetscBool strong, RowSums survey, const char *flaw[])
{
  /* The first steps of COCG tell as much as a probe, unless a wide border makes them dearer */
  const PetscBool solveWillShow = (PetscBool)(task->choices->kind == OUTER_HALF_STEP && task->size.border <= NARROW_BORDER);
  PetscReal       lowest        = -1;

  PetscFunctionBegin;
  PetscCall(TellIfMissing(task->failure->pc, OPTIONAL_HYPRE));
  PetscCall(SubsolveSetType(sub, WITH_HYPRE ? PCPAIRAMG : PCGAMG));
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
    else if (task->choices->kind == OUTER_KRYLOV && !findings.unresolved && PCPairAMGHoldsRotations(SubsolvePC(sub))) PetscCall(ProbeIndefinite(sub, &lowest));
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
  task->facts.stretched = (PetscBool)(survey.stretched && survey.nearZero && task->hints.blockSize == 1 && task->hints.nearNullSpace.count <= 1);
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

const Stage StageMultigrid = {"multigrid", PETSC_TRUE, Applies, NULL, Build, PC_SPLITTING_STAGE_AUTO};

/* Stronger coarsening cannot help where the smooth vectors are unknown, as with edge elements. Flat elements have had it at once. */
static PetscErrorCode StrongApplies(const Task *task, PetscBool *applies)
{
  const Facts *facts = &task->facts;

  PetscFunctionBegin;
  PetscCall(Applies(task, applies));
  *applies = (PetscBool)(*applies && facts->nodal && !facts->stretched && !facts->indefinite);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* There is no stronger cycle than one that holds the modes of a body, and the user's options may leave no room for one */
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

const Stage StageStrongMultigrid = {"strong multigrid", PETSC_TRUE, StrongApplies, StrongPrice, StrongBuild, PC_SPLITTING_STAGE_AUTO};
