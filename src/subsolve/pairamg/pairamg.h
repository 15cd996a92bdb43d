/* PCPAIRAMG, beyond its public functions. */
#ifndef TSCSP_PAIRAMG_H
#define TSCSP_PAIRAMG_H

#include "subsolve/multigrid/hierarchy.h"
#include "subsolve/subsolve.h"

PetscErrorCode PCCreate_PairAMG(PC pc);

/* These take a PC of any type */

/* For the next set-up, which takes the modes from them. It borrows them. */
void PCPairAMGSetHints(PC pc, const SubsolveHints *hints);
/* Whether the user's settings leave room for a dearer and stronger hierarchy */
PetscBool PCPairAMGHasStrongerCycle(PC pc);
/* Whether its levels hold more modes than translations */
PetscBool PCPairAMGHoldsRotations(PC pc);
/* Makes the next set-up, and only that, build it */
void           PCPairAMGUseStrongerCycle(PC pc);
CoarseFindings PCPairAMGGetFindings(PC pc);

#endif
