/* Geometric multigrid for a subsystem: gives a nested PCMG a DMDA for one part, and Galerkin levels on it. */
#ifndef TSCSP_GEOMETRIC_H
#define TSCSP_GEOMETRIC_H

#include "subsolve/subsolve.h"

/* Before a first set-up. It leaves alone a PC of another type, and a PCMG that has its levels from the user. */
PetscErrorCode SubsolvePassGrid(Subsolve *sub);
/* After a set-up */
PetscErrorCode SubsolveSetLevelResiduals(const Subsolve *sub);

#endif
