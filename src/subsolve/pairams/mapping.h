/* A matrix that takes values on the vertices to the edges, with the exchange that its products need. */
#ifndef TSCSP_MAPPING_H
#define TSCSP_MAPPING_H

#include "algebra/panels.h"
#include "algebra/sparse.h"

typedef struct {
  Sparse  matrix;
  PetscSF halo;  /* of its ghost vertices */
  Pair   *slots; /* work: one column on the vertices, with the ghosts */
  Panels  panel; /* likewise for a product */
} Mapping;

/* All are collective. It uses the list up, and the entries of a row keep their order. */
PetscErrorCode MappingCreate(PetscLayout edges, PetscLayout vertices, Triplets *entries, Mapping *mapping);
PetscErrorCode MappingDestroy(Mapping *mapping);
/* Fills the slots with factor x */
PetscErrorCode MappingFetch(const Mapping *mapping, PetscReal factor, const Pair x[]);
/* x += factor (the sum of each vertex's slots on all ranks) */
PetscErrorCode MappingCollect(const Mapping *mapping, PetscReal factor, Pair x[]);
/* z = y + factor M x, where z may be y */
PetscErrorCode MappingMultAdd(Mapping *mapping, PetscReal factor, Panels x, Panels y, Panels z);
/* x += factor M^T y */
PetscErrorCode MappingMultTransposeAdd(Mapping *mapping, PetscReal factor, Panels y, Panels x);

#endif
