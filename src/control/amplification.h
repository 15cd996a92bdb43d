/* How far the estimate of the solver in use may understate the error, for which operator, and how that is known. */
#ifndef TSCSP_AMPLIFICATION_H
#define TSCSP_AMPLIFICATION_H

#include "sweep/sweep.h"

typedef enum {
  AMPLIFICATION_UNKNOWN,
  AMPLIFICATION_PROVEN, /* the solver is of a kind that hides no mode of this matrix */
  AMPLIFICATION_PROBED,
  AMPLIFICATION_KEPT /* from an operator of the same sweep that is near this one */
} AmplificationSource;

typedef struct {
  AmplificationSource source;
  PetscReal           factor;     /* zero if it is unknown */
  MatVersion          of;         /* the operator */
  PetscInt            probeSteps; /* of the last probe with this solver */
  PetscBool           isSingular; /* the operator has a null space, which the factor says nothing of */
} Amplification;

/* For the problem's operator as it is now, by all means short of a probe. isOld: the sweep has kept the solver from earlier values. */
PetscErrorCode AmplificationUpdate(Amplification *amplification, const Problem *problem, Solver *solver, Sweep *sweep, PetscBool isOld);
/* After a probe on that operator */
PetscErrorCode AmplificationRecord(Amplification *amplification, const Problem *problem, Sweep *sweep, PetscReal factor, PetscInt steps, PetscBool isSingular);
/* Appends a line on the estimated error of a solve */
PetscErrorCode AmplificationDescribe(const Amplification *amplification, const Solver *solver, PetscReal error, char text[], size_t size);

#endif
