#include "control/progress.h"

/* An iteration that gains less than this share in so many steps would need twice PETSc's default limit for eight digits */
#define LEAST_GAIN     0.05
#define STAGNANT_STEPS 50

/* Krylov methods often stall and then converge quickly. So no rate counts before so many steps, and at most so many times the steps so far are expected. */
#define HORIZON 4

/*
  The share of the work so far that counts too, which bounds the loss where the predictions stay too hopeful. A preconditioner that was chosen
  for being cheaper than factors gets no more than their price.
*/
#define REGRET            0.5
#define SUBSTITUTE_REGRET 1.0

/* Of the worst column. The estimate falls more steadily than the residual, so it counts half where the iteration has it. */
static PetscReal Distance(const Round *round, const Acceptance *acceptance)
{
  PetscReal worst = 0;

  for (PetscInt c = 0; c < round->count; c++) {
    const RoundColumn *own      = &round->columns[c];
    const Column      *column   = &acceptance->columns[c];
    const PetscReal    aim      = PetscMax(own->aim, PETSC_MACHINE_EPSILON * own->start),
                    estimateAim = PetscMin(1, EstimatorGetSlack(&acceptance->estimator)) * column->tolerance * column->source.estimate;
    PetscReal distance;

    if (column->accepted || !(own->norm > 0 && aim > 0)) continue;
    distance = PetscLogReal(own->norm / aim);
    if (own->estimate > 0 && estimateAim > 0) distance = (distance + PetscLogReal(own->estimate / estimateAim)) / 2;
    worst = PetscMax(worst, distance);
  }
  return worst;
}

/* The first step may raise the norms by far, so the marks start after it */
void ProgressRecord(Progress *progress, const Round *round, const Acceptance *acceptance, PetscInt steps)
{
  const PetscReal distance = Distance(round, acceptance);
  const Mark      now      = {steps, steps > 1 ? PetscMin(progress->now.distance, distance) : distance};

  progress->now = now;
  if (steps <= 1 || now.distance <= progress->gained.distance - LEAST_GAIN) progress->gained = now;
  if (steps <= 1 || steps >= 2 * progress->marks[1].steps) {
    progress->marks[0] = steps > 1 ? progress->marks[1] : now;
    progress->marks[1] = now;
  }
  const PetscReal gained = progress->marks[0].distance - now.distance;

  progress->stepsLeft = now.distance == 0 ? 0 : gained > 0 ? now.distance / gained * (steps - progress->marks[0].steps) : PETSC_MAX_REAL;
  progress->isSettled = (PetscBool)(steps >= HORIZON);
  progress->stagnates = (PetscBool)(steps - progress->gained.steps > STAGNANT_STEPS);
}

PetscReal ProgressGetStepsLeft(const Progress *progress, PetscInt taken)
{
  return PetscMin(progress->stepsLeft, HORIZON * taken);
}

PetscReal ProgressGetStepsAtStake(const Progress *progress, const Traits *traits, PetscInt taken)
{
  return ProgressGetStepsLeft(progress, taken) + (traits->isSubstitute ? SUBSTITUTE_REGRET : REGRET) * taken;
}
