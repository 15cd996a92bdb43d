/*
  The vertices that AMS leaves out, so that no gradient of the others is a null vector: those in air that conducts less than the
  diagonal shift, and one of each floating conductor. The shift gives such a gradient its energy. A cycle would magnify the rounding in it by the
  inverse of the shift, until that covers the estimate of the error and conjugate gradients diverge.
*/
#ifndef TSCSP_GAUGE_H
#define TSCSP_GAUGE_H

#include "subsolve/pairams/potentials.h"

/* Collective. The diagonal of H has been shifted by AMS_SHIFT. The scales and the image are those of potentials.h. */
PetscErrorCode GaugeFind(SymMatrix H, const Mapping *gradient, const Mapping *image, const Pair scales[], PetscBool isLeftOut[]);

#endif
