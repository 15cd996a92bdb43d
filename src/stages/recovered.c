/* The stage for edge elements that come with no gradient: AMS, with one that is recovered from the matrix. */
#include "gradient/recover.h"
#include "gradient/tangents.h"
#include "stages/splitting.h"

/* The recovery takes less memory than AMS, so it is tried only where that fits. Later calls for the same values cost nothing. */
PetscErrorCode TaskRecoverGradient(const Task *task, PetscBool *found)
{
  const Recovered *recovered = &task->problem->recovered;
  const PetscBool  isOurs    = (PetscBool)(WITH_HYPRE && !task->hints.gradient && !task->choices->standIn && SystemHasEntries(&task->problem->normal));
  Outcome          outcome   = {.status = BUILD_OK};

  PetscFunctionBegin;
  *found = PETSC_FALSE;
  if (!isOurs) PetscFunctionReturn(PETSC_SUCCESS);
  if (!recovered->reading)
    PetscCall(TaskCheckMemory(
        task,
        (MemoryRequest){.bytes = BytesOfMultigrid(&task->size, AMS_DENSITY), .budget = ChoicesGetBudgetOfIteration(task->choices), .callsBLAS = PETSC_TRUE},
        &outcome));
  if (outcome.status == BUILD_OK) PetscCall(ProblemRecoverGradient(task->problem));
  *found = (PetscBool)(recovered->gradient != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SubsolveHints *TaskGetRecoveredHints(Task *task)
{
  SubsolveHints *hints = &task->recoveredHints;

  *hints               = task->hints;
  hints->gradient      = task->problem->recovered.gradient;
  hints->interpolation = task->problem->recovered.interpolation;
  hints->components    = DIMENSION;
  hints->dimension     = 0;
  hints->isRecovered   = PETSC_TRUE;
  return hints;
}

static PetscErrorCode Applies(const Task *task, PetscBool *applies)
{
  PetscFunctionBegin;
  *applies = (PetscBool)(SplittingIsOurChoice(task) && !SplittingIsSmall(task));
  if (*applies) PetscCall(TaskRecoverGradient(task, applies));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Task *task, Solver *solver, Outcome *outcome)
{
  return BuildSplitting(task, TaskGetRecoveredHints(task), BuildAMS, solver, outcome);
}

const Stage StageRecovered = {"AMS from the matrix", PETSC_TRUE, Applies, NULL, Build};
