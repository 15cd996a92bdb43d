/* The life cycle of KSPTSCSP. */
#ifndef TSCSP_KSP_LIFECYCLE_H
#define TSCSP_KSP_LIFECYCLE_H

#include "compat.h"

PetscErrorCode KSPCreate_TSCSP(KSP ksp);

#endif
