/* The order in which a rank searches for its stars, and what each search leaves out so that it finds a new one. */
#ifndef TSCSP_STAR_PASSES_H
#define TSCSP_STAR_PASSES_H

#include "gradient/basis.h"
#include "gradient/search.h"

/* Not collective. Most stars are expected to have at most the usual number of edges. It gives up where it finds too few for its work. */
PetscErrorCode SeekStars(const Overlap *overlap, Search *search, PetscInt usualStar, StarBasis *basis);

#endif
