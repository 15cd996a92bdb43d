/* The graph of the nodes of a matrix. A node is a block of consecutive rows, or the part of one that a rank owns. */
#ifndef TSCSP_NODES_H
#define TSCSP_NODES_H

#include "algebra/sparse.h"
#include "algebra/symmetric.h"

/* The ghosts follow this rank's own, both among the nodes and among the rows */
typedef struct {
  PetscInt   count, ghostCount;
  PetscInt  *firstRow;    /* of each node and each ghost, and then the end of the last */
  PetscInt  *firstRemote; /* likewise for the remote entries of this rank's nodes */
  Sparse     graph;       /* a row for each of those, with the Frobenius norms of its blocks off the diagonal. It has no layout. */
  PetscBool *isSettled;   /* for each of this rank's rows: its diagonal is so large that the smoother needs no help */
  PetscSF    halo;
} Nodes;

/* Collective */
PetscErrorCode NodesCreate(SymMatrix A, PetscInt blockSize, Nodes *nodes);
PetscErrorCode NodesDestroy(Nodes *nodes);

#endif
