/* Subnormal numbers flushed to zero, for work in single precision. */
#ifndef TSCSP_SUBNORMALS_H
#define TSCSP_SUBNORMALS_H

#include "compat.h"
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

#endif
