/*
  The test of the small entries of x, which a tolerance in norm says nothing of. It follows the acceptance test, and can only prolong a
  solve: one that gets no further ends with the x that has passed in norm.
*/
#ifndef TSCSP_ENTRIES_H
#define TSCSP_ENTRIES_H

#include "control/acceptance.h"

/* Once all columns are accepted: opens those again that are to go on */
PetscErrorCode EntriesCheck(Acceptance *acceptance);
/* Whether the columns that are open are so for their small entries only */
PetscBool EntriesArePending(const Acceptance *acceptance);
/* After a round for them. A column that no longer passes in norm goes back to the x that did, and all are then accepted. */
PetscErrorCode EntriesEndRound(Acceptance *acceptance);

#endif
