#include "reduced/baseline.h"

#define ROUNDING 1e-13 /* of the largest row of a part: what the sums of two sketches and two products leave */

PetscErrorCode BaselineSet(Baseline *baseline, const Sketch *sketch, Block product)
{
  PetscFunctionBegin;
  PetscCall(BlockReserve(&baseline->product, product.rows, 1));
  PetscCall(BlockCopy(product, baseline->product));
  baseline->parts = SketchPartSizes(sketch);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BaselineMeasure(const Baseline *baseline, MPI_Comm comm, const Sketch *sketch, Block product, Pair *change)
{
  const Pair parts      = SketchPartSizes(sketch);
  Pair       largest[2] = {MakePair(0, 0), MakePair(0, 0)}; /* changes, and rows */
  Pair       factors;

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) factors[k] = baseline->parts[k] > 0 && parts[k] > 0 ? parts[k] / baseline->parts[k] : 1;
  for (PetscInt i = 0; i < product.rows; i++) {
    const Pair difference = product.values[i] - factors * baseline->product.values[i];

    for (int k = 0; k < 2; k++) {
      largest[0][k] = PetscMax(largest[0][k], PetscAbsReal(difference[k]));
      largest[1][k] = PetscMax(largest[1][k], PetscAbsReal(product.values[i][k]));
    }
  }
  PetscCall(ReduceMax(comm, 4, (PetscReal *)largest));
  for (int k = 0; k < 2; k++) (*change)[k] = largest[0][k] > ROUNDING * largest[1][k] ? largest[0][k] : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
