/*
  With the curl in W, B (W + iT) has the eigenvalue i for each gradient and about 1 for most other fields, and COCG pays for both clusters.
  A cycle that multiplies its correction in the gradients by -i joins them. That saves up to half of the iterations, and costs nothing.
*/
#ifndef TSCSP_PHASE_H
#define TSCSP_PHASE_H

#include "subsolve/pairams/potentials.h"

/*
  Collective. The factor is -i, or i if the curl is in T. It is 1 unless nearly every column of G is a null vector of the curl's part, which one
  for a vertex on a Dirichlet wall is not. The scales are those of PotentialsGetScales().
*/
PetscErrorCode FindPhaseOfGradients(const SymMatrix *const parts[2], const Mapping *gradient, const Pair scales[], Pair *phase);

#endif
