#include "subsolve/multigrid/modes.h"

PetscErrorCode ModesCreate(PetscInt n, PetscInt count, Modes *modes)
{
  PetscFunctionBegin;
  modes->count = count;
  PetscCall(MallocLarge(n, &modes->rows));
  PetscCall(MallocLarge(n, &modes->sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the finest level */
static PetscErrorCode CreateZero(SymMatrix A, PetscInt count, Modes *modes)
{
  const PetscInt n = A.pattern->rows->n;

  PetscFunctionBegin;
  PetscCall(ModesCreate(n, count, modes));
  PetscCall(PetscArrayzero(modes->rows, n));
  for (PetscInt i = 0; i < n; i++) modes->sizes[i] = PetscAbsReal(A.diagonal[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModesFromBasis(SymMatrix A, RealBasis basis, Modes *modes)
{
  const PetscInt n = A.pattern->rows->n;

  PetscFunctionBegin;
  PetscCall(CreateZero(A, PetscMin(basis.count, MOST_MODES), modes));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt c = 0; c < modes->count; c++) modes->rows[i][c] = basis.values[(size_t)c * n + i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModesFromBlocks(SymMatrix A, PetscInt blockSize, Modes *modes)
{
  const PetscLayout rows = A.pattern->rows;

  PetscFunctionBegin;
  PetscCall(CreateZero(A, blockSize, modes));
  for (PetscInt i = 0; i < rows->n; i++) modes->rows[i][(rows->rstart + i) % blockSize] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rotations are about the middle of the body, and as large as the translations, wherever it lies and whatever its unit of length */
PetscErrorCode ModesFromCoordinates(SymMatrix A, PetscInt dimension, const PetscReal coordinates[], Modes *modes)
{
  const PetscLayout rows = A.pattern->rows;
  PetscReal         box[3][2], extent = 0; /* along each axis the largest, and minus the smallest */

  PetscFunctionBegin;
  PetscCall(CreateZero(A, dimension * (dimension + 1) / 2, modes));
  for (int axis = 0; axis < 3; axis++) box[axis][0] = box[axis][1] = -PETSC_MAX_REAL;
  for (PetscInt i = 0; i < rows->n; i++) {
    PetscReal *ends = box[i % dimension];

    ends[0] = PetscMax(ends[0], coordinates[i]);
    ends[1] = PetscMax(ends[1], -coordinates[i]);
  }
  PetscCall(ReduceMax(rows->comm, 2 * dimension, (PetscReal *)box));
  for (PetscInt axis = 0; axis < dimension; axis++) extent = PetscMax(extent, box[axis][0] + box[axis][1]);
  for (PetscInt i = 0; i < rows->n; i++) {
    const PetscInt axis = i % dimension;

    modes->rows[i][axis] = 1;
    for (PetscInt other = 0; other < dimension && extent > 0; other++) {
      const PetscReal arm = (coordinates[i - axis + other] - (box[other][0] - box[other][1]) / 2) / extent;

      if (other != axis) modes->rows[i][dimension + axis + other - 1] = other > axis ? -arm : arm;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModesDestroy(Modes *modes)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(modes->rows));
  PetscCall(PetscFree(modes->sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
