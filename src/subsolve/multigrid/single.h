/* The vectors of a cycle in single precision: where that will do, and the way there and back. */
#ifndef TSCSP_SINGLE_H
#define TSCSP_SINGLE_H

#include "algebra/panels.h"
#if defined(__SSE2__)
  #include <pmmintrin.h>
#endif

/*
  Rounding adds about 1e-14 of the diagonal's energy to a vector. Beside a mode with this Rayleigh quotient that is a change of 0.3% in the
  energy norm, which costs conjugate gradients no step.
*/
#define SINGLE_LEAST_QUOTIENT 1e-9

/* With a right-hand side of norm 1, such a diagonal keeps the faintest entry that matters and the weakest mode within 1e-38 and 1e38 */
static inline PetscBool SingleHoldsDiagonal(PetscReal diagonal)
{
  return (PetscBool)(PetscAbsReal(diagonal) >= 1e-25 && PetscAbsReal(diagonal) <= 1e18);
}

/* A field that decays passes through the subnormal numbers, which some x86 processors take a hundred times as long for. It returns the former mode. */
static inline unsigned SubnormalsFlush(void)
{
#if defined(__SSE2__)
  const unsigned mode = _mm_getcsr();

  _mm_setcsr(mode | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
  return mode;
#else
  return 0;
#endif
}

static inline void SubnormalsRestore(PETSC_UNUSED unsigned mode)
{
#if defined(__SSE2__)
  _mm_setcsr(mode);
#endif
}

/* Panels k and k + 1, with each column divided by its norm; and the way back */
void PanelsToSingle(Panels x, PetscInt k, SinglePanel y[]);
void PanelsFromSingle(const SinglePanel x[], const PetscReal norms[], PetscInt k, Panels y);

#endif
