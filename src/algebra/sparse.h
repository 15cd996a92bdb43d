/* Real rectangular sparse matrices, such as interpolations, in either scalar type of PETSc. */
#ifndef TSCSP_SPARSE_H
#define TSCSP_SPARSE_H

#include "algebra/halo.h"
#include "algebra/triplets.h"

/* This rank's rows. A column is named by its slot: first come those that this rank owns, then the ghosts. */
typedef struct {
  PetscInt    rows, *start, *slot;
  PetscReal  *value;
  PetscLayout columns;
  PetscInt    ghostCount, *ghosts; /* sorted */
} Sparse;

static inline PetscInt SparseSlotCount(const Sparse *P)
{
  return P->columns->n + P->ghostCount;
}

static inline PetscInt SparseRowLength(const Sparse *P, PetscInt i)
{
  return P->start[i + 1] - P->start[i];
}

static inline PetscInt SparseColumnOfSlot(const Sparse *P, PetscInt slot)
{
  return slot < P->columns->n ? P->columns->rstart + slot : P->ghosts[slot - P->columns->n];
}

/* Turns global indices into slots, and lists the ghosts in a new array. Negative indices stay as they are. */
PetscErrorCode SlotsFromIndices(PetscLayout layout, PetscInt count, PetscInt indices[], PetscInt *ghostCount, PetscInt *ghosts[]);

/* For a counting sort, which counts row i in start[i + 2], calls SparseStartRows(), and puts the row's next entry at start[i + 1]++ */
PetscErrorCode SparseAllocate(PetscInt rows, size_t entries, Sparse *P);
void           SparseStartRows(Sparse *P);
/* Gives a new matrix the layout and the ghosts of another */
PetscErrorCode SparseCopyColumns(const Sparse *from, Sparse *P);

/* Not collective: the entries must lie in this rank's rows */
PetscErrorCode SparseCreate(PetscLayout rows, PetscLayout columns, Triplets entries, Sparse *P);
/* Of this rank's part: a row for each slot of P, and a slot for each of its rows. It has no layout. */
PetscErrorCode SparseTranspose(const Sparse *P, Sparse *transpose);
PetscErrorCode SparseDestroy(Sparse *P);

/* y += P x, on this rank alone: x has a pair for each slot */
void SparseMultAdd(const Sparse *P, const Pair x[], Pair y[]);

#endif
