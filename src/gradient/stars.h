/* All stars of a curl-curl matrix: the columns of its discrete gradient, each up to a factor. */
#ifndef TSCSP_STARS_H
#define TSCSP_STARS_H

#include "gradient/overlap.h"

/* Collective. G is left empty, with no layout, for a matrix that has no stars or too few */
PetscErrorCode FindStars(const Overlap *overlap, Sparse *G);

#endif
