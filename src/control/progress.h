/* The progress of a round, and the steps that are left at its rate. */
#ifndef TSCSP_PROGRESS_H
#define TSCSP_PROGRESS_H

#include "control/acceptance.h"
#include "control/round.h"

/* How near the iteration had come to its aim after so many steps, as the logarithm of a ratio */
typedef struct {
  PetscInt  steps;
  PetscReal distance;
} Mark;

typedef struct {
  Mark      now, marks[2]; /* the latter at the last two powers of two */
  Mark      gained;        /* when the norms last fell by some per cent */
  PetscReal stepsLeft;     /* at the rate of the last half of the round, or more */
  PetscBool isSettled;     /* it has taken enough steps for that rate to count */
  PetscBool stagnates;
} Progress;

void ProgressRecord(Progress *progress, const Round *round, const Acceptance *acceptance, PetscInt steps);
/* The steps that another solver would save, after so many with this one */
PetscReal ProgressGetStepsAtStake(const Progress *progress, const Traits *traits, PetscInt taken);
/* The same without any share of those that are taken */
PetscReal ProgressGetStepsLeft(const Progress *progress, PetscInt taken);

#endif
