/* Mixed precision: factors in single precision, which may be block low-rank, of a scaled copy of the matrix, and refinement with that copy. */
#ifndef TSCSP_MIXED_H
#define TSCSP_MIXED_H

#include "subsolve/factor/factor.h"

#define LOW_RANK_BREAK_EVEN 5e10 /* the operations of a real Cholesky factor at which compression saves what it costs, as timed on the models */

/* A subsystem is solved many times, and so is compressed only well beyond that */
static inline PetscBool SubsystemIsLowRank(const Forecast *forecast)
{
  return (PetscBool)(forecast->flops > 4 * LOW_RANK_BREAK_EVEN);
}

typedef struct {
  const FactorPackage *package;
  void                *factors;
  PetscObject          owner;
  PetscBool            isLowRank;
  int                  parts;
  SymMatrix            scaled[2];
  PetscReal           *scales;      /* of the rows, and likewise of the columns */
  PetscReal            contraction; /* of an error, in one step of refinement */
  int                  steps;       /* the substitutions of a refined solve */
  Block                work[3];
} Mixed;

/* For one real matrix, or the two parts of a complex one */
PetscErrorCode MixedCreate(PetscObject owner, int parts, PetscBool isLowRank, Mixed *mixed);
/* The matrices must have the pattern of earlier ones. Factors that do not reduce every error count as a zero pivot. */
PetscErrorCode MixedFactor(Mixed *mixed, const SymMatrix H[], PetscReal budget, FactorOutcome *outcome);
/* One substitution, whose rounding makes it nonlinear beyond some six digits */
PetscErrorCode MixedSubstitute(void *mixed, Block b, Block x);
/* With so many steps of refinement that it serves as a linear operator */
PetscErrorCode MixedSolve(void *mixed, Block b, Block x);
PetscErrorCode MixedDestroy(Mixed *mixed);

#endif
