/* The symbolic factorisation of A + A^T, for factors that take their pivots from the diagonal in a fixed order. */
#ifndef TSCSP_SYMBOLIC_H
#define TSCSP_SYMBOLIC_H

#include "algebra/csr.h"

/* An entry of A after the permutation, in row k of the lower triangle or column k of the upper */
typedef struct {
  PetscInt other;  /* its other index, at most k; plus n in the upper triangle */
  PetscInt source; /* its place among the values of A */
} PermutedEntry;

typedef struct {
  PetscInt  n, *start, *column; /* the pattern that it was made for */
  PetscBool isLower;
  Forecast  forecast; /* its flops are the sum of the squares of the columns' lengths. Without an order they are the largest real. */
  /* The rest is NULL until SymbolicComplete() */
  PetscInt      *entryStart;
  PermutedEntry *entries;
  PetscInt      *parent;      /* in the elimination tree; n for a root */
  size_t        *columnStart; /* of L, without its diagonal */
} Symbolic;

/* Finds an order and its forecast, unless the analysis is already that of A's pattern. It takes over a known forecast that has an order; that may be NULL. */
PetscErrorCode SymbolicUpdate(const Csr *A, const Forecast *known, Symbolic *symbolic);
/* Adds what a numerical factorisation needs, in a time that grows with the entries of the factor */
PetscErrorCode SymbolicComplete(Symbolic *symbolic);
PetscErrorCode SymbolicReset(Symbolic *symbolic);

#endif
