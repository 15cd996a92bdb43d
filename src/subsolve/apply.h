/* The solves: from a block of pairs to the vectors that the nested KSP takes, and back. */
#ifndef TSCSP_SUBSOLVE_APPLY_H
#define TSCSP_SUBSOLVE_APPLY_H

#include "subsolve/subsolve.h"

/* z = H^-1 r, as well as the solver gives it. After a failure z is of no use. */
PetscErrorCode SubsolveApply(Subsolve *sub, Block r, Block z);
/* Likewise for an r whose imaginary part is zero */
PetscErrorCode SubsolveApplyReal(Subsolve *sub, Block r, Block z);
/* Likewise to six digits, whatever the solver */
PetscErrorCode SubsolveApplyAccurately(Subsolve *sub, Block r, Block z);
/* Whether a solve is one cycle of ours that nobody watches. Only then may it be given panels. */
PetscErrorCode SubsolveTakesPanels(const Subsolve *sub, PetscBool *takes);
PetscErrorCode SubsolveApplyToPanels(Subsolve *sub, Panels r, Panels z);

/* Records on every rank that the last solve has failed on any. Each solve does so itself, unless the solver is a plain one. */
PetscErrorCode SubsolveAgree(Subsolve *sub);
/* Lets a solver whose solve has failed try again */
void SubsolveForgive(Subsolve *sub);

#endif
