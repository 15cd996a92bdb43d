/* The right-hand sides that a sweep has met, each known by one number that its multiples share. */
#ifndef TSCSP_SOURCES_H
#define TSCSP_SOURCES_H

#include "algebra/pair.h"

#define MOST_SOURCES 256 /* twice the vectors of the default basis, which cannot hold the solutions of more */

typedef enum {
  SOURCE_UNRELATED, /* to the earlier ones, so the basis cannot hold its solution */
  SOURCE_RELATED,   /* or not known to be otherwise */
  SOURCE_LEARNT     /* a solution for it has gone into the basis */
} Kinship;

typedef struct {
  PetscReal signature; /* zero for none */
  /* What the acceptance test has measured with the present solver, over the norm of b, or zero: see Column */
  PetscReal estimate, noise, noiseSize;
  PetscBool recurs; /* it has come more than once */
  Kinship   kinship;
} Source;

typedef struct {
  Source known[MOST_SOURCES];
  int    next; /* the oldest */
} Sources;

/* What is known of a b of this norm, which may be nothing. A transposed solve has sources of its own. */
PetscErrorCode SourcesFind(const Sources *sources, Vec b, PetscReal norm, PetscBool transpose, Source *source);
void           SourcesRecord(Sources *sources, Source source);
int            SourcesCountRecurring(const Sources *sources);
/* The solver has changed */
void SourcesForgetNorms(Sources *sources);

#endif
