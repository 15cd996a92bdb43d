/* The coefficients of Chebyshev's iteration: direction = memory * direction + gain * (preconditioned residual). */
#ifndef TSCSP_CHEBYSHEV_H
#define TSCSP_CHEBYSHEV_H

#include "compat.h"

typedef struct {
  PetscReal centre, radius, memory, gain;
} Chebyshev;

static inline Chebyshev ChebyshevStart(PetscReal lowest, PetscReal highest)
{
  return (Chebyshev){(highest + lowest) / 2, (highest - lowest) / 2, 0, 2 / (highest + lowest)};
}

static inline void ChebyshevAdvance(Chebyshev *c)
{
  const PetscReal damping = PetscSqr(c->radius) * c->gain / (c->memory == 0 ? 2 : 4);

  c->gain   = 1 / (c->centre - damping);
  c->memory = damping * c->gain;
}

#endif
