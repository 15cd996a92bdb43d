/* What the user has attached beside the matrix, in the terms of a subsystem solver. */
#ifndef TSCSP_METHOD_HINTS_H
#define TSCSP_METHOD_HINTS_H

#include "subsolve/subsolve.h"
#include "system/problem.h"

/* Each may be given by a function, or composed on a matrix */
typedef enum {
  ATTACHED_GRADIENT,
  ATTACHED_INTERPOLATION,
  ATTACHED_EDGES,
  ATTACHMENT_COUNT
} Attachment;

/* As the user has given it */
typedef struct {
  PetscObject attached[ATTACHMENT_COUNT];
  PetscInt    dimension, points;
  PetscReal  *coordinates;
} Geometry;

/* It looks on the problem's matrices and on W too. W and the PC's DM may be NULL. */
PetscErrorCode HintsCollect(const Problem *problem, Mat W, DM dm, const Geometry *geometry, SubsolveHints *hints);
PetscErrorCode HintsFree(SubsolveHints *hints);
PetscErrorCode GeometryFree(Geometry *geometry);
/* Whether a gradient, or something that goes with one, is attached */
PetscErrorCode HintsNameEdges(const Problem *problem, const Geometry *geometry, PetscBool *name);

#endif
