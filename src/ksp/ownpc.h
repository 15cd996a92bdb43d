/* How KSPTSCSP takes the place of the program's PC, and gives it back. */
#ifndef TSCSP_OWNPC_H
#define TSCSP_OWNPC_H

#include "compat.h"

typedef struct {
  char     *formerType, *formerPackage; /* of the PC that was replaced; or NULL */
  PetscBool awaitsOptions;              /* ours has not read its options yet */
  PetscBool otherIsNamed;               /* by -pc_type, which is never overruled */
} OwnPC;

/* Makes the PC a PCTSCSP, unless it is of the family or the user has named its type */
PetscErrorCode OwnPCBring(OwnPC *own, PC pc);
/* The next type of KSP gets the PC that the program had, unless the user has chosen one since */
PetscErrorCode OwnPCPutBack(const OwnPC *own, PC pc);
PetscErrorCode OwnPCFree(OwnPC *own);
/* Keeps PETSc's default PC from raising an error before KSPTSCSP can replace it */
PetscErrorCode OwnPCGuardDefault(void);

#endif
