/* What kind of solver the nested KSP is. */
#ifndef TSCSP_TRAITS_H
#define TSCSP_TRAITS_H

#include "subsolve/multigrid/hierarchy.h"
#include "subsolve/subsolve.h"

/* Then no solver is built or called, since several packages refuse a matrix with no rows */
static inline PetscBool SubsolveIsEmpty(const Subsolve *sub)
{
  return (PetscBool)(sub->H.pattern->rows->N == 0);
}

/* It applies its PC once */
PetscErrorCode SubsolveIsPreonly(const Subsolve *sub, PetscBool *preonly);
/* A factorisation, applied once */
PetscErrorCode SubsolveIsExact(const Subsolve *sub, PetscBool *exact);
/* Multigrid B, applied once, which leaves the eigenvalues of B H between 0 and 2 */
PetscErrorCode SubsolveIsCycle(const Subsolve *sub, PetscBool *cycle);
/* Of a kind that is known to see every mode of H, which is known to be semidefinite */
PetscErrorCode SubsolveHidesNoMode(const Subsolve *sub, PetscBool *hidesNone);
/* Of a kind that is known to be a fixed linear operator, with no iteration hidden in it */
PetscErrorCode SubsolveIsPlain(const Subsolve *sub, PetscBool *plain);
/* The relative tolerance of an iteration that makes the solve nonlinear; zero where none is seen */
PetscErrorCode SubsolveGetNonlinearity(const Subsolve *sub, PetscReal *tolerance);
/* Of a kind that is known to be a symmetric one, too */
PetscErrorCode SubsolveIsKnownSymmetric(const Subsolve *sub, PetscBool *symmetric);
/* Zero unless it is a factorisation */
PetscErrorCode SubsolveGetFactorEntries(const Subsolve *sub, PetscReal *entries);
/* What the set-up of a cycle of ours has found; all zero for another solver */
CoarseFindings SubsolveGetFindings(const Subsolve *sub);

#endif
