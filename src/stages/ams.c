/* The stage for edge elements with their discrete gradient: the splitting, with AMS for its subsystems. */
#include "stages/splitting.h"
#include "subsolve/build.h"
#include "subsolve/options.h"
#include "subsolve/probe.h"

static PetscErrorCode Applies(const Task *task, PetscBool *applies)
{
  *applies = (PetscBool)(SplittingIsOurChoice(task) && task->hints.gradient && WITH_HYPRE);
  return PETSC_SUCCESS;
}

/* AMS is dear enough to look for a wave first. Options for hypre's AMS ask for that one. */
PetscErrorCode BuildAMS(Task *task, Subsolve *sub, const char *flaw[])
{
  PetscBool byHypre;

  PetscFunctionBegin;
  CheckFor(
      sub->parent, task->hints.dimension || task->hints.interpolation, PETSC_ERR_ARG_WRONGSTATE,
      "A discrete gradient is attached, and AMS needs the vertices with it. Call PCSetCoordinates() or PCSplittingSetInterpolation(), or use -splitting_pc_type cholesky");
  if (ChoicesAllowDirect(task->choices) && !task->isLastResort) PetscCall(SubsolveSeekNegative(sub));
  if (sub->provenIndefinite) {
    *flaw = NOT_DEFINITE;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SubsolveHasOptions(sub, "pc_hypre_", &byHypre));
  PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "%sAMS, since a discrete gradient is attached", byHypre ? "hypre's " : ""));
  PetscCall(SubsolveSetType(sub, byHypre ? PCHYPRE : PCPAIRAMS));
  PetscCall(SubsolveBuildAsItIs(sub));
  sub->polynomial.allowed = (PetscBool)!byHypre;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Task *task, Solver *solver, Outcome *outcome)
{
  return BuildSplitting(task, BuildAMS, solver, outcome);
}

const Stage StageAMS = {"AMS", PETSC_TRUE, Applies, NULL, Build};
