/* First coordinates for the vertices of a graph, from their distances to a few of them: the landmark MDS of V. de Silva and J. Tenenbaum. */
#ifndef TSCSP_LANDMARKS_H
#define TSCSP_LANDMARKS_H

#include "gradient/tangents/graph.h"

/* Collective. The parts of a graph that is not connected lie on top of each other. */
PetscErrorCode PlaceByLandmarks(const Graph *graph, Coordinates x);

#endif
