/* What the user has asked of the nested KSP, under its two prefixes or by function. */
#ifndef TSCSP_OPTIONS_H
#define TSCSP_OPTIONS_H

#include "subsolve/subsolve.h"

/* Reads -splitting_*, then -splitting_<index>_* */
PetscErrorCode SubsolveSetFromOptions(Subsolve *sub);
/* Whether the name of any option goes on like this after a prefix of the nested KSP */
PetscErrorCode SubsolveHasOptions(const Subsolve *sub, const char start[], PetscBool *has);
/* Sets sub->request from the PC as the user has left it */
PetscErrorCode SubsolveReadRequest(Subsolve *sub);
/* Gives the PC a type of our choice, with the user's options for that type */
PetscErrorCode SubsolveSetType(Subsolve *sub, PCType type);
/* Drops the solver, and a type of PC that we have chosen */
PetscErrorCode SubsolveRelease(Subsolve *sub);
/* Call it before each set-up */
PetscErrorCode SubsolveRenewAMS(Subsolve *sub);

#endif
