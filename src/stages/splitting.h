/* The solver that the method makes of its subsystems. The stages that build it differ only in how they solve those. */
#ifndef TSCSP_STAGES_SPLITTING_H
#define TSCSP_STAGES_SPLITTING_H

#include "stages/stage.h"
#include "subsolve/multigrid/boomer.h"

/* Sets up a solver for sub->H, and says which in sub->reason. It records a failure, or says in *flaw why the solver would be poor. */
typedef PetscErrorCode (*SubsystemBuilder)(Task *task, Subsolve *sub, const char *flaw[]);

/* The builder gets each subsystem whose solver the user has not named. The hints must be the task's. */
PetscErrorCode BuildScheme(Task *task, const Method *method, const SubsolveHints *hints, SubsystemBuilder builder, Solver *solver, Outcome *outcome);

/* With the user's method */
static inline PetscErrorCode BuildSplitting(Task *task, const SubsolveHints *hints, SubsystemBuilder builder, Solver *solver, Outcome *outcome)
{
  return BuildScheme(task, task->choices->method, hints, builder, solver, outcome);
}

/* For the vectors of the iteration, and for levels of this density. The outcome becomes OK or no memory. */
PetscErrorCode SplittingCheckMemory(const Task *task, PetscReal density, Outcome *outcome);
/* Whether the solver of the subsystems is left to us */
PetscBool SplittingIsOurChoice(const Task *task);
/* Whether another preconditioner, made of the operator's W and T, may take its place */
PetscErrorCode SplittingMayBeReplaced(const Task *task, PetscBool *may);
/* Whether the subsystems are so small that we always factor them */
PetscBool SplittingIsSmall(const Task *task);

/* The builders of ams.c and multigrid.c */
PetscErrorCode BuildAMS(Task *task, Subsolve *sub, const char *flaw[]);
PetscErrorCode BuildMultigrid(Task *task, Subsolve *sub, const char *flaw[]);

/* Of recovered.c. The first is collective, and finds none where the user has attached one. The second gives the task's hints with it. */
PetscErrorCode       TaskRecoverGradient(const Task *task, PetscBool *found);
const SubsolveHints *TaskGetRecoveredHints(Task *task);

#define AMS_DENSITY  1.5 /* its memory, over that of nodal multigrid */
#define NOT_DEFINITE "does not apply, since W + T is not positive definite"

#endif
