/*
  The span of the sources that a sweep has met, in short random sketches. The basis holds the solution for a new source only if that lies near
  the earlier ones. This tells so in one pass over the source, where a projection takes a product for each vector of the basis.
*/
#ifndef TSCSP_SPAN_H
#define TSCSP_SPAN_H

#include "compat.h"

typedef struct {
  PetscScalar *sketches; /* orthonormal, and the same on every rank */
  int          count;
} SourceSpan;

/* Collective. It tells whether b was near the span, and from then on it is. */
PetscErrorCode SpanAdd(SourceSpan *span, Vec b, PetscReal norm, PetscBool *wasNear);
PetscErrorCode SpanFree(SourceSpan *span);

#endif
