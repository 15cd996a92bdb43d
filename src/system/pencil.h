/* W and T on one pattern, read from the rows of PETSc matrices. */
#ifndef TSCSP_PENCIL_H
#define TSCSP_PENCIL_H

#include "algebra/symmetric.h"

/* The codes of a matrix's remote columns, kept from one reading to the next */
typedef struct {
  PetscInt count, *columns, *codes;
} RemoteCodes;

/* One summand of W + iT */
typedef struct {
  Mat             matrix;
  Pair            factor[2]; /* multiplies an entry, by the part that its column stands for */
  const PetscInt *codes;     /* 2 * (global pair) + part for each owned column; NULL if column j is pair j */
  const PetscInt *rows;      /* pair i is in local row rows[2 * i]; NULL if it is in row i * rowStride */
  PetscInt        rowStride;
  RemoteCodes    *remote; /* with codes */
} Term;

/* An entry in the column of an isolated row. A column from the local size up counts in the pattern's ghosts. */
typedef struct {
  PetscInt row, column;
  Pair     value;
} Coupling;

typedef struct {
  SymMatrix  W, T;
  PetscBool *isolated;      /* the rows with nothing beside their diagonal entry, as a Dirichlet condition leaves them */
  PetscBool *penalised;     /* those among them that do have other entries, too small to count beside it */
  PetscInt   couplingCount; /* what their columns hold is kept here, outside W and T, which it would make unsymmetric */
  Coupling  *couplings;
  PetscBool  finite; /* no NaN or Inf on any rank */
} Pencil;

/* Whether the entries of A can be had at a cost in proportion to their number */
PetscErrorCode MatHasEntries(Mat A, PetscBool *has);
/* A new reference to A, or a copy if it is of another type */
PetscErrorCode MatGetAsAIJ(Mat A, Mat *aij);

/* Sums up to two terms. If their pattern equals previous, which may be NULL, the pencil shares that. */
PetscErrorCode PencilRead(PetscLayout rows, PetscInt termCount, const Term terms[], Pattern *previous, Pencil *pencil);
/* The real part of one n x n matrix */
PetscErrorCode PencilReadReal(PetscLayout rows, Mat A, Pattern *previous, SymMatrix *real);
PetscErrorCode PencilDestroy(Pencil *pencil);

#endif
