/* The right-hand sides that a sweep has met, each known by one number that its multiples share. */
#ifndef TSCSP_SOURCES_H
#define TSCSP_SOURCES_H

#include "algebra/pair.h"

#define MOST_SOURCES 256

typedef struct {
  PetscReal signature; /* zero for none */
  PetscReal gain;      /* the norm of M^-1 b over that of b, or zero if it is not known for the present M */
  PetscReal noise;     /* likewise, the estimate that rounding alone gives */
  PetscReal noiseSize; /* and the norm of x at the time */
  PetscBool recurs;    /* it has come more than once */
  PetscBool learnt;    /* a solution for it has gone into the basis */
} Source;

typedef struct {
  Source known[MOST_SOURCES];
  int    next; /* the oldest */
} Sources;

/* For a b of this norm, which is not zero. That of a transposed solve differs. */
PetscErrorCode SourceGetSignature(Vec b, PetscReal norm, PetscBool transpose, PetscReal *signature);
/* What is known of it, which may be nothing */
Source SourcesFind(const Sources *sources, PetscReal signature);
void   SourcesRecord(Sources *sources, Source source);
int    SourcesCountRecurring(const Sources *sources);
/* M has changed */
void SourcesForgetGains(Sources *sources);

#endif
