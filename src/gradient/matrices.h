/* The gradient and the interpolation as a user would attach them, from the stars and the tangents. */
#ifndef TSCSP_GRADIENT_MATRICES_H
#define TSCSP_GRADIENT_MATRICES_H

#include "gradient/tangents.h"

/* All are collective, and create a MATAIJ */

/*
  Each edge that ends on a Dirichlet wall gets a vertex of its own there. So do the edges of a star that the search has missed,
  which is then the gradient of a sum of such vertices, and is not lost to AMS.
*/
PetscErrorCode CreateGradient(const Incidence *mesh, Mat *gradient);
/*
  An unknown takes the mean of the field at the nodes in its row, weighted by the sizes of their entries, along its tangent. Empty columns
  fill it up to three for each of the gradient's, since a file or a SciPy matrix would not keep its block size.
*/
PetscErrorCode CreateInterpolation(Mat gradient, const Sparse *nodes, const Tangent tangents[], Mat *interpolation);
PetscErrorCode SparseToMat(PetscLayout rows, const Sparse *S, Mat *A);

#endif
