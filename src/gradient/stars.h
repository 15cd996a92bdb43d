/* All stars of a curl-curl matrix: the columns of its discrete gradient, each up to a factor. */
#ifndef TSCSP_STARS_H
#define TSCSP_STARS_H

#include "gradient/overlap.h"

/* Both are collective. The first looks at some rows, for a fraction of a product, and rules out most other matrices. */
PetscErrorCode HasRowsOfCurlCurl(SymMatrix K, PetscBool *has);
/* G is left empty, with no layout, for a matrix that has no stars or too few */
PetscErrorCode FindStars(const Overlap *overlap, Sparse *G);

#endif
