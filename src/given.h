/* PETSc does not record who has set a value, so an option is the only sign that the user chose it. */
#ifndef TSCSP_GIVEN_H
#define TSCSP_GIVEN_H

#include "compat.h"
#include <petsc/private/petscimpl.h>

/* In the object's database, under its prefix */
static inline PetscErrorCode OptionIsGiven(PetscObject object, const char option[], PetscBool *given)
{
  return PetscOptionsHasName(object->options, object->prefix, option, given);
}

#endif
