/* M^-1 on the normal form, wherever the route stands: the method or the factors of the whole matrix, within the border. */
#ifndef TSCSP_PRECONDITION_H
#define TSCSP_PRECONDITION_H

#include "control/splitting.h"

PetscErrorCode SplittingApply(Splitting *s, PetscBool transpose, Block r, Block z);
/* With the method's first subsystem in place of the method */
PetscErrorCode SplittingApplyHalf(Splitting *s, PetscBool transpose, Block r, Block z);

#endif
