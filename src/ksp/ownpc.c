#include "ksp/ownpc.h"
#include "pc/types.h"
#include <petsc/private/pcimpl.h>

/* Whether this option, under the PC's prefix, has the value tscsp */
static PetscErrorCode OptionNamesUs(PC pc, const char option[], PetscBool *names)
{
  char value[sizeof(PCTSCSP) + 1] = "";

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(((PetscObject)pc)->options, ((PetscObject)pc)->prefix, option, value, sizeof(value), NULL));
  *names = (PetscBool)!strcmp(value, PCTSCSP);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OwnPCBring(OwnPC *own, PC pc)
{
  MatSolverType package = NULL;
  PetscBool     factors;

  PetscFunctionBegin;
  if (PCGetFamily(pc) || own->otherIsNamed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OwnPCFree(own));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &factors, PCLU, PCCHOLESKY, PCILU, PCICC, ""));
  if (factors) PetscCall(PCFactorGetMatSolverType(pc, &package));
  PetscCall(PetscStrallocpy(package, &own->formerPackage));
  PetscCall(PetscStrallocpy(((PetscObject)pc)->type_name, &own->formerType));
  PetscCall(PCSetType(pc, PCTSCSP));
  own->awaitsOptions = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OwnPCPutBack(const OwnPC *own, PC pc)
{
  PetscBool isOurs, isNamed = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCTSCSP, &isOurs));
  PetscCall(OptionNamesUs(pc, "-pc_type", &isNamed));
  if (!own->formerType || !isOurs || isNamed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCSetType(pc, own->formerType));
  if (own->formerPackage) PetscCall(PCFactorSetMatSolverType(pc, own->formerPackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OwnPCFree(OwnPC *own)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(own->formerType));
  PetscCall(PetscFree(own->formerPackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  KSPSetFromOptions() lets the PC read its options before it looks at -ksp_type. For a Hermitian SBAIJ matrix that PC is ICC, which
  then asks for a factor and raises an error. No code of ours would have run by then, so we stand in for that one operation of ICC.
*/
static struct {
  PetscErrorCode (*create)(PC);
  PetscErrorCode (*setFromOptions)(PC, OptionItems);
} icc;

static PetscErrorCode PCSetFromOptions_GuardedICC(PC pc, OptionItems PetscOptionsObject)
{
  PetscBool isKnown = PETSC_FALSE, isHermitian = PETSC_FALSE, willBeReplaced = PETSC_FALSE;

  PetscFunctionBegin;
  if (pc->pmat) PetscCall(MatIsHermitianKnown(pc->pmat, &isKnown, &isHermitian));
  if (isKnown && isHermitian) PetscCall(OptionNamesUs(pc, "-ksp_type", &willBeReplaced));
  if (!willBeReplaced) PetscCall(icc.setFromOptions(pc, PetscOptionsObject));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCCreate_GuardedICC(PC pc)
{
  PetscFunctionBegin;
  PetscCall(icc.create(pc));
  icc.setFromOptions      = pc->ops->setfromoptions;
  pc->ops->setfromoptions = PCSetFromOptions_GuardedICC;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OwnPCGuardDefault(void)
{
  PetscFunctionBegin;
  if (!ICC_OPTIONS_REFUSE_HERMITIAN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCInitializePackage());
  PetscCall(PetscFunctionListFind(PCList, PCICC, &icc.create));
  PetscCall(PCRegister(PCICC, PCCreate_GuardedICC));
  PetscFunctionReturn(PETSC_SUCCESS);
}
