/*
  One matrix in place of those of the three components of the vector fields. Their sum is twice a Laplacian, which is what Hiptmair and Xu
  take. It needs a third of the set-up, and one cycle serves all three.
*/
#ifndef TSCSP_LAPLACIAN_H
#define TSCSP_LAPLACIAN_H

#include "algebra/symmetric.h"

/* Collective. The rows of A are the components of each node in turn, with no coupling between them. *laplacian stays empty where they differ too much. */
PetscErrorCode LaplacianCreate(SymMatrix A, SymMatrix *laplacian);

#endif
