/* How thick a mesh is, which says roughly what a factorisation costs, for far less than a symbolic analysis. */
#ifndef TSCSP_WIDTH_H
#define TSCSP_WIDTH_H

#include "algebra/symmetric.h"

/* The mean size of a level in a breadth-first search of this rank's rows. A separator is at least about as large. */
PetscErrorCode PatternGetWidth(const Pattern *pattern, PetscReal *width);

#endif
