/*
  One level in the form that the paired cycle reads fastest: half of its matrix, the rows scaled by their diagonal, in single
  precision and with 32-bit local indices. The diagonal stays in double precision, so on vectors in that precision the cycle is linear
  and symmetric to rounding.
*/
#ifndef TSCSP_LEVEL_H
#define TSCSP_LEVEL_H

#include "algebra/sparse.h"
#include "algebra/symmetric.h"

typedef struct {
  int32_t column;
  float   value;
} Entry;

/* The sweeps take so many entries at once. On a level with long rows of irregular lengths, zeros fill each row's last group. */
#define GROUP 4

typedef struct {
  int32_t row, length;
} Span;

/* Some rows of an interpolation. Neighbouring ones come in the order of their lengths, which the processor can then predict. */
typedef struct {
  Span   *spans;
  Entry  *entries;
  int32_t rows, count;
} Transfer;

/* The entry next to the diagonal is kept apart, so that a sweep can pass its result to the next row in a register */
typedef struct {
  PetscReal diagonal; /* shifted in rows with large remote entries, so that the sweeps converge on any partition */
  float     previous;
  int32_t   length; /* of the rest */
} Row;

typedef struct {
  int32_t   row, column;
  PetscReal value;
} Triple;

#define NO_RING (-1)

typedef struct {
  int32_t    n;
  PetscInt   globalSize, sweeps, ranks; /* those that take part in it */
  Row       *rows;
  Entry     *lower;
  int32_t    lowerCount;
  int32_t    ringMask; /* one less than a power of two above the bandwidth, or NO_RING if that is not below n */
  int32_t    remoteCount, excessCount, ghostCount;
  Triple    *remote, *excess; /* the entries in ghost columns, and what the diagonal was shifted by */
  PetscSF    halo;
  PetscReal  entries;               /* of the matrix, on this rank */
  PetscBool  hasNegative, isBroken; /* a diagonal entry on this rank is negative; one is zero or not finite */
  PetscReal *rowSums;               /* of a level that is visited twice; else NULL */

  /* The way to the next level, whose vectors end with coarseGhostCount ghosts and one spare item */
  Transfer  interior, border; /* the rows of the interpolation that need no message, and the others */
  int32_t  *aggregate;        /* in place of those: the slot of each row and of each ghost, or the spare one */
  PetscBool keepsAggregates;  /* every rank owns its aggregates on the next level too */
  int32_t   coarseGhostCount;
  PetscSF   coarseHalo;

  Pair *vectors;                  /* holds the next five */
  Pair *change;                   /* of x, in a second visit */
  Pair *b, *x, *ghosts, *pending; /* pending gathers the upper triangle's part of a sweep, and is zero between cycles */
} Level;

/* These three are collective, and may come in any order. The pattern is that of the level's matrix. */
PetscErrorCode LevelSetMatrix(Level *level, SymMatrix A);
PetscErrorCode LevelSetInterpolation(Level *level, const Pattern *pattern, const Sparse *P);
/* It overwrites the global index of the aggregate of each row and each ghost, which is negative for none */
PetscErrorCode LevelSetAggregates(Level *level, const Pattern *pattern, PetscLayout coarse, PetscInt aggregates[]);
PetscErrorCode LevelDestroy(Level *level);

#endif
