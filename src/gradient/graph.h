/* The graph of the recovered vertices: distances in it, and its Laplacian. */
#ifndef TSCSP_VERTEX_GRAPH_H
#define TSCSP_VERTEX_GRAPH_H

#include "gradient/tangents.h"
#include "subsolve/multigrid/hierarchy.h"

/* An array "by slots" has this rank's vertices, and then their neighbours on other ranks */
typedef struct {
  Sparse    links; /* a row for each vertex, with the length of each edge */
  PetscSF   halo;
  SymMatrix laplacian; /* weighted by the lengths, as that of a mesh in space is */
  Hierarchy hierarchy;
} Graph;

/* All are collective */

/* Of the edges that join two vertices. Each has a length of 1. */
PetscErrorCode GraphCreate(const Incidence *mesh, Graph *graph);
PetscErrorCode GraphDestroy(Graph *graph);
/* Gives each edge the geometric mean of the sizes at its ends, which come by slots */
PetscErrorCode GraphSetSizes(Graph *graph, const PetscReal sizes[]);
/* From a global vertex, by slots. They are infinite in other parts of the graph. */
PetscErrorCode GraphFindDistances(const Graph *graph, PetscInt source, PetscReal distances[]);
/* Adds to x so many steps of CG for the Laplacian and the residual r, which it overwrites. Each column of r sums to zero. */
PetscErrorCode GraphSolve(Graph *graph, int steps, Block r, Block x);

#endif
