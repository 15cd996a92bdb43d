/* The initial guess of a solve, the user's or the sweep's, and what else a sweep has to say before the first round. */
#ifndef TSCSP_GUESS_H
#define TSCSP_GUESS_H

#include "control/request.h"
#include "control/setup.h"

typedef struct {
  Source    *sources;     /* for each column; NULL unless the solve may use the basis */
  PetscBool *hasIterated; /* so it has something to teach the basis */
  Kinship    closest;     /* of any of the sources */
  PetscBool  isProjected; /* some x has come from the basis */
  PetscBool  isSingular;  /* and the system is, as far as is known */
  PetscInt   budget;      /* the iterations after which an old solver, or the guess of a singular sweep, is given up; or zero */
  Record     record;
} Guess;

/* In this order. First the sweep meets the operator and the right-hand sides. */
PetscErrorCode GuessMeetSweep(Guess *guess, Splitting *s, const Request *request, const Acceptance *acceptance);
/* Leaves each x no worse than it was. The reason is that of the acceptance test, if the solve may end with this guess. */
PetscErrorCode GuessChoose(Guess *guess, Splitting *s, const Request *request, Acceptance *acceptance, KSPConvergedReason *reason);
/* Once the solver is settled. It returns the steps that the solve should take beyond the tolerance. */
PetscInt GuessPlanRounds(Guess *guess, const Splitting *s, const Request *request, const Acceptance *acceptance);
/* Before each round */
void      GuessNoteRound(Guess *guess, const Acceptance *acceptance);
PetscBool GuessIsOverBudget(const Guess *guess, PetscInt iterations, PetscReal stepsLeft);
/* The solve is to begin again from zero */
PetscErrorCode GuessDrop(Guess *guess, Sweep *sweep);
/* Hands a solve that has converged to the sweep */
PetscErrorCode GuessLearn(Guess *guess, Splitting *s, const Acceptance *acceptance, PetscInt iterations, PetscInt extraSteps);

#endif
