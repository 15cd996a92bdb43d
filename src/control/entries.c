#include "control/entries.h"
#include "control/rounding.h"

/* The worst entry's relative error is about 5 times the componentwise backward error, and more on a fine mesh. This leaves room for that. */
#define BACKWARD_ERROR 1e-6
#define OVERSHOOT      5 /* since that error falls only roughly as the norms do */
/* Beyond the default tolerance. An entry as small as the rounding of the norm then has its digits, and a smaller one is given up. */
#define MOST_GAIN 1e12

PetscErrorCode EntriesCheck(Acceptance *acceptance)
{
  PetscFunctionBegin;
  FOR_EACH_COLUMN (column, acceptance) {
    Entries        *entries = &column->entries;
    const PetscReal room    = MOST_GAIN / entries->gained;
    PetscReal       error   = 0;

    if (room > OVERSHOOT && column->excess == 0 && column->raw.residual > 0)
      PetscCall(RoundingGetBackwardError(acceptance->op, column->b, column->x, BACKWARD_ERROR, &error));
    if (error <= BACKWARD_ERROR) continue;
    PetscCall(PetscInfo(acceptance->owner, "Componentwise backward error %.2e of %.2e allowed\n", (double)error, BACKWARD_ERROR));
    if (!entries->saved) PetscCall(VecDuplicate(column->x, &entries->saved));
    PetscCall(VecCopy(column->x, entries->saved));
    entries->raw       = column->raw;
    entries->found     = column->found;
    entries->shortfall = PetscMin(OVERSHOOT * error / BACKWARD_ERROR, room);
    entries->gained *= PetscMax(entries->shortfall, PetscCbrtReal(MOST_GAIN)); /* so there are three rounds at most */
    column->accepted = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool EntriesArePending(const Acceptance *acceptance)
{
  FOR_EACH_COLUMN (column, acceptance) {
    if (column->entries.shortfall > 0) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

PetscErrorCode EntriesEndRound(Acceptance *acceptance)
{
  PetscFunctionBegin;
  FOR_EACH_COLUMN (column, acceptance) {
    Entries *entries = &column->entries;

    entries->shortfall = 0;
    if (column->accepted) continue;
    PetscCall(VecCopy(entries->saved, column->x));
    column->raw      = entries->raw;
    column->found    = entries->found;
    column->excess   = 0;
    column->accepted = PETSC_TRUE;
    entries->gained  = MOST_GAIN;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
