#include "reduced/baseline.h"

#define ROUNDING 1e-13 /* of the largest row of a part: what the sums of two sketches and two products leave */

PetscErrorCode BaselineSetUnits(Baseline *baseline, const Frame *frame, const System *system)
{
  PetscFunctionBegin;
  if (!baseline->units) PetscCall(MallocLarge(frame->right.rows, &baseline->units));
  for (PetscInt i = 0; i < frame->right.rows; i++) {
    const PetscReal diagonal = FrameGetDiagonal(frame, system, i);

    baseline->units[i] = diagonal > 0 ? 1 / diagonal : 1;
  }
  baseline->signs = system->out;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BaselineSet(Baseline *baseline, const Sketch *sketch, Block product)
{
  PetscFunctionBegin;
  PetscCall(BlockReserve(&baseline->product, product.rows, 1));
  PetscCall(BlockCopy(product, baseline->product));
  baseline->parts = SketchPartSizes(sketch);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BaselineFree(Baseline *baseline)
{
  PetscFunctionBegin;
  PetscCall(BlockFree(&baseline->product));
  PetscCall(PetscFree(baseline->units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BaselineMeasure(const Baseline *baseline, MPI_Comm comm, const Sketch *sketch, Block product, Change *change)
{
  const Pair parts = SketchPartSizes(sketch);
  Pair       factors;
  struct {
    Pair row, change, ofMaterial;
  } largest = {0};

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) factors[k] = baseline->parts[k] > 0 && parts[k] > 0 ? parts[k] / baseline->parts[k] : 1;
  for (PetscInt i = 0; i < product.rows; i++) {
    const Pair      row        = baseline->units[i] * product.values[i];
    const Pair      difference = Map2Apply(baseline->signs, row - baseline->units[i] * factors * baseline->product.values[i]);
    const PetscBool areOpposed = (PetscBool)(difference[0] * difference[1] < 0);

    for (int k = 0; k < 2; k++) {
      largest.row[k]    = PetscMax(largest.row[k], PetscAbsReal(row[k]));
      largest.change[k] = PetscMax(largest.change[k], PetscAbsReal(difference[k]));
      if (!areOpposed) largest.ofMaterial[k] = PetscMax(largest.ofMaterial[k], PetscAbsReal(difference[k]));
    }
  }
  PetscCall(ReduceMax(comm, sizeof(largest) / sizeof(PetscReal), (PetscReal *)&largest));
  for (int k = 0; k < 2; k++) {
    change->ofAnyRow[k]   = largest.change[k] > ROUNDING * largest.row[k] ? largest.change[k] : 0;
    change->ofMaterial[k] = PetscMin(largest.ofMaterial[k], change->ofAnyRow[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
