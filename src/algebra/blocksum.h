/* A symmetric matrix as a sum of dense square blocks. It takes a fraction of the time and memory that a list of their entries would. */
#ifndef TSCSP_BLOCKSUM_H
#define TSCSP_BLOCKSUM_H

#include "algebra/symmetric.h"
#include "algebra/triplets.h"

typedef struct {
  PetscInt  size;        /* of a block */
  SymMatrix A;           /* so far */
  SymMatrix outline;     /* has an entry for each block of A */
  PetscInt *firstRemote; /* of each row of that */
  Triplets  shared;      /* the terms that another rank needs */
} BlockSum;

/* Collective. The list has the places of the blocks that this rank will add, by their global block row and column. It is used up. */
PetscErrorCode BlockSumBegin(PetscLayout blockRows, PetscInt size, Triplets *places, BlockSum *sum);
/* Adds a block, and its transpose in the mirror image of its place. Its columns are so many numbers apart. */
PetscErrorCode BlockSumAdd(BlockSum *sum, PetscInt row, PetscInt column, const PetscReal block[], PetscInt stride);
/* Collective. It hands the matrix over, and frees the rest. */
PetscErrorCode BlockSumEnd(BlockSum *sum, SymMatrix *A);

#endif
