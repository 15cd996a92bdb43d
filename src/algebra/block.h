/* Blocks of pair vectors, which everything above the user's Vec works on, and the reductions that go with them. */
#ifndef TSCSP_BLOCK_H
#define TSCSP_BLOCK_H

#include "algebra/memory.h"
#include "algebra/pair.h"

/* This rank's rows, one column after the other */
typedef struct {
  Pair    *values;
  PetscInt rows, columns;
} Block;

/* y = (some operator) x */
typedef PetscErrorCode (*BlockOperator)(void *context, Block x, Block y);

/* Orthonormal real vectors on the same rows, one after the other */
typedef struct {
  PetscInt   count;
  PetscReal *values;
} RealBasis;

static inline Pair *BlockColumn(Block x, PetscInt column)
{
  return x.rows ? x.values + (size_t)column * (size_t)x.rows : x.values;
}

static inline Block BlockOfColumn(Block x, PetscInt column)
{
  return (Block){BlockColumn(x, column), x.rows, 1};
}

static inline size_t BlockLength(Block x)
{
  return (size_t)x.rows * (size_t)x.columns;
}

/* Gives x this shape. It allocates only when the shape changes; the values are undefined then. */
PetscErrorCode BlockReserve(Block *x, PetscInt rows, PetscInt columns);
PetscErrorCode BlockFree(Block *x);

PetscErrorCode BlockZero(Block x);
PetscErrorCode BlockCopy(Block x, Block y);
/* PairNoise() for the global rows from first on */
PetscErrorCode BlockSetNoise(Block x, PetscInt first, unsigned seed);
/* y = m x, pair by pair. x may be y. */
PetscErrorCode BlockMap(Map2 m, Block x, Block y);
/* y += m x, pair by pair */
PetscErrorCode BlockAddMap(Map2 m, Block x, Block y);
/* y = a x + b y, for real a and b. With b = 0, y is not read. */
PetscErrorCode BlockAXPBY(PetscReal a, Block x, PetscReal b, Block y);
/* To and from real columns, one for each of the first `parts` parts of each column. A part left out becomes zero. */
void BlockSplit(Block x, int parts, PetscReal columns[]);
void BlockJoin(const PetscReal columns[], int parts, Block x);
/* The real inner product of each column, over this rank's rows and over all */
PetscErrorCode BlockLocalDot(Block x, Block y, PetscReal dots[]);
PetscErrorCode BlockDot(MPI_Comm comm, Block x, Block y, PetscReal dots[]);

PetscErrorCode ReduceSum(MPI_Comm comm, PetscInt count, PetscReal values[]);
PetscErrorCode ReduceMax(MPI_Comm comm, PetscInt count, PetscReal values[]);
PetscErrorCode ReduceAny(MPI_Comm comm, PetscBool *flag);
PetscErrorCode ReduceAll(MPI_Comm comm, PetscBool *flag);

#endif
