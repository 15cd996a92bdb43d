/* New symmetric matrices from old ones: the entries of P^T A P, and the sum of such entries. */
#ifndef TSCSP_GALERKIN_H
#define TSCSP_GALERKIN_H

#include "algebra/sparse.h"
#include "algebra/symmetric.h"

/* Collective. Appends the terms of P^T A P, as SymMatrixAssemble() takes them. */
PetscErrorCode SymMatrixProject(SymMatrix A, const Sparse *P, Triplets *terms);
/* Collective. Each term stands for its mirror image too, and may come from any rank. It uses the list up. */
PetscErrorCode SymMatrixAssemble(PetscLayout rows, Triplets *terms, SymMatrix *A);

#endif
