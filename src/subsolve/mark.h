/*
  A mark on a nested PC that we have prepared. PETSc has no public way to ask whether a PC is set up. The mark is a composed
  function, so PCSetType() removes it together with the set-up, and a PC that the user puts in its place has none.
*/
#ifndef TSCSP_SUBSOLVE_MARK_H
#define TSCSP_SUBSOLVE_MARK_H

#include "compat.h"

#define PREPARED_MARK "PCSplittingPrepared_C"

/* Never called */
static inline PetscErrorCode PreparedMark(void)
{
  return PETSC_SUCCESS;
}

static inline PetscErrorCode PCSetPrepared(PC pc, PetscBool prepared)
{
  return PetscObjectComposeFunction((PetscObject)pc, PREPARED_MARK, prepared ? PreparedMark : NULL);
}

static inline PetscErrorCode PCIsPrepared(PC pc, PetscBool *prepared)
{
  PetscErrorCode (*mark)(void);

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, PREPARED_MARK, &mark));
  *prepared = (PetscBool)(mark != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
