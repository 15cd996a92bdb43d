/*
  The gradient fields of AMS: the image H G, and the nodal matrix G^T H G. The curl cancels in both, once and for all. So a residual
  that is updated through the image has none of the rounding that the curl of a large gradient would leave.
*/
#ifndef TSCSP_POTENTIALS_H
#define TSCSP_POTENTIALS_H

#include "algebra/symmetric.h"
#include "subsolve/pairams/mapping.h"

/* All are collective */

/* In a new array, for each vertex: the energy that the diagonal of H alone gives its gradient, in the real part */
PetscErrorCode PotentialsGetScales(SymMatrix H, const Mapping *gradient, Pair *scales[]);
/* H G. Each row starts with the columns that it has in G, in their order. */
PetscErrorCode PotentialsCreateImage(SymMatrix H, const Mapping *gradient, const Pair scales[], Mapping *image);
/* Takes the columns of these vertices out of the image, and gives G^T H G, in which their rows are empty */
PetscErrorCode PotentialsProject(const Mapping *gradient, const PetscBool isLeftOut[], Mapping *image, SymMatrix *nodal);

#endif
