/*
  Inverse iteration solves with a matrix that is singular to rounding, on purpose, and wants the huge vector that LU gives. Anywhere else that
  vector would be a wrong answer, so it is handed out only where the solve shows itself to be such a step.
*/
#ifndef TSCSP_INVERSE_H
#define TSCSP_INVERSE_H

#include "control/acceptance.h"

/* Accepts the columns that are such steps. Each x is one substitution with the factors of a singular matrix, and has been checked. */
PetscErrorCode InverseIterationJudge(Acceptance *acceptance);

#endif
