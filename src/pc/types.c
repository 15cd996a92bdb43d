#include "pc/types.h"
#include "method/family.h"
#include <petsc/private/pcimpl.h>

static const Method *const methods[] = {&MethodTSCSP, &MethodSCSP, &MethodMHSS, &MethodPMHSS, &MethodHSS, &MethodGSOR, &MethodPGSOR, &MethodPRESB};

const Method *FamilyFindMethod(const char name[])
{
  for (size_t k = 0; name && k < PETSC_STATIC_ARRAY_LENGTH(methods); k++) {
    if (!strcmp(methods[k]->name, name)) return methods[k];
  }
  return NULL;
}

PC_Splitting *PCGetFamily(PC pc)
{
  return FamilyFindMethod(((PetscObject)pc)->type_name) ? (PC_Splitting *)pc->data : NULL;
}

void FamilyOutdate(PC_Splitting *family)
{
  family->splitting.state           = SETUP_EMPTY;
  family->splitting.pc->setupcalled = PETSC_FALSE;
}

PetscErrorCode FamilyReplace(PetscObject object, PetscObject *held)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference(object));
  PetscCall(PetscObjectDestroy(held));
  *held = object;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FamilyRegister(PetscErrorCode (*create)(PC))
{
  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(methods); k++) PetscCall(PCRegister(methods[k]->name, create));
  PetscFunctionReturn(PETSC_SUCCESS);
}
