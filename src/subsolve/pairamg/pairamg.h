/* PCPAIRAMG, beyond its public functions. */
#ifndef TSCSP_PAIRAMG_H
#define TSCSP_PAIRAMG_H

#include "compat.h"

/* What the coarse levels show of the matrix */
typedef struct {
  PetscBool singular, indefinite;
  PetscBool unresolved; /* one has a negative diagonal entry, as when a wave is shorter than its cells. The cycle then diverges. */
  PetscReal complexity; /* their entries and the matrix's, over the matrix's; zero for another PC */
} CoarseFindings;

PetscErrorCode PCCreate_PairAMG(PC pc);

/* These take a PC of any type */

/* Whether the user's settings leave room for a dearer and stronger hierarchy */
PetscBool PCPairAMGCanTryHarder(PC pc);
/* Makes the next set-up, and only that, build it */
void           PCPairAMGTryHarder(PC pc);
CoarseFindings PCPairAMGGetFindings(PC pc);

#endif
