/* PCPAIRAMG, beyond its public functions. */
#ifndef TSCSP_PAIRAMG_H
#define TSCSP_PAIRAMG_H

#include "compat.h"

PetscErrorCode PCCreate_PairAMG(PC pc);
/* Makes the next set-up, and only that, build a dearer and stronger hierarchy, if the user's settings leave room for one */
void PCPairAMGTryHarder(PC pc, PetscBool *possible);

#endif
