/* Factorisations of a MATPAIRED for PCCHOLESKY, in real arithmetic whatever PETSc's scalar type. */
#ifndef TSCSP_FACTOR_H
#define TSCSP_FACTOR_H

#include "subsolve/paired.h"

typedef struct {
  const char *name;
  PetscErrorCode (*analyse)(Mat F, SymMatrix H, void **context);
  /* It reports the entries of the factor, and what went wrong numerically, on every rank */
  PetscErrorCode (*factor)(void *context, SymMatrix H, PetscLogDouble *entries, MatFactorError *error);
  BlockOperator solve;
  PetscErrorCode (*destroy)(void *context);
} FactorPackage;

/* Their name is NULL if PETSc was built without them */
extern const FactorPackage FactorCholmod, FactorMumps;

PetscErrorCode FactorRegisterAll(void);

#endif
