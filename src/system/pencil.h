/* W and T on one pattern, read from the rows of PETSc matrices. */
#ifndef TSCSP_PENCIL_H
#define TSCSP_PENCIL_H

#include "algebra/symmetric.h"
#include "system/reader.h"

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

/* The size of a row's diagonal entry; 1 where that is zero, or the pencil is empty */
static inline PetscReal PencilRowScale(const Pencil *pencil, PetscInt i)
{
  const PetscReal size = pencil->W.pattern ? PairSize(MakePair(pencil->W.diagonal[i], pencil->T.diagonal[i])) : 0;

  return size > 0 ? size : 1;
}

/* If its pattern equals previous, which may be NULL, the pencil shares that. Of the diagonal block it takes the lower triangle. */
PetscErrorCode PencilRead(const Reader *reader, Pattern *previous, Pencil *pencil);
/* Reads other entries into it. The rows that were isolated stay so, and no others become so. */
PetscErrorCode PencilReadAgain(const Reader *reader, Pattern *previous, Pencil *pencil);
/* The real part of one n x n matrix */
PetscErrorCode PencilReadReal(PetscLayout rows, Mat A, Pattern *previous, SymMatrix *real);
/* y = (W + i tSign T) x with the couplings, for one column */
PetscErrorCode PencilMult(const Pencil *pencil, PetscReal tSign, Block x, Block y);
PetscErrorCode PencilDestroy(Pencil *pencil);

#endif
