/* The gradient and the interpolation as a user would attach them, from the stars and the tangents. */
#ifndef TSCSP_GRADIENT_MATRICES_H
#define TSCSP_GRADIENT_MATRICES_H

#include "gradient/tangents.h"

/*
  Collective. Each edge that ends on a Dirichlet wall gets a vertex of its own there. So do the edges of a star that the search has missed,
  which is then the gradient of a sum of such vertices, and is not lost to AMS.

  In the interpolation an unknown takes the mean of the field at some nodes, along its tangent. Those are the ones in its row of `nodes`,
  or its vertices if that is NULL.
*/
PetscErrorCode CreateEdgeMatrices(const Incidence *mesh, const Sparse *nodes, const Tangent tangents[], Mat *gradient, Mat *interpolation);
/* Collective. As a MATAIJ. */
PetscErrorCode SparseToMat(PetscLayout rows, const Sparse *S, Mat *A);

#endif
