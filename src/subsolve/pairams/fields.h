/* The level below the edges in AMS: a space for each component of the vector fields, and one for unknowns that are no edges. */
#ifndef TSCSP_FIELDS_H
#define TSCSP_FIELDS_H

#include "subsolve/pairams/gradient.h"

#define MOST_SPACES 4

typedef struct {
  PetscInt  components;
  PetscBool onGrid; /* every edge lies along an axis */
  PetscInt  others; /* the unknowns in the last space, over all ranks */
} FieldsKind;

/* As HierarchyAddSpaces() takes them */
typedef struct {
  FieldsKind  kind;
  PetscLayout columns; /* on each rank, those of the vector fields come first */
  Triplets    interpolation;
  PetscInt    count;
  size_t      ends[MOST_SPACES];
} Fields;

/* Collective */
PetscErrorCode FieldsCreate(SymMatrix H, const SubsolveHints *hints, const PetscBool isFree[], const Mapping *gradient, Fields *fields);
PetscErrorCode FieldsDestroy(Fields *fields);

#endif
