#include "control/hints.h"
#include "system/nullspace.h"
#include <petsc/private/pcimpl.h>

PetscErrorCode HintsFree(SubsolveHints *hints)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(hints->nearNullSpace.values));
  PetscCall(PetscFree(hints->coordinates));
  PetscCall(MatDestroy(&hints->gradient));
  *hints = (SubsolveHints){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One point for each node. The user may have given one for each row, and in a real matrix one for each part. */
static PetscErrorCode SelectCoordinates(const Pairing *pairing, const Geometry *given, SubsolveHints *hints)
{
  const PetscInt  n = pairing->rows->n, bs = pairing->blockSize, rows = pairing->userRows->n;
  const PetscBool byUserRows = (PetscBool)(!pairing->scatter && (given->points == rows || given->points * bs == rows));
  const PetscBool select     = (PetscBool)(!hints->gradient && given->points * bs != n && (given->points == n || byUserRows));

  PetscFunctionBegin;
  hints->dimension = given->dimension;
  hints->points    = select ? n / bs : given->points;
  PetscCall(PetscMalloc1(hints->points * given->dimension + 1, &hints->coordinates));
  for (PetscInt k = 0; k < hints->points; k++) {
    const PetscInt row   = select && pairing->user ? pairing->user[2 * k * bs] : SCALARS_PER_PAIR * k * bs;
    const PetscInt point = !select ? k : given->points == n ? k * bs : row / (rows / given->points);

    PetscCall(PetscArraycpy(hints->coordinates + k * given->dimension, given->coordinates + point * given->dimension, given->dimension));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HintsCollect(PC pc, const System *system, Mat W, const Geometry *geometry, SubsolveHints *hints)
{
  const Mat holders[] = {pc->pmat, pc->mat, W};
  Mat       gradient  = geometry->gradient;

  PetscFunctionBegin;
  PetscCall(HintsFree(hints));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(holders) && !gradient; k++) {
    if (holders[k]) PetscCall(PetscObjectQuery((PetscObject)holders[k], "splitting_gradient", (PetscObject *)&gradient));
  }
  PetscCall(PetscObjectReference((PetscObject)gradient));
  hints->gradient    = gradient;
  hints->blockSize   = system->pairing->blockSize;
  hints->parts[0]    = &system->pencil.W;
  hints->parts[1]    = &system->pencil.T;
  hints->constrained = system->border.constrainsCore;
  PetscCall(SystemGetNearNullSpace(system, W, &hints->nearNullSpace));
  if (geometry->dimension) PetscCall(SelectCoordinates(system->pairing, geometry, hints));
  PetscFunctionReturn(PETSC_SUCCESS);
}
