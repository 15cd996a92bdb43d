/* The second half of the acceptance test: errors that M^-1 r does not show. It is for columns that have all passed, and may open them again. */
#ifndef TSCSP_HIDDEN_H
#define TSCSP_HIDDEN_H

#include "control/acceptance.h"

/* For the modes that the solver may not see. After the probe that it may ask for, it is to be called again. */
PetscErrorCode HiddenJudgeModes(Acceptance *acceptance, Verdict *verdict);
/* By a second estimator of the same scale, which then stays for the rest of the solve */
PetscErrorCode HiddenJudgeAgain(Acceptance *acceptance, Estimator second, Verdict *verdict);
/* For a solver that is found unfit after the test has passed: no column stays accepted */
Verdict HiddenRejectSolver(Acceptance *acceptance);

#endif
