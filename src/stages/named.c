/* The stage of a subsystem solver that the user has named. No other applies then. */
#include <tscsp.h>
#include "optional.h"
#include "stages/splitting.h"
#include "subsolve/direct.h"

static PetscErrorCode Applies(const Task *task, PetscBool *applies)
{
  *applies = task->choices->namesSolver;
  return PETSC_SUCCESS;
}

/* For a second subsystem that the user has left to us */
static PetscErrorCode BuildOther(Task *task, Subsolve *sub, PETSC_UNUSED const char *flaw[])
{
  const PetscBool byAMS = (PetscBool)(sub->hints->gradient && WITH_HYPRE);
  const char     *why   = !byAMS && SplittingIsSmall(task) ? "it is small" : NULL;

  PetscFunctionBegin;
  if (sub->hints->gradient) PetscCall(TellIfMissing(task->failure->pc, OPTIONAL_HYPRE));
  if (!why) PetscCall((byAMS ? BuildAMS : BuildMultigrid)(task, sub, &why));
  if (!why) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscStrncpy(sub->reason, "factored", MESSAGE_LENGTH));
  PetscCall(SubsolveFactor(sub, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Task *task, Solver *solver, Outcome *outcome)
{
  PetscBool recovers;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)SubsolvePC(task->choices->nested), PCPAIRAMS, &recovers));
  if (recovers) PetscCall(TaskRecoverGradient(task, &recovers));
  PetscCall(BuildSplitting(task, recovers ? TaskGetRecoveredHints(task) : &task->hints, BuildOther, solver, outcome));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Stage StageNamed = {"the named solver", PETSC_TRUE, Applies, NULL, Build, PC_SPLITTING_STAGE_AUTO};
