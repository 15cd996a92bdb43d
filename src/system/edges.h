/* Systems in which only some of the unknowns are edges. */
#ifndef TSCSP_EDGES_H
#define TSCSP_EDGES_H

#include "compat.h"

/* A new reference to a matrix with a row for each unknown: A itself without edges, and else its rows where they say, and empty ones between */
PetscErrorCode EdgesPadRows(PetscLayout unknowns, IS edges, Mat A, const char name[], Mat *padded);

#endif
