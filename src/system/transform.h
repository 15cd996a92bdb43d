/* A transform: one step between the user's vectors, once they are pairs, and those of the normal form. It takes one disguise off the matrix. */
#ifndef TSCSP_TRANSFORM_H
#define TSCSP_TRANSFORM_H

#include "system/system.h"

/* Both directions work on one column in place, for a solve with the matrix or its transpose. held is NULL within a product with the matrix. */
typedef struct {
  PetscBool (*isUsed)(const System *system); /* the same on every rank */
  /* From a residual of the user's. held keeps what the way back needs. */
  PetscErrorCode (*toNormal)(const System *system, PetscBool transpose, Pair r[], Pair held[]);
  /* To a solution of the user's */
  PetscErrorCode (*toUser)(const System *system, PetscBool transpose, Pair z[], const Pair held[]);
  /* Appends a line of text. */
  PetscErrorCode (*describe)(const System *system, char text[], size_t size);
} Transform;

/* form.c lists them in their order */
extern const Transform TransformMultipliers, TransformScaling, TransformFixedRows;

#endif
