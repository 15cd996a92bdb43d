/* The stage for edge elements that come with no gradient: AMS, with one that is recovered from the matrix. */
#include "gradient/recover.h"
#include "gradient/tangents.h"
#include "stages/forecast.h"
#include "stages/splitting.h"

/* The entries of a factor for each of the matrix. A million unknowns in the plane give 3.6, and 5,000 edges in space 6.5. */
#define LEAST_FILL 5

static PetscBool MayRecover(const Task *task)
{
  return (PetscBool)(WITH_HYPRE && !task->hints.gradient && !task->choices->standIn && SystemHasEntries(&task->problem->normal));
}

/* The recovery takes less memory than AMS, so it is tried only where that fits. Later calls for the same values cost nothing. */
PetscErrorCode TaskRecoverGradient(const Task *task, PetscBool *found)
{
  const Recovered *recovered = &task->problem->recovered;
  Outcome          outcome   = {.status = BUILD_OK};

  PetscFunctionBegin;
  *found = PETSC_FALSE;
  if (!MayRecover(task)) PetscFunctionReturn(PETSC_SUCCESS);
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

/* Elements of a higher order in the plane have rows like those in space. Their factor shows them, and is forecast only for a likely matrix. */
static PetscErrorCode IsWorthRecovering(const Task *task, PetscBool *isWorth)
{
  const Pencil *pencil = &task->problem->normal.pencil;

  PetscFunctionBegin;
  PetscCall(ProblemMayHaveGradient(task->problem, isWorth));
  if (!*isWorth) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TaskEstimateFactor(task, pencil->W));
  *isWorth = (PetscBool)(pencil->W.pattern->forecast.entries >= LEAST_FILL * task->size.entries);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A limit of the user's alone says which systems are to be factored */
static PetscErrorCode Applies(const Task *task, PetscBool *applies)
{
  PetscFunctionBegin;
  *applies = (PetscBool)(SplittingIsOurChoice(task) && !SplittingIsSmall(task) && MayRecover(task));
  if (*applies && task->choices->factorLimit < 0 && !task->problem->recovered.reading) PetscCall(IsWorthRecovering(task, applies));
  if (*applies) PetscCall(TaskRecoverGradient(task, applies));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Task *task, Solver *solver, Outcome *outcome)
{
  return BuildSplitting(task, TaskGetRecoveredHints(task), BuildAMS, solver, outcome);
}

const Stage StageRecovered = {"AMS from the matrix", PETSC_TRUE, Applies, NULL, Build, PC_SPLITTING_STAGE_AUTO};
