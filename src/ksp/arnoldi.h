/*
  The eigenvalues and the singular values of M^-1 A that a program may ask of KSPTSCSP. Most of its iterations leave nothing to read them
  from, so they come from some steps of GMRES on noise, as KSPCHEBYSHEV's do.
*/
#ifndef TSCSP_ARNOLDI_H
#define TSCSP_ARNOLDI_H

#include "control/setup.h"

#define ARNOLDI_STEPS 30 /* the restart of KSPGMRES, and so the most that it would go by */

typedef struct {
  PetscInt  count; /* of the Ritz values, which ascend in their real parts; zero if there is no estimate */
  PetscReal real[ARNOLDI_STEPS], imaginary[ARNOLDI_STEPS];
  PetscReal largest, smallest; /* singular values */
  PetscInt  setUps, readings;  /* of the PC, when they were computed */
} Arnoldi;

/* Makes the estimates, unless it has them for this solver and this reading of the matrix. It leaves the solver as it is. */
PetscErrorCode ArnoldiUpdate(const Splitting *s, Arnoldi *arnoldi);

#endif
