/* A solve within a sweep: it starts from the projection on the basis, which the stopping test judges, and afterwards adds to the basis. */
#ifndef TSCSP_HEADSTART_H
#define TSCSP_HEADSTART_H

#include "control/rounds.h"

/* Before the solve, and after it however it has ended. The second puts the KSP's settings back. */
void HeadStartOpen(Supervisor *supervisor);
void HeadStartClose(Supervisor *supervisor);

/* It leaves a verdict if the start meets the tolerance. Else each x is no worse than it was. */
PetscErrorCode HeadStartTake(Supervisor *supervisor);
/* The solve is to begin again from zero */
PetscErrorCode HeadStartDrop(Supervisor *supervisor);
/* Once the solve has its verdict */
PetscErrorCode HeadStartLearn(Supervisor *supervisor);
/* The iterations that the present solvers would have taken without the start */
PetscInt HeadStartGetPlainSteps(const Supervisor *supervisor);

#endif
