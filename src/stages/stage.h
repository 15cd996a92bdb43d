/* A stage: one way to build a solver. It owns nothing, and does not know which stage comes next. */
#ifndef TSCSP_STAGE_H
#define TSCSP_STAGE_H

#include "stages/choices.h"
#include "stages/prices.h"
#include "stages/solver.h"
#include "system/damping.h"

/* What the stages have found out about W + T so far */
typedef struct {
  PetscBool indefinite, singular;
  PetscBool singularIsGuess; /* by a stage that was left, or because its own factors have failed on one right-hand side */
  PetscBool wasSearched;     /* for a negative mode, with a multigrid cycle */
  PetscBool nodal;           /* its smooth vectors are the constants, or are attached */
  PetscBool stretched;       /* its elements are flat */
  PetscBool lacksMemory;     /* for some stage */
  PetscBool needsDouble;     /* factors in single precision have given too few digits */
  PetscBool allowsFewSteps;  /* the solver's user does, and no route can make up for that later */
  PetscBool knowsWaves, knowsDominance;
  Waves     waves;
  Dominance dominance;
} Facts;

/* All that a stage gets. The route owns it. */
typedef struct {
  Problem       *problem;
  const Choices *choices;
  Failure       *failure;
  SubsolveHints  hints;
  SubsolveHints  recoveredHints; /* a copy that owns nothing, with the gradient that the problem has recovered */
  Size           size;
  Facts          facts;
  PetscBool      isLastResort;  /* no other stage is left, so a poor solver is better than none */
  PetscBool      isAboutToMove; /* to the stage that is being priced, which may now take more pains over that */
  PetscInt       setUps;        /* of subsystems and of direct solvers, so far */
} Task;

typedef enum {
  BUILD_OK,
  BUILD_UNFIT,    /* with a failure recorded, it would not even do as a last resort */
  BUILD_DECLINED, /* it is no last resort either, but that says nothing against the stages before it */
  BUILD_NO_MEMORY
} BuildStatus;

typedef struct {
  BuildStatus status;
  const char *why;  /* for one that is unfit or has declined; it follows the name of the stage */
  Room        room; /* for one that has no memory */
} Outcome;

/* The outcome becomes OK or no memory. */
static inline PetscErrorCode TaskCheckMemory(const Task *task, MemoryRequest request, Outcome *outcome)
{
  PetscFunctionBegin;
  PetscCall(RoomFind(PetscObjectComm((PetscObject)task->failure->pc), request, &outcome->room));
  outcome->status = RoomSuffices(outcome->room) ? BUILD_OK : BUILD_NO_MEMORY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const char *name;
  PetscBool   usesNestedKSPs; /* two such solvers cannot exist side by side */
  /* It is asked in every iteration, so it must be cheap */
  PetscErrorCode (*applies)(const Task *task, PetscBool *applies);
  /* A lower bound will do if that is above the limit. Without this function the route may start at the stage, but never moves to it. */
  PetscErrorCode (*price)(Task *task, PetscReal limit, Price *price);
  /*
    The solver is zero, or the one that this stage has built for earlier values, of which it keeps what still holds.
    A numerical failure or a lack of memory is an outcome, the same on every rank, and never an error.
  */
  PetscErrorCode (*build)(Task *task, Solver *solver, Outcome *outcome);
  PCSplittingStage named; /* what the user calls it, or zero */
} Stage;

/* From cheap to dear. It ends with NULL. */
extern const Stage *const StageTable[];

#endif
