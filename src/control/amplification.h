/* How far the estimate of the solver in use may understate the error, for which operator, and how that is known. */
#ifndef TSCSP_AMPLIFICATION_H
#define TSCSP_AMPLIFICATION_H

#include "control/probe.h"
#include "sweep/sweep.h"

typedef struct {
  PetscReal  factor;     /* zero if it is not known */
  MatVersion of;         /* the operator for which it was found */
  PetscInt   probeSteps; /* that it took; zero for a solver of a kind that hides no mode */
  PetscBool  isSingular; /* that operator has a null space, which the factor says nothing of */
  PetscReal  growth;     /* of the factor, at most, up to the present operator. PETSC_MAX_REAL if nothing bounds it. */
} Amplification;

/* For the present operator, if the factor holds for that as it is; else zero */
static inline PetscReal AmplificationGetKnown(const Amplification *amplification)
{
  return amplification->growth == 1 ? amplification->factor : 0;
}

/* An upper bound, or zero */
static inline PetscReal AmplificationGetBound(const Amplification *amplification)
{
  return amplification->factor < PETSC_MAX_REAL / PetscMax(amplification->growth, 1) ? amplification->factor * amplification->growth : 0;
}

/* For the problem's operator as it is now, by all means short of a probe. isOld: the sweep has kept the solver from earlier values. */
PetscErrorCode AmplificationUpdate(Amplification *amplification, const Problem *problem, Solver *solver, Sweep *sweep, PetscBool isOld);
/* After a probe on that operator */
PetscErrorCode AmplificationRecord(Amplification *amplification, const Problem *problem, Sweep *sweep, const Probe *probe);
/* Appends a line on the estimated error of a solve */
PetscErrorCode AmplificationDescribe(const Amplification *amplification, const Solver *solver, PetscReal error, char text[], size_t size);

#endif
