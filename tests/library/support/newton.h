/* A linear system, posed to SNES. */
#ifndef TSCSP_TESTS_NEWTON_H
#define TSCSP_TESTS_NEWTON_H

#include <petscsnes.h>

/* Its function is A z and its Jacobian A. It has read the options, and lasts to the end of the test. */
PetscErrorCode LinearSNES(Mat A, SNES *snes);

#endif
