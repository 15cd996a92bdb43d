/*
  The coordinates of the basis: those of one normal form, with a diagonal of unit size and without the fixed rows. They stay as they are
  while the operator changes, so that the projections of fixed matrices stay valid. An operator A appears in them as N = left A right.
*/
#ifndef TSCSP_FRAME_H
#define TSCSP_FRAME_H

#include "system/system.h"

#define SKETCH_LENGTH 32

/* Some sums over N times a fixed random vector. They are linear in N, and change with any of its entries. */
typedef struct {
  Pair sums[SKETCH_LENGTH];
} Sketch;

/* The sizes of the real and the imaginary part of N */
static inline Pair SketchPartSizes(const Sketch *sketch)
{
  Pair sizes = MakePair(0, 0);

  for (int k = 0; k < SKETCH_LENGTH; k++) sizes += MakePair(PetscAbsReal(sketch->sums[k][0]), PetscAbsReal(sketch->sums[k][1]));
  return sizes;
}

static inline PetscReal SketchSize(const Sketch *sketch)
{
  return PairSize(SketchPartSizes(sketch));
}

typedef struct {
  Pairing     *pairing;
  Multipliers *multipliers; /* which come between A and the two scalings; NULL if there are none */
  Map2         form;
  Block        left, right;
  PetscInt     fixedCount;
  Vec          work[2];
  PetscReal    products; /* so far */
} Frame;

static inline MPI_Comm FrameComm(const Frame *frame)
{
  return frame->pairing->rows->comm;
}

/* Of the system's N, which need not be the one that the frame was made for. It is zero if that is not known, and in a fixed row. */
static inline PetscReal FrameGetDiagonal(const Frame *frame, const System *system, PetscInt i)
{
  return SystemHasEntries(system) ? PencilRowScale(&system->pencil, i) * PairSquare(frame->right.values[i]) : 0;
}

PetscErrorCode FrameCreate(const System *system, Frame *frame);
PetscErrorCode FrameDestroy(Frame *frame);
/* Whether the system has the same unknowns, form and fixed rows. Another scaling does little harm. */
PetscErrorCode FrameFits(const Frame *frame, const System *system, PetscBool *fits);

/* One column, from a right-hand side or a solution of the user's, in a solve with A or with its transpose */
PetscErrorCode FrameLoadResidual(const Frame *frame, PetscBool transpose, Vec r, Pair column[]);
PetscErrorCode FrameLoadSolution(const Frame *frame, PetscBool transpose, Vec x, Pair column[]);
/* x += the user's solution for this column, which it overwrites */
PetscErrorCode FrameAddSolution(Frame *frame, PetscBool transpose, Pair column[], Vec x);
/* column = N column, or the same with its transpose */
PetscErrorCode FrameMult(Frame *frame, Operator op, Pair column[]);
/* Of N or its transpose. It leaves the product in the column. */
PetscErrorCode FrameSketch(Frame *frame, Operator op, Pair column[], Sketch *sketch);

#endif
