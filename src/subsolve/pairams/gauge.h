/*
  What keeps AMS from the gradients that are null vectors: those in air that does not conduct, and that of a constant potential on a
  floating conductor. Only the diagonal shift gives them any energy. A cycle would magnify the rounding in them by the inverse of the
  shift, until that covers the estimate of the error and conjugate gradients diverge.
*/
#ifndef TSCSP_GAUGE_H
#define TSCSP_GAUGE_H

#include "subsolve/pairams/potentials.h"

/* Both are collective. The diagonal of H has been shifted by AMS_SHIFT. The scales and the image are those of potentials.h. */

/* Marks the vertices whose gradient has next to no energy but that of the shift, and tells whether any rank has some */
PetscErrorCode GaugeFindAir(const Mapping *gradient, const Mapping *image, const Pair scales[], PetscBool isAir[], PetscBool *hasAir);
/* Doubles the diagonal entry of one vertex of each floating conductor, in the nodal matrix that leaves out the air */
PetscErrorCode GaugeGroundFloating(SymMatrix H, const Mapping *gradient, const Pair scales[], const PetscBool isAir[], SymMatrix nodal);

#endif
