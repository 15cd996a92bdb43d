/* Factorisations of a MATPAIRED for PCCHOLESKY, in real arithmetic whatever PETSc's scalar type. */
#ifndef TSCSP_FACTOR_H
#define TSCSP_FACTOR_H

#include "failure.h"
#include "subsolve/paired.h"

/* The same on every rank */
typedef struct {
  PetscLogDouble entries;
  PetscInt       negativePivots;
  MatFactorError error;
} FactorOutcome;

typedef struct {
  const char *name;
  PetscErrorCode (*analyse)(Mat F, SymMatrix H, void **context);
  PetscErrorCode (*factor)(void *context, SymMatrix H, FactorOutcome *outcome);
  BlockOperator solve;
  PetscErrorCode (*destroy)(void *context);
} FactorPackage;

/* Their name is NULL if PETSc was built without them */
extern const FactorPackage FactorCholmod, FactorMumps;

PetscErrorCode FactorRegisterAll(void);

#endif
