/* The steps that the ways to coarsen share. All are collective. */
#ifndef TSCSP_CONSTRUCTION_H
#define TSCSP_CONSTRUCTION_H

#include "subsolve/multigrid/hierarchy.h"

#define DENSE_ROWS 200 /* the largest coarsest level that is inverted */
/* The sweeps over so many rows take about as long as the four exchanges of a level do on a cluster, at some 20 microseconds each */
#define LEAST_ROWS 1000

static inline Level *HierarchyLast(Hierarchy *h)
{
  return &h->levels[h->count - 1];
}

/*
  Appends a level, and gives its layout. If it is small, the first rank of each group of consecutive ones takes the rows of all, which
  keeps their numbers. The groups grow as the levels shrink, so a rank's partners are bounded by the rate of coarsening.
*/
PetscErrorCode HierarchyAppend(Hierarchy *hierarchy, PetscLayout natural, PetscLayout *rows);
/* It skips the finest level. That is copied last of all, into the memory that the set-up has given back. */
PetscErrorCode HierarchySetMatrix(const Hierarchy *hierarchy, Level *level, SymMatrix A);
/* Gives the last level its matrix, and inverts it if it is small. The sizes are those of CoarsestCreate(). */
PetscErrorCode HierarchySetCoarsest(Hierarchy *hierarchy, SymMatrix A, const PetscReal sizes[]);
/* Copies the finest level, and sums the findings */
PetscErrorCode HierarchyConclude(Hierarchy *hierarchy);

#endif
