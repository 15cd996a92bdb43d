#include "pc/callers.h"
#include "algebra/block.h"
#include <petsc/private/kspimpl.h>
#include <unwind.h>

#define ADDRESS(function) ((uintptr_t)(function))
#define COUNT(array)      PETSC_STATIC_ARRAY_LENGTH(array)

static const KSPType flexibleTypes[] = {FLEXIBLE_TYPES}, indifferentTypes[] = {INDIFFERENT_TYPES}; /* preonly is the first */

/* The solve operations of those types */
static struct {
  uintptr_t flexible[COUNT(flexibleTypes)], indifferent[COUNT(indifferentTypes)], indifferentBlock[COUNT(indifferentTypes)];
} operations;

typedef struct {
  Callers   found;
  PetscInt  solves;                /* the calls of KSPSolve() and its like that we have passed */
  PetscBool inSolve;               /* no PC has come since the last of them */
  PetscBool flexible, indifferent; /* what the frames since the last of them show of the next */
} Walk;

static PetscErrorCode GetOperations(KSPType type, uintptr_t *solve, uintptr_t *blockSolve)
{
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PETSC_COMM_SELF, &ksp));
  PetscCall(KSPSetType(ksp, type));
  *solve = ADDRESS(ksp->ops->solve);
  if (blockSolve) *blockSolve = ADDRESS(ksp->ops->matsolve);
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsAmong(uintptr_t function, size_t count, const uintptr_t functions[])
{
  for (size_t k = 0; function && k < count; k++) {
    if (functions[k] == function) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* The frames come from the innermost outwards */
static _Unwind_Reason_Code Visit(struct _Unwind_Context *frame, void *context)
{
  const uintptr_t solves[] = {
    ADDRESS(KSPSolve),
    ADDRESS(KSPSolveTranspose),
    ADDRESS(KSPMatSolve),
#if MAT_SOLVE_MAY_TRANSPOSE
    ADDRESS(KSPMatSolveTranspose)
#endif
  };
  const uintptr_t ofPC[]   = {ADDRESS(PCApply),           ADDRESS(PCApplyTranspose), ADDRESS(PCApplyBAorAB),
                              ADDRESS(PCApplyRichardson), ADDRESS(PCMatApply),       ADDRESS(PCSetUp)};
  const uintptr_t function = _Unwind_GetRegionStart(frame);
  Walk           *walk     = (Walk *)context;

  if (IsAmong(function, COUNT(operations.flexible), operations.flexible)) walk->flexible = PETSC_TRUE;
  if (IsAmong(function, COUNT(operations.indifferent), operations.indifferent)) walk->indifferent = PETSC_TRUE;
  if (IsAmong(function, COUNT(operations.indifferentBlock), operations.indifferentBlock)) walk->indifferent = PETSC_TRUE;
  if (function == operations.indifferentBlock[0] && !walk->solves) walk->found.preonlyBlock = PETSC_TRUE;
  if (IsAmong(function, COUNT(ofPC), ofPC)) {
    walk->flexible = walk->indifferent = PETSC_FALSE;
    if (walk->solves) walk->found.inPC = PETSC_TRUE;
    walk->inSolve = PETSC_FALSE;
  }
  /* KSPMatSolve() may call KSPSolve() for each column, which is still one KSP */
  if (IsAmong(function, COUNT(solves), solves) && !(walk->inSolve && function == ADDRESS(KSPMatSolve))) {
    if (!walk->indifferent) walk->found.needLinear = (PetscBool)!walk->flexible;
    if (walk->solves++) walk->found.inKSP = PETSC_TRUE;
    walk->flexible = walk->indifferent = PETSC_FALSE;
    walk->inSolve                      = PETSC_TRUE;
  }
  return _URC_NO_REASON;
}

PetscErrorCode CallersFind(MPI_Comm comm, Callers *callers)
{
  Walk walk = {0};

  PetscFunctionBegin;
  if (!operations.flexible[0]) {
    for (size_t k = 0; k < COUNT(flexibleTypes); k++) PetscCall(GetOperations(flexibleTypes[k], &operations.flexible[k], NULL));
    for (size_t k = 0; k < COUNT(indifferentTypes); k++)
      PetscCall(GetOperations(indifferentTypes[k], &operations.indifferent[k], &operations.indifferentBlock[k]));
  }
  (void)_Unwind_Backtrace(Visit, &walk);
  PetscReal flags[] = {walk.found.inPC, walk.found.inKSP, walk.found.preonlyBlock, walk.found.needLinear};

  PetscCall(ReduceMax(comm, COUNT(flags), flags));
  *callers = (Callers){(PetscBool)(flags[0] > 0), (PetscBool)(flags[1] > 0), (PetscBool)(flags[2] > 0), (PetscBool)(flags[3] > 0)};
  PetscFunctionReturn(PETSC_SUCCESS);
}
