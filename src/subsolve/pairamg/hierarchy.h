/*
  A multigrid hierarchy in the form that the paired cycle reads fastest: half of each matrix, its rows scaled by their
  diagonal, in single precision and with 32-bit local indices. The vectors and the diagonal stay in double precision, so
  the cycle is linear and symmetric to rounding.
*/
#ifndef TSCSP_HIERARCHY_H
#define TSCSP_HIERARCHY_H

#include "algebra/symmetric.h"
#include "subsolve/pairamg/pairamg.h"

typedef struct {
  int32_t column;
  float   value;
} Entry;

/* The sweeps take so many entries at once. On a level with long rows, zeros fill each row's last group. */
#define GROUP 4

typedef struct {
  int32_t row, length;
} Span;

/* Neighbouring rows come in the order of their lengths, which the processor can then predict */
typedef struct {
  Span   *spans;
  Entry  *entries;
  int32_t count;
} Transfer;

/* The entry next to the diagonal is kept apart, so that a sweep can pass its result to the next row in a register */
typedef struct {
  PetscReal diagonal; /* raised in rows with large remote entries, so that the sweeps converge on any partition */
  float     previous;
  int32_t   length; /* of the rest */
} Row;

typedef struct {
  int32_t   row, column;
  PetscReal value;
} Triple;

typedef struct {
  int32_t  n;
  PetscInt globalSize, sweeps;
  Row     *rows;
  Entry   *lower;
  int32_t  lowerCount;
  int32_t  remoteCount, excessCount, ghostCount;
  Triple  *remote, *excess; /* the entries in ghost columns, and what the diagonal was raised by */
  PetscSF  halo;
  Transfer interpolation; /* from the next level, whose vectors have room for coarseGhostCount ghosts at their end */
  int32_t  coarseGhostCount;
  PetscSF  coarseHalo;
  Pair    *vectors;                  /* holds the next four */
  Pair    *b, *x, *ghosts, *pending; /* pending gathers the upper triangle's part of a sweep, and is zero between cycles */
} Level;

typedef struct {
  PetscInt  sweeps, aggressiveLevels, interpolationSize;
  PetscReal threshold;
  PetscInt  paths; /* that make two points neighbours in aggressive coarsening */
} HierarchySettings;

typedef struct {
  MPI_Comm       comm;
  PetscInt       count;
  Level         *levels;
  PetscReal     *inverse;          /* this rank's rows of the coarsest inverse; NULL if coarsening stalled and that level is smoothed */
  PetscMPIInt   *counts, *offsets; /* of the coarsest rows, by rank */
  Pair          *gathered;
  PetscInt       width;   /* the pairs per row that the vectors have room for */
  PetscReal      entries; /* on this rank */
  PetscBool      broken;  /* a diagonal entry is zero or not finite */
  CoarseFindings findings;
} Hierarchy;

/* Only with hypre */
PetscErrorCode HierarchyCreate(SymMatrix H, PetscInt blockSize, const HierarchySettings *settings, Hierarchy *hierarchy);
PetscErrorCode HierarchyDestroy(Hierarchy *hierarchy);
/* One V-cycle from a zero guess */
PetscErrorCode HierarchyCycle(void *hierarchy, Block b, Block x);
PetscErrorCode HierarchyFreeVectors(Hierarchy *hierarchy);

#endif
