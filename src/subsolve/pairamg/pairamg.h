/* PCPAIRAMG, beyond its public functions. */
#ifndef TSCSP_PAIRAMG_H
#define TSCSP_PAIRAMG_H

#include "subsolve/multigrid/hierarchy.h"

PetscErrorCode PCCreate_PairAMG(PC pc);

/* These take a PC of any type */

/* Whether the user's settings leave room for a dearer and stronger hierarchy */
PetscBool PCPairAMGHasStrongerCycle(PC pc);
/* Makes the next set-up, and only that, build it */
void           PCPairAMGUseStrongerCycle(PC pc);
CoarseFindings PCPairAMGGetFindings(PC pc);

#endif
