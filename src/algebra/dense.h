/* Small dense complex matrices, which a real PETSc's LAPACK interface does not have. */
#ifndef TSCSP_DENSE_H
#define TSCSP_DENSE_H

#include "algebra/pair.h"

/*
  Inverts an n x n matrix in place. sizes holds those of the terms that each entry is the sum of. A pivot that is only their
  rounding is left out, which gives one solution of a singular but consistent system.
*/
PetscErrorCode DenseInvert(PetscInt n, const PetscReal sizes[], Pair matrix[]);

#endif
