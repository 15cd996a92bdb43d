/* PCPAIRAMS, beyond its name. */
#ifndef TSCSP_PAIRAMS_H
#define TSCSP_PAIRAMS_H

#include "subsolve/multigrid/hierarchy.h"
#include "subsolve/subsolve.h"

PetscErrorCode PCCreate_PairAMS(PC pc);

/* These take a PC of any type */

/* It borrows them, and reads them in each set-up */
void PCPairAMSSetHints(PC pc, const SubsolveHints *hints, PetscBool mayGauge);
/* In its last set-up, on any rank */
PetscBool PCPairAMSHasLeftOutAir(PC pc);
/* It tells nothing of definiteness, since the nodal matrices are singular in any case */
CoarseFindings PCPairAMSGetFindings(PC pc);

#endif
