/*
  Dense rows, such as the voltages of conductors. Coarsening would spread them until whole levels are dense, so the hierarchy is
  built for the mesh without them. Each comes back as one more coarse vector: a 1 in its own row, and the field that this causes.
*/
#ifndef TSCSP_HUBS_H
#define TSCSP_HUBS_H

#include "algebra/panels.h"
#include "algebra/symmetric.h"

typedef struct {
  MPI_Comm   comm;
  PetscInt   size;                /* over all ranks */
  PetscInt   first, count, *rows; /* this rank's: the index of the first, and their local rows */
  PetscReal *vectors;             /* V, by columns. With too many hubs there is none, and the cycle only divides by their diagonal. */
  Pair      *inverse;             /* of V^T H V */
} Hubs;

/* If there are any, *mesh is a new matrix without their couplings */
PetscErrorCode HubsFind(SymMatrix H, Hubs *hubs, SymMatrix *mesh);
/* The cycle is that of the mesh */
PetscErrorCode HubsExtend(SymMatrix H, BlockOperator cycle, void *context, Hubs *hubs);
/* Adds V (V^T H V)^-1 V^T b to the result x of that cycle */
PetscErrorCode HubsCorrect(const Hubs *hubs, Panels b, Panels x);
PetscErrorCode HubsDestroy(Hubs *hubs);

#endif
