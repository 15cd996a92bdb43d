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

/* A solution that grows along a null space turns any residual into rounding. So that excuse needs three right digits first. */
#define CREDIBLE 1e-3

/* One unit of rounding for each row, as a real number */
PetscErrorCode RoundingMeasure(Operator op, Vec b, Vec x, Vec unit);
/* Turns the units into a random residual of up to so many of them, such as rounding leaves */
PetscErrorCode RoundingSample(PetscReal units, Vec unit);
/*
  Takes the product A x to the nearest right-hand side that it meets: b, but for the rows that miss b by no more than so many
  units, which stay. excess is the most units by which a row misses b.
*/
PetscErrorCode RoundingForgive(Vec unit, PetscReal units, Vec b, Vec product, Vec forgiving, PetscReal *excess);

#endif
