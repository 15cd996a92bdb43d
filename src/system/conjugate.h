/* Whether a term in conj(x), which W + iT leaves out, is too weak to make a mode that the splitting does not see. */
#ifndef TSCSP_CONJUGATE_H
#define TSCSP_CONJUGATE_H

#include "system/system.h"

/* For a pencil with its final signs, and the products of SystemProbe(). It notes a weak term in the system, and takes the pencil for exact where it is negligible. */
PetscErrorCode SystemWeighConjugateTerm(System *system, const Block probe[2]);

#endif
