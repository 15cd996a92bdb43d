/* Factorisations of a MATPAIRED for PCCHOLESKY, in real arithmetic whatever PETSc's scalar type, and the packages behind them. */
#ifndef TSCSP_FACTOR_H
#define TSCSP_FACTOR_H

#include "failure.h"
#include "subsolve/paired.h"
#include "algebra/room.h"

/* The same on every rank */
typedef struct {
  PetscLogDouble entries;
  PetscInt       negativePivots; /* a package that does not pivot stops at the first */
  MatFactorError error;
  Room           room; /* as it was found before the factorisation */
} FactorOutcome;

/*
  A real package takes one matrix, and a complex one its two parts. The owner gives its options, and their prefix.
  A lack of memory is no error. If the analysis or the factorisation meets one, or the package's own estimate shows that it would, factor() gives
  MAT_FACTOR_OUTMEMORY, and the context is good for destroy() alone.
*/
typedef struct {
  const char *name;
  PetscErrorCode (*analyse)(PetscObject owner, const SymMatrix H[], void **context);
  PetscErrorCode (*factor)(void *context, const SymMatrix H[], PetscReal budget, FactorOutcome *outcome);
  BlockOperator solve;
  PetscErrorCode (*destroy)(void *context);
  /* For block low-rank factors with this absolute tolerance. It may be NULL. */
  PetscErrorCode (*analyseLowRank)(PetscObject owner, const SymMatrix H[], PetscReal tolerance, void **context);
} FactorPackage;

/* Their name is NULL if PETSc was built without them */
extern const FactorPackage FactorCholmod, FactorMumps, FactorComplexMumps;
/* These want a matrix and right-hand sides of about unit size, and their solve overwrites the latter */
extern const FactorPackage FactorSingleMumps, FactorSingleComplexMumps;
/* The real one of those, with refinement: see mixed.h */
extern const FactorPackage FactorMixedMumps;

/* On one rank: replaces the estimate in H's pattern by an order and its counts, if there is CHOLMOD and memory for it */
PetscErrorCode CholmodForecast(PetscObject owner, SymMatrix H);
/* Of the factor of a MATPAIRED */
FactorOutcome  FactorGetOutcome(Mat F);
PetscErrorCode FactorRegisterAll(void);

#endif
