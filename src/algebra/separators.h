/*
  What a factorisation costs, without ordering or gathering the matrix. Nested dissection halves the graph again and again, and each part
  leaves a dense front as large as its boundary. Balls around a few rows show how a boundary grows with the volume that it encloses.
*/
#ifndef TSCSP_SEPARATORS_H
#define TSCSP_SEPARATORS_H

#include "algebra/symmetric.h"

/* On grids and meshes of any shape, the estimated operations were within this factor of those of CHOLMOD's best order, and the entries within its root */
#define ESTIMATE_ERROR 4.0

/* Collective. It takes as long as some tens of products, and hardly depends on the number of ranks. */
PetscErrorCode PatternEstimateFactor(const Pattern *pattern, Forecast *estimate);

#endif
