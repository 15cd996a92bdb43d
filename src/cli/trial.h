/* What the two comparisons share: the options and the limits of one solver's trial. */
#ifndef TSCSP_CLI_TRIAL_H
#define TSCSP_CLI_TRIAL_H

#include "request.h"

#define TRIAL_ITERATIONS 1000 /* the default of -ksp_max_it */
#define BRIEF_SECONDS    0.25 /* a shorter run is repeated, since the first pays for loading code */

/* Puts pairs of a name and a value into the database, unless the user gave one of them another value. `added` gets the names to take out again. */
PetscErrorCode TrialAddOptions(const char options[], PetscOptions *added, PetscBool *allowed);
PetscErrorCode TrialRemoveOptions(PetscOptions *added);
/* From the best time so far. For both, 0 is none. */
double TrialTimeLimit(const Request *request, double best_seconds);

#endif
