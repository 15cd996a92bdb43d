/*
  Real symmetric sparse matrices in either scalar type of PETSc, which has no real Mat in a complex build.
  A rank keeps half of its diagonal block, and W, T and their combinations share one pattern.
*/
#ifndef TSCSP_SYMMETRIC_H
#define TSCSP_SYMMETRIC_H

#include "algebra/halo.h"

/* A row is dense if it is so many times as long as the mean. A mesh with nodes of several kinds stays below half of that. */
#define DENSE_ROW 12

/* Of a row with so many entries off the diagonal, among rows that have so many in all */
static inline PetscBool RowIsDense(PetscInt length, PetscReal rows, PetscReal entries)
{
  return (PetscBool)(length * rows > DENSE_ROW * entries);
}

/* Of a pattern's Cholesky factor, by an estimate or a symbolic analysis */
typedef struct {
  PetscBool known;
  PetscReal entries, flops;     /* over all ranks */
  PetscInt *order;              /* the rows in the order of their elimination; NULL for an estimate */
  PetscBool suitsMinimumDegree; /* by an estimate: nested dissection would save less than it takes */
} Forecast;

typedef struct {
  PetscInt    references;
  PetscLayout rows;
  PetscInt   *start, *column;          /* the strictly lower triangle of the diagonal block, by sorted rows */
  PetscInt    remoteCount;             /* entries in other ranks' columns, both triangles, by rows */
  PetscInt   *remoteRow, *remoteGhost; /* their local row, and their position in ghosts */
  PetscInt    ghostCount, *ghosts;     /* those columns, sorted */
  PetscSF     halo;
  Pair       *ghostValues;
  Forecast    forecast; /* kept here, since every factorisation on this pattern can use its order */
} Pattern;

typedef struct {
  Pattern   *pattern;
  PetscReal *diagonal, *lower, *remote; /* one allocation, in this order */
} SymMatrix;

static inline size_t PatternLength(const Pattern *pattern)
{
  return (size_t)pattern->rows->n + (size_t)pattern->start[pattern->rows->n] + (size_t)pattern->remoteCount;
}

PetscErrorCode PatternDestroy(Pattern **pattern);
/* Collective */
PetscErrorCode PatternEqual(const Pattern *a, const Pattern *b, PetscBool *equal);

/* Afterwards the real part of ghostValues is 1 for the ghosts that their owners have marked, else 0 */
PetscErrorCode PatternFetchMarks(const Pattern *pattern, const PetscBool marked[]);

/* The values are undefined */
PetscErrorCode SymMatrixCreate(Pattern *pattern, SymMatrix *A);
PetscErrorCode SymMatrixDestroy(SymMatrix *A);
/* A new H = w W + t T + shift I */
PetscErrorCode SymMatrixCombine(PetscReal w, SymMatrix W, PetscReal t, SymMatrix T, PetscReal shift, SymMatrix *H);
/* Zeroes what couples the marked local rows to the others, in their rows and columns, on every rank */
PetscErrorCode SymMatrixIsolate(SymMatrix A, const PetscBool marked[]);
/* A right-hand side in the scale of A's diagonal, constant in its real part and random in the other: its solution is smooth */
void SymMatrixSetSmoothSource(SymMatrix A, Block x);
/* In a new array */
PetscErrorCode SymMatrixGetRowSums(SymMatrix A, PetscReal *sums[]);
/* y = A x */
PetscErrorCode SymMatrixMult(SymMatrix A, Block x, Block y);
/* y = w W x + t T x in one pass. w and t act on each pair, as complex numbers do. */
PetscErrorCode SymMatrixMultBoth(Map2 w, SymMatrix W, Map2 t, SymMatrix T, Block x, Block y);
/* The length of each row in the diagonal block, both triangles and the diagonal */
PetscErrorCode PatternGetRowLengths(const Pattern *pattern, PetscInt lengths[]);
/* The largest distance of an entry from the diagonal, in the diagonal block */
PetscInt PatternGetBandwidth(const Pattern *pattern);
/* A as a MATAIJ. If *aij exists it must stem from the same pattern, and gets the new values. */
PetscErrorCode SymMatrixToAIJ(SymMatrix A, PetscInt blockSize, Mat *aij);

#endif
