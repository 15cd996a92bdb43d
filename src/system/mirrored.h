/* A complex matrix with each entry a_ij beside its mirror image a_ji, which is what a search for symmetry needs. */
#ifndef TSCSP_MIRRORED_H
#define TSCSP_MIRRORED_H

#include "system/pencil.h"

typedef enum {
  NODE_PLAIN,
  NODE_HUB,      /* a dense row or column, as that of a conductor's voltage */
  NODE_ISOLATED, /* a Dirichlet row. It has no entries here, but its column may. */
  NODE_BORDER
} NodeKind;

/* An array "by nodes" has the n local rows, and then the ghosts. The columns count likewise. */
typedef struct {
  PetscLayout rows;
  PetscInt    n, ghostCount, *ghosts;
  PetscSF     halo;
  PetscInt   *start, *column; /* without the diagonal */
  Pair       *value, *mirror; /* either may be zero */
  Pair       *diagonal;       /* by nodes */
  PetscInt   *kind;           /* a NodeKind, by nodes. A zero diagonal starts as border. */
} Mirrored;

static inline PetscInt MirroredGlobal(const Mirrored *m, PetscInt node)
{
  return node < m->n ? m->rows->rstart + node : m->ghosts[node - m->n];
}

static inline PetscBool MirroredInCore(const Mirrored *m, PetscInt node)
{
  return (PetscBool)(m->kind[node] == NODE_PLAIN || m->kind[node] == NODE_HUB);
}

/* Each row has room for one more entry, at the end of the arrays */
PetscErrorCode MirroredCreate(const Reader *reader, const PetscBool isolated[], Mirrored *m);
PetscErrorCode MirroredDestroy(Mirrored *m);
/* These fill in the ghosts of an array by nodes */
PetscErrorCode MirroredFetch(const Mirrored *m, Pair values[]);
PetscErrorCode MirroredFetchIntegers(const Mirrored *m, PetscInt values[]);
/* a_ij becomes left_i a_ij right_j. Both are by nodes, and NULL stands for ones. */
void MirroredScale(Mirrored *m, const Pair left[], const Pair right[]);

#endif
