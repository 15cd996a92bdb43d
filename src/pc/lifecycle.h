/* The life cycle of every PC of the family. */
#ifndef TSCSP_PC_LIFECYCLE_H
#define TSCSP_PC_LIFECYCLE_H

#include "compat.h"

PetscErrorCode PCSplittingRegisterAll(void);

#endif
