/* Moves the vertices of a graph until the edges at each point evenly in all directions, by local-global steps. */
#ifndef TSCSP_ISOTROPY_H
#define TSCSP_ISOTROPY_H

#include "gradient/tangents/graph.h"

/* Collective */
PetscErrorCode MakeStarsIsotropic(const Graph *graph, Coordinates x);

#endif
