/* Setting the nested KSP up with the PC that it has. If that fails on any rank, the failure is recorded on all. */
#ifndef TSCSP_BUILD_H
#define TSCSP_BUILD_H

#include "subsolve/subsolve.h"

/* On a MATPAIRED, or else on a MATAIJ */
PetscErrorCode SubsolveBuild(Subsolve *sub, PetscBool paired);
/* On the kind of matrix that suits the PC */
PetscErrorCode SubsolveBuildAsItIs(Subsolve *sub);
/* Whether the solver is as the last build left it: since then nobody has reset it, or changed its PC, its type or its matrix. Not collective. */
PetscErrorCode SubsolveIsCurrent(const Subsolve *sub, PetscBool *current);

#endif
