/* Factorisations of a MATPAIRED for PCCHOLESKY, in real arithmetic whatever PETSc's scalar type, and the packages behind them. */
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

/*
  A real package takes one matrix, and a complex one its two parts. The owner gives its options, and their prefix.
  A lack of memory is no error. If the analysis or the factorisation meets one, factor() gives MAT_FACTOR_OUTMEMORY, and the context
  is good for destroy() alone. A forecast that meets one stays unknown.
*/
typedef struct {
  const char *name;
  PetscErrorCode (*forecast)(PetscObject owner, const SymMatrix H[], Forecast *forecast);
  PetscErrorCode (*analyse)(PetscObject owner, const SymMatrix H[], void **context);
  PetscErrorCode (*factor)(void *context, const SymMatrix H[], FactorOutcome *outcome);
  BlockOperator solve;
  PetscErrorCode (*destroy)(void *context);
} FactorPackage;

/* Their name is NULL if PETSc was built without them */
extern const FactorPackage FactorCholmod, FactorMumps, FactorComplexMumps;

/* Fills in the forecast of H's pattern, unless that is known */
PetscErrorCode FactorForecast(PetscObject owner, SymMatrix H);
PetscErrorCode FactorRegisterAll(void);

#endif
