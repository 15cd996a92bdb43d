/*
  AMS solves for each component of a vector field on its own. On stretched elements that works only with axes along which they are
  stretched, and those are the axes that couple the components least.
*/
#ifndef TSCSP_AXES_H
#define TSCSP_AXES_H

#include "gradient/tangents.h"

/* Collective. Applies to all tangents the linear map that takes them to such axes. */
PetscErrorCode DecoupleAxes(const Incidence *mesh, Tangent tangents[]);

#endif
