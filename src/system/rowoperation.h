/* A sparse complex map that changes some rows of a vector in place, and its transpose: one step of an elimination. */
#ifndef TSCSP_ROWOPERATION_H
#define TSCSP_ROWOPERATION_H

#include "algebra/triplets.h"
#include "system/pencil.h"

/* x becomes x + S x, or S x in the rows that are replaced */
typedef struct {
  PetscInt  rows, count;
  Coupling *entries; /* of S. A column from the local size up counts in the ghosts. */
  Pair     *terms;   /* scratch, one for each entry */
  PetscInt  replacedCount, *replaced;
  PetscInt  ghostCount;
  Pair     *ghostValues;
  PetscSF   halo;
} RowOperation;

/* A complex entry is two consecutive triplets, which stay so when they are delivered or sorted by rows */
static inline PetscErrorCode TripletsAppendPair(Triplets *list, PetscInt row, PetscInt column, Pair value)
{
  PetscFunctionBegin;
  PetscCall(TripletsReserve(list, 2));
  for (int part = 0; part < 2; part++) TripletsPush(list, row, column, value[part]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline Pair TripletsPairAt(const Triplet *first)
{
  return MakePair(first[0].value, first[1].value);
}

/* Collective. It uses up the complex entries, which may come from any rank, and applies the map to each. No row is replaced yet. */
PetscErrorCode RowOperationCreate(PetscLayout rows, Map2 map, Triplets *entries, RowOperation *operation);
/* The local rows whose mark is at least `least` */
PetscErrorCode RowOperationSetReplaced(RowOperation *operation, const PetscInt marks[], PetscInt least);
PetscErrorCode RowOperationDestroy(RowOperation *operation);
/* The transpose is that of a real matrix, so it conjugates */
PetscErrorCode RowOperationApply(const RowOperation *operation, PetscBool transpose, Pair x[]);

#endif
