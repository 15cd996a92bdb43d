/* Lists of matrix entries with global indices, and their way to the ranks that own them. */
#ifndef TSCSP_TRIPLETS_H
#define TSCSP_TRIPLETS_H

#include "algebra/block.h"

typedef struct {
  PetscInt  row, column;
  PetscReal value;
} Triplet;

typedef struct {
  Triplet *items;
  size_t   count, room;
} Triplets;

static inline PetscBool LayoutOwns(PetscLayout layout, PetscInt index)
{
  return (PetscBool)(index >= layout->rstart && index < layout->rend);
}

/* The number of an index in a wider layout, where a rank's further items come after those that it has in the narrow one */
static inline PetscErrorCode LayoutWidenIndex(PetscLayout narrow, PetscLayout wider, PetscInt index, PetscInt *number)
{
  PetscMPIInt owner;

  PetscFunctionBegin;
  *number = index - narrow->rstart + wider->rstart;
  if (LayoutOwns(narrow, index)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLayoutFindOwner(narrow, index, &owner));
  *number = index - narrow->range[owner] + wider->range[owner];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank gives the same answer, without a message */
static inline PetscBool LayoutIsOnFirstRank(PetscLayout layout)
{
  return (PetscBool)(layout->range[1] == layout->N);
}

/* Whether the rows of each rank are whole blocks of this size; likewise without a message */
static inline PetscBool LayoutHasWholeBlocks(PetscLayout layout, PetscInt blockSize)
{
  for (PetscMPIInt r = 1; r <= layout->size; r++) {
    if (layout->range[r] % blockSize) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* Makes room for so many more */
PetscErrorCode TripletsReserve(Triplets *list, size_t more);
PetscErrorCode TripletsDestroy(Triplets *list);

/* The room must have been reserved */
static inline void TripletsPush(Triplets *list, PetscInt row, PetscInt column, PetscReal value)
{
  list->items[list->count++] = (Triplet){row, column, value};
}

/* For a condition that the processor could not predict. It needs the room in either case. */
static inline void TripletsPushIf(Triplets *list, PetscBool wanted, PetscInt row, PetscInt column, PetscReal value)
{
  list->items[list->count] = (Triplet){row, column, value};
  list->count += wanted;
}

/* Collective. Moves each entry to the owner of its row. If they are mirrored, the owner of its column gets it too. */
PetscErrorCode TripletsDeliver(PetscLayout rows, PetscBool mirrored, Triplets *list);

#endif
