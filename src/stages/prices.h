/*
  What solvers cost, by a model, so that no decision rests on a clock. The unit is the work of one matrix entry in a product with
  pairs, summed over the ranks.
*/
#ifndef TSCSP_PRICES_H
#define TSCSP_PRICES_H

#include "method/schur.h"
#include "subsolve/subsolve.h"
#include "system/problem.h"

#define FACTOR_BYTES 14.0 /* measured, for each entry of a real factor, with the fronts and the padding */

#define CYCLE_BATCH 8 /* columns that iterate together. More gain nothing in a cycle, and their work vectors leave the cache. */

typedef struct {
  PetscReal column, block; /* for each right-hand side, and for each block of them that a package takes at once */
  PetscReal saving;        /* the share of the first that a column saves in a batch of CYCLE_BATCH or more */
} Cost;

typedef struct {
  PetscReal setUp;
  Cost      solve;       /* to the end */
  PetscReal bytes;       /* on each rank */
  PetscBool hasNoFactor; /* so the user's budget for factors is no limit */
} Price;

typedef struct {
  PetscReal rows, entries, ranks; /* of W + T, with both triangles */
  PetscReal border;               /* its unknowns */
  PetscBool isReal;               /* T is zero */
} Size;

/* A kind of factorisation, in multiples of a real Cholesky factor */
typedef struct {
  PetscReal flops, storage;
  PetscReal reads; /* in one solve */
  PetscBool byMumps;
  PetscBool isOfOperator; /* so it makes a copy and an analysis of its own, and no Schur complement of the border */
} FactorKind;

static inline FactorKind CholeskyKind(const Size *size)
{
  return (FactorKind){.flops = 1, .storage = 1, .reads = 2, .byMumps = (PetscBool)(size->ranks > 1)};
}

/* Up to a full batch, the first column costs all and each further one the same */
static inline PetscReal CostOfColumns(Cost cost, PetscReal columns)
{
  const PetscReal saved = cost.saving * PetscClipInterval((columns - 1) * CYCLE_BATCH / (CYCLE_BATCH - 1), 0, columns);

  return (columns - saved) * cost.column + PetscCeilReal(columns / WIDEST_BLOCK) * cost.block;
}

/* So many times the cost, and something more for each column */
static inline Cost CostTimes(PetscReal times, Cost cost, PetscReal more)
{
  return (Cost){times * cost.column + more, times * cost.block, cost.saving};
}

PetscErrorCode SizeOfProblem(const Problem *problem, Size *size);

/* What an iteration does beside M^-1: one with short recurrences, or one like GMRES */
PetscReal CostOfIteration(const Size *size, PetscBool isShort);
/* Before any has been taken: those of a splitting that gain this factor, with so many solves in each */
PetscReal UsualSteps(PetscReal gain, PetscReal solvesPerStep);
/* The Schur complement of the border, for this cost of one solve */
PetscReal CostOfBorder(const Size *size, Cost solve);
/* Reading the user's matrix into the normal form; a product with that matrix; and one with a real vector */
PetscReal CostOfReading(const Size *size);
PetscReal CostOfProduct(const Size *size);
PetscReal CostOfRealVector(const Size *size);

/* A new set-up of the solver that a subsystem has, and one application of it */
PetscErrorCode PriceOfSubsolve(const Size *size, const Subsolve *sub, Price *price);
/* For levels that hold this multiple of the usual entries */
Price PriceOfMultigrid(const Size *size, PetscReal density);
/* An iteration with one cycle of such levels */
Cost CostOfCycleStep(const Size *size, PetscReal density, PetscBool isShort);
/* On the fullest rank. The first has the vectors of a solve too. */
PetscReal BytesOfMultigrid(const Size *size, PetscReal density);
PetscReal BytesOfAnalysis(const Size *size);
PetscReal BytesOfReading(Outline outline, PetscReal ranks);
/* The same factors by MUMPS in single precision, which halves their operations and their memory */
FactorKind InSinglePrecision(FactorKind kind, const Forecast *forecast, PetscBool isLowRank);
/* With one substitution for a solve, as for the next */
Price PriceOfSimplicial(const Size *size, const Forecast *forecast, PetscBool isSymmetric);
Price PriceOfFactor(const Size *size, const Forecast *forecast, FactorKind kind);
/* The same with the analysis, unless the forecast has come from one; and a bound that needs no forecast */
Price PriceOfNewFactor(const Size *size, const Forecast *forecast, FactorKind kind);
Price PriceOfAnyFactor(const Size *size);
/* For a factor that was made without one */
Forecast ForecastFromEntries(const Size *size, PetscReal entries);

#endif
