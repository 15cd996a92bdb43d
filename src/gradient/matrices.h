/* The gradient and the interpolation as a user would attach them, from the stars and the tangents. */
#ifndef TSCSP_GRADIENT_MATRICES_H
#define TSCSP_GRADIENT_MATRICES_H

#include "gradient/tangents.h"

/* Collective. A star with edges to a Dirichlet wall gets one more vertex, for their far ends. */
PetscErrorCode CreateEdgeMatrices(const Incidence *mesh, const Tangent tangents[], Mat *gradient, Mat *interpolation);

#endif
