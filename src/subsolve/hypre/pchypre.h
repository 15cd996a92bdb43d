/*
  PCHYPRE for a PETSc that has none, as its complex builds rarely do: BoomerAMG or AMS of a real hypre, on one part at a time.
  It can serve only our subsystems, so PETSc knows its name only while one of them may ask for it.
*/
#ifndef TSCSP_PCHYPRE_H
#define TSCSP_PCHYPRE_H

#include "compat.h"

/* Lets this PC take the type, until the matching call of the other */
PetscErrorCode PairedHypreOffer(PC pc);
PetscErrorCode PairedHypreWithdraw(void);

/* These serve PETSc's PCHYPRE and ours alike, and ignore a PC of another type. PETSc's own functions exist only where it has hypre. */
PetscErrorCode PCHypreIsAMS(PC pc, PetscBool *ams);
PetscErrorCode PCHypreUseAMS(PC pc);
PetscErrorCode PCHypreSetGradient(PC pc, Mat gradient);

#endif
