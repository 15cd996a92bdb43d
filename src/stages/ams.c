/* The stage for edge elements with their discrete gradient: the splitting, with AMS for its subsystems. */
#include "optional.h"
#include "stages/splitting.h"
#include "subsolve/build.h"
#include "subsolve/options.h"
#include "subsolve/probe.h"
#include "subsolve/traits.h"

static PetscErrorCode Applies(const Task *task, PetscBool *applies)
{
  const PetscBool isWanted = (PetscBool)(SplittingIsOurChoice(task) && task->hints.gradient);

  PetscFunctionBegin;
  if (isWanted) PetscCall(TellIfMissing(task->failure->pc, OPTIONAL_HYPRE));
  *applies = (PetscBool)(isWanted && WITH_HYPRE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Options for hypre's AMS ask for that one, which cannot take a recovered interpolation. The search for a wave takes as long as five cycles. It is
  needless where the recovery has shown that the mass is small, or our levels that no gradient has a negative energy.
*/
PetscErrorCode BuildAMS(Task *task, Subsolve *sub, const char *flaw[])
{
  PetscBool byHypre = PETSC_FALSE;

  PetscFunctionBegin;
  CheckFor(
      sub->parent, sub->hints->dimension || sub->hints->interpolation, PETSC_ERR_ARG_WRONGSTATE,
      "A discrete gradient is attached, and AMS needs the vertices with it. Call PCSetCoordinates() or PCSplittingSetInterpolation(), or use -splitting_pc_type cholesky");
  if (!sub->hints->isRecovered) PetscCall(SubsolveHasOptions(sub, "pc_hypre_", &byHypre));
  PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "%sAMS, since a discrete gradient %s", byHypre ? "hypre's " : "",
                       sub->hints->isRecovered ? "was recovered from the matrix" : "is attached"));
  PetscCall(SubsolveSetType(sub, byHypre ? PCHYPRE : PCPAIRAMS));
  PetscCall(SubsolveBuildAsItIs(sub));
  sub->polynomial.allowed   = (PetscBool)!byHypre;
  const PetscBool mayBeWave = (PetscBool)(!sub->hints->isRecovered && (byHypre || SubsolveGetFindings(sub).indefinite));

  if (mayBeWave && ChoicesAllowDirect(task->choices) && !task->isLastResort) PetscCall(SubsolveSeekNegative(sub));
  if (sub->provenIndefinite) *flaw = NOT_DEFINITE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Task *task, Solver *solver, Outcome *outcome)
{
  return BuildSplitting(task, &task->hints, BuildAMS, solver, outcome);
}

const Stage StageAMS = {"AMS", PETSC_TRUE, Applies, NULL, Build, PC_SPLITTING_STAGE_AUTO};
