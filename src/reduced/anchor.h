/* How far an operator has moved from the one that the solvers were built for. It is read from the product that makes its sketch. */
#ifndef TSCSP_ANCHOR_H
#define TSCSP_ANCHOR_H

#include "reduced/frame.h"

typedef struct {
  PetscBool  isSet;
  Pair       parts; /* the sizes of the real and the imaginary part */
  PetscReal *rows;  /* those of the product's rows, or zero where its terms have happened to cancel */
} Anchor;

typedef struct {
  PetscReal parts;  /* the factor by which the two parts have moved apart */
  PetscReal shrunk; /* the largest factor by which a part or a row has shrunk; PETSC_MAX_REAL if one has vanished */
  PetscReal grown;  /* and the same for one that has grown */
} Drift;

PetscErrorCode AnchorSet(Anchor *anchor, const Frame *frame, const System *system, const Sketch *sketch, const Pair product[]);
PetscErrorCode AnchorFree(Anchor *anchor);
PetscErrorCode AnchorMeasure(const Anchor *anchor, const Frame *frame, const Sketch *sketch, const Pair product[], Drift *drift);

#endif
