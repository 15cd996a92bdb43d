/*
  AMS needs the vector along each edge, for its interpolation. Those of the true mesh are lost, and any will do that fit together as the
  edges of a mesh with roughly round elements do. They are in the units of the gradient's rows: a field G x, for three coordinates x.
*/
#ifndef TSCSP_TANGENTS_H
#define TSCSP_TANGENTS_H

#include "gradient/overlap.h"

#define DIMENSION 3

typedef struct {
  PetscReal along[DIMENSION];
} Tangent;

/* The stars, scaled so that the row of an edge sums to zero unless it ends on a Dirichlet wall */
typedef struct {
  const Overlap *overlap;
  Sparse         G;
  PetscSF        halo; /* of its ghost vertices */
} Incidence;

/* The entry that the row of an edge would have for its end on a wall; zero if it has none */
static inline PetscReal IncidenceGetWallEntry(const Incidence *mesh, PetscInt i)
{
  const PetscReal least = 0.02; /* of the entries' sizes. A mass term leaves less, and a missing parent of a hanging node more. */
  PetscReal       sum = 0, size = 0;

  if (mesh->G.start[i + 1] == mesh->G.start[i]) return OverlapRowLength(mesh->overlap, i) > 0; /* it has both ends there, if it is an edge at all */
  for (PetscInt e = mesh->G.start[i]; e < mesh->G.start[i + 1]; e++) {
    sum += mesh->G.value[e];
    size += PetscAbsReal(mesh->G.value[e]);
  }
  return PetscAbsReal(sum) > least * size ? -sum : 0;
}

/* The size of the entry of an end in the row of an edge. The parents of a hanging node share one. */
static inline PetscReal IncidenceGetScale(const Incidence *mesh, PetscInt i)
{
  PetscReal sums[2] = {0};

  for (PetscInt e = mesh->G.start[i]; e < mesh->G.start[i + 1]; e++) sums[mesh->G.value[e] > 0] += PetscAbsReal(mesh->G.value[e]);
  return PetscMax(sums[0], sums[1]);
}

/* Whether the edge ends at the vertex of this entry of its row. A parent of a hanging node has at most 3/4 of the scale. */
static inline PetscBool IncidenceIsEnd(const Incidence *mesh, PetscInt i, PetscInt e)
{
  return (PetscBool)(PetscAbsReal(mesh->G.value[e]) > 0.875 * IncidenceGetScale(mesh, i));
}

/* Both are collective, and give a tangent for each of this rank's rows */

/* Steps along three axes, if the mesh is a grid or an octree */
PetscErrorCode FindGridTangents(const Incidence *mesh, Tangent tangents[], PetscBool *isGrid);
/* From an embedding of the graph of the vertices */
PetscErrorCode FindEmbeddedTangents(const Incidence *mesh, Tangent tangents[]);

#endif
