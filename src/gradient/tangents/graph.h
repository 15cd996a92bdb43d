/* The graph of the recovered vertices: distances in it, and its Laplacian. */
#ifndef TSCSP_VERTEX_GRAPH_H
#define TSCSP_VERTEX_GRAPH_H

#include "gradient/tangents.h"

/* An array "by slots" has this rank's vertices, and then their neighbours on other ranks */
typedef struct {
  Sparse  links; /* a row for each vertex, with its neighbours */
  PetscSF halo;
} Graph;

/* Each axis by slots */
typedef struct {
  PetscReal *along[DIMENSION];
} Coordinates;

static inline PetscInt GraphGetDegree(const Graph *graph, PetscInt v)
{
  return SparseRowLength(&graph->links, v);
}

/* All are collective */

PetscErrorCode GraphCreate(const Incidence *mesh, Graph *graph);
PetscErrorCode GraphDestroy(Graph *graph);
/* Brings the ghosts of an array by slots up to date */
PetscErrorCode GraphFetch(const Graph *graph, PetscReal values[]);
/* The number of edges from the nearest of the vertices where they come as 0, by slots. The others must come as infinite. */
PetscErrorCode GraphFindDistances(const Graph *graph, PetscReal distances[]);
/* y = L x, for an x by slots */
PetscErrorCode GraphApplyLaplacian(const Graph *graph, PetscReal x[], PetscReal y[]);
/* Its diagonal is shifted a little, which makes it regular */
PetscErrorCode GraphCreateLaplacian(const Graph *graph, SymMatrix *laplacian);

#endif
