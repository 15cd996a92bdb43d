/*
  A partition of unity on the nodes, by the smoothed aggregation of Vaněk, Mandel and Brezina. Each rank aggregates its own nodes. One
  step of Jacobi on their graph then spreads each aggregate over its neighbours, on other ranks too.
*/
#ifndef TSCSP_UNITY_H
#define TSCSP_UNITY_H

#include "subsolve/multigrid/nodes.h"

#define MOST_SHARES 6

/* The aggregates that a node has a share in, by their global numbers. The list ends early at a negative one. */
typedef struct {
  PetscInt  aggregate[MOST_SHARES];
  PetscReal weight[MOST_SHARES]; /* they add up to 1 */
} Shares;

/*
  Collective. The shares of each node and each ghost, in a new array, and the number of this rank's aggregates. An edge is strong from
  this threshold on, times the geometric mean of the largest edges at its ends. A node whose rows are all settled has no share.
*/
PetscErrorCode PartitionUnity(MPI_Comm comm, const Nodes *nodes, PetscReal threshold, PetscInt *count, Shares *shares[]);

#endif
