/* Where a PETSc object finds its options, and whether the user has given one. */
#ifndef TSCSP_GIVEN_H
#define TSCSP_GIVEN_H

#include "compat.h"

/* The prefix is NULL if the object has none */
static inline PetscErrorCode OptionsOf(PetscObject object, PetscOptions *database, const char *prefix[])
{
  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptions(object, database));
  PetscCall(PetscObjectGetOptionsPrefix(object, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The child is to read the parent's database. It keeps its own prefix. */
static inline PetscErrorCode OptionsInherit(PetscObject parent, PetscObject child)
{
  PetscOptions database;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptions(parent, &database));
  PetscCall(PetscObjectSetOptions(child, database));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the object's database, under its prefix. PETSc does not record who has set a value, so an option is the only sign that the user chose it. */
static inline PetscErrorCode OptionIsGiven(PetscObject object, const char option[], PetscBool *given)
{
  PetscOptions database;
  const char  *prefix;

  PetscFunctionBegin;
  PetscCall(OptionsOf(object, &database, &prefix));
  PetscCall(PetscOptionsHasName(database, prefix, option, given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
