/* The best iterate of one column so far, for a solve that ends at its limit or has to start again. */
#ifndef TSCSP_BEST_H
#define TSCSP_BEST_H

#include "control/acceptance.h"
#include "control/round.h"

typedef struct {
  Vec       x;              /* NULL until one is saved */
  PetscReal norm, previous; /* as the iteration has them: of that, and of the step before */
} Best;

/* After a step. A copy costs some per cent of one, so it saves each new best only where the solve may end at its limit. */
PetscErrorCode BestSave(Best *best, const Iteration *iteration, const Round *round, PetscInt column, PetscBool limitIsNear);
/* Makes x the better of itself and the saved one, by the true residual. With orZero, or if it is not finite, zero competes too. */
PetscErrorCode BestRestore(const Best *best, Operator op, Column *column, PetscBool orZero);

#endif
