/*
  What the steps of the route cost, by a model, so that every rank and every run agree. The unit is the work of one matrix entry
  in a product with pairs, summed over the ranks.
*/
#ifndef TSCSP_COST_H
#define TSCSP_COST_H

#include "subsolve/subsolve.h"
#include "system/system.h"

/* A solver: what it takes to build it, and to solve one right-hand side to the end with it */
typedef struct {
  PetscReal setUp, solve;
  PetscReal bytes; /* on each rank */
} Price;

typedef struct {
  PetscReal rows, entries, ranks; /* of the subsystem, with both triangles */
  PetscReal border;               /* its unknowns, each of which takes one solve in every set-up */
  PetscReal leastFactor;          /* no factorisation costs less; zero until the width of the mesh is known */
  PetscBool isReal;               /* T is zero */
} Costs;

/* The whole matrix, beside the subsystem */
typedef struct {
  PetscReal arithmetic; /* operations, beside a real Cholesky factorisation */
  PetscReal storage;    /* and the same for the factor's memory */
  PetscBool withBorder; /* that is factored too, and needs no Schur complement */
} Weight;

PetscErrorCode CostsCreate(const System *system, const Pattern *pattern, Costs *costs);
/* For a system that has no pencil */
PetscErrorCode CostsGuess(const System *system, Costs *costs);
/* Sets leastFactor */
PetscErrorCode CostsMeasureWidth(const Pattern *pattern, Costs *costs);

/* One solve with a subsystem, as its solver stands */
PetscReal CostOfSubsolve(const Costs *costs, const Subsolve *sub);
/* The Schur complement of the border, for this cost of one solve */
PetscReal CostOfBorder(const Costs *costs, PetscReal solve);
/* What an iteration does beside those */
PetscReal CostOfIteration(const Costs *costs, PetscBool byCOCG);
Price     PriceOfMultigrid(const Costs *costs, Stage stage);
/* The symbolic analysis, and as its solve the least that a factorisation adds to it */
Price PriceOfAnalysis(const Costs *costs);
Price PriceOfRealFactor(const Costs *costs, const Forecast *forecast);
Price PriceOfWholeFactor(const Costs *costs, const Forecast *forecast, Weight weight);
/* Beside one with MUMPS's factors of the whole matrix */
PetscReal SavingOfUmfpackSolve(const Costs *costs, const Forecast *forecast);
/* A factorisation of the whole matrix that had no forecast, from the bytes that it has taken on each rank, or from zero */
Price PriceOfUnforeseenFactor(const Costs *costs, PetscReal bytes);

/* From the user's matrix to the normal form; a product with that matrix; and one with a vector of the basis of a sweep */
PetscReal CostOfReading(const Costs *costs);
PetscReal CostOfProduct(const Costs *costs);
PetscReal CostOfBasisVector(const Costs *costs);

#endif
