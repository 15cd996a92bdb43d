/* Identities that the operations of a PC must satisfy, at random vectors. */
#ifndef TSCSP_TESTS_IDENTITIES_H
#define TSCSP_TESTS_IDENTITIES_H

#include "solve.h"

#define ROUNDING 1e-9

PetscErrorCode ExpectNear(Vec x, Vec expected, PetscReal limit, const char what[]);
/* ExpectNear(), to rounding */
PetscErrorCode ExpectClose(Vec x, Vec expected, const char what[]);
/* y^T (M x) = x^T (M^T y). For a PC that is linear over the reals only, that holds for the real parts. */
PetscErrorCode ExpectTransposeMatches(const Stored *s, PetscBool realLinear);
/* PCMatApply() gives what PCApply() gives for each column */
PetscErrorCode ExpectColumnsMatch(const Stored *s, int columns);

#endif
