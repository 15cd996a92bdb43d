/* With accurate factors of the operator itself, one solve and one true residual are all that is needed. No iteration runs. */
#ifndef TSCSP_SHORTCUT_H
#define TSCSP_SHORTCUT_H

#include "control/rounds.h"

/* It leaves a verdict if that has met the tolerance. Else the rounds go on, from an x that is no worse. */
PetscErrorCode SupervisorTakeShortcut(Supervisor *supervisor);
/* Shows the KSP's monitors an iterate that no iteration has made */
PetscErrorCode SupervisorReport(const Supervisor *supervisor, PetscReal norm);

#endif
