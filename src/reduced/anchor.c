#include "reduced/anchor.h"

#define CANCELLED  0.25  /* of its diagonal; a smaller row of the product could shrink further by chance */
#define NEGLIGIBLE 1e-14 /* a part or a row that is lost in the rounding of the rest */

PetscErrorCode AnchorSet(Anchor *anchor, const Frame *frame, const System *system, const Sketch *sketch, const Pair product[])
{
  PetscFunctionBegin;
  if (!anchor->rows) PetscCall(MallocLarge(frame->right.rows, &anchor->rows));
  for (PetscInt i = 0; i < frame->right.rows; i++)
    anchor->rows[i] = PairSize(product[i]) >= CANCELLED * FrameGetDiagonal(frame, system, i) ? PairSize(product[i]) : 0;
  anchor->parts = SketchPartSizes(sketch);
  anchor->isSet = (PetscBool)isnormal(PairSize(anchor->parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AnchorFree(Anchor *anchor)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(anchor->rows));
  anchor->isSet = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AnchorMeasure(const Anchor *anchor, const Frame *frame, const Sketch *sketch, const Pair product[], Drift *drift)
{
  const PetscReal least  = NEGLIGIBLE * PairSize(anchor->parts);
  const Pair      shrunk = (anchor->parts + least) / (SketchPartSizes(sketch) + least);

  PetscFunctionBegin;
  *drift = (Drift){PetscMax(shrunk[0] / shrunk[1], shrunk[1] / shrunk[0]), PetscMax(shrunk[0], shrunk[1]), 1 / PetscMin(shrunk[0], shrunk[1])};
  for (PetscInt i = 0; i < frame->right.rows; i++) {
    const PetscReal before = anchor->rows[i], now = PairSize(product[i]);

    if (before > drift->shrunk * now) drift->shrunk = before / PetscMax(now, NEGLIGIBLE * before);
    if (before > 0 && now > drift->grown * before) drift->grown = now / before;
  }
  PetscReal ofRows[2] = {drift->shrunk, drift->grown};

  PetscCall(ReduceMax(FrameComm(frame), 2, ofRows));
  /* The factors above stop at about 1 / NEGLIGIBLE. Within half of that, the true one may be far larger. */
  const PetscBool hasVanished = (PetscBool)(2 * NEGLIGIBLE * ofRows[0] > 1);

  *drift = (Drift){drift->parts, hasVanished ? PETSC_MAX_REAL : ofRows[0], ofRows[1]};
  PetscFunctionReturn(PETSC_SUCCESS);
}
