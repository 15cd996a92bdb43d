/*
  How large rounding alone makes each row of b - A x. It is measured with products, so it follows any operator: an assembled
  matrix, a nest, a shell, or finite differences, whose noise is far above the machine's.
*/
#ifndef TSCSP_ROUNDING_H
#define TSCSP_ROUNDING_H

#include "algebra/operator.h"

/* Units of rounding that a row may keep. A refined solution leaves one or two, and one row in thousands far more. */
#define CLOSE_UNITS   4
#define LENIENT_UNITS 32

/* A residual such as rounding leaves: in each row a random number of up to so many units */
PetscErrorCode RoundingMakeNoise(Operator op, PetscReal units, Vec b, Vec x, Vec noise);
/* Multiplies each entry by a random number of up to this size */
PetscErrorCode RoundingMultiplyByNoise(PetscReal size, Vec v);
/* Raises each row of terms to a random sample of |A| |x|, by one product */
PetscErrorCode RoundingSampleTerms(Operator op, Vec x, unsigned sample, const Vec work[2], Vec terms);
/* The componentwise one, max |r| / (|A| |x| + |b|). It may be overstated as long as it is below enough. */
PetscErrorCode RoundingGetBackwardError(Operator op, Vec b, Vec x, PetscReal enough, PetscReal *error);
/*
  The nearest right-hand side that the product A x meets: b, but for the rows that miss b by no more than so many units, which
  keep the product. excess is the most units by which a row misses b, and norm that of the units.
*/
PetscErrorCode RoundingForgive(Operator op, PetscReal units, Vec b, Vec x, Vec product, Vec reachable, PetscReal *excess, PetscReal *norm);

#endif
