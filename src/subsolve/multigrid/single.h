/* The vectors of a cycle in single precision: where that will do, and the way there and back. */
#ifndef TSCSP_SINGLE_H
#define TSCSP_SINGLE_H

#include "algebra/panels.h"
#include "subsolve/multigrid/level.h"
#if defined(__SSE2__)
  #include <pmmintrin.h>
#endif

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

/* Whether its diagonal on this rank is within the range */
PetscBool LevelFitsSingle(const Level *level);
/* Panels k and k + 1 into the level's b, with each column divided by its norm */
void LevelLoadSingle(const Level *level, Panels b, PetscInt k);
/* The way back from its x. It is collective, and tells whether the result has so much energy that its rounding does no harm. */
PetscErrorCode LevelStoreSingle(MPI_Comm comm, const Level *level, const PetscReal norms[], PetscInt k, Panels x, PetscBool *isAccurate);

#endif
