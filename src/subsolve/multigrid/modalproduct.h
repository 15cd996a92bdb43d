/* The Galerkin product with the interpolation of a modal space. It takes all modes of an aggregate at once, in one vector register. */
#ifndef TSCSP_MODALPRODUCT_H
#define TSCSP_MODALPRODUCT_H

#include "subsolve/multigrid/modalspace.h"

/* Collective. *coarse is a new matrix P^T A P. */
PetscErrorCode ModalSpaceProject(const ModalSpace *space, SymMatrix A, SymMatrix *coarse);

#endif
