#include "system/nullspace.h"

typedef PetscErrorCode (*SpaceGetter)(Mat, MatNullSpace *);

/* Appends one part of v, orthonormalised, unless the basis spans it already */
static PetscErrorCode Append(MPI_Comm comm, Block v, int part, PetscReal wholeSquare, RealBasis *basis)
{
  const PetscInt n = v.rows;
  PetscReal     *u = basis->values + (size_t)basis->count * n, square = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) u[i] = v.values[i][part];
  for (PetscInt k = 0; k < 2 * basis->count; k++) { /* twice, against the loss of orthogonality */
    const PetscReal *q   = basis->values + (size_t)(k % basis->count) * n;
    PetscReal        dot = 0;

    for (PetscInt i = 0; i < n; i++) dot += q[i] * u[i];
    PetscCall(ReduceSum(comm, 1, &dot));
    for (PetscInt i = 0; i < n; i++) u[i] -= dot * q[i];
  }
  for (PetscInt i = 0; i < n; i++) square += u[i] * u[i];
  PetscCall(ReduceSum(comm, 1, &square));
  if (square <= 1e-12 * wholeSquare) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < n; i++) u[i] /= PetscSqrtReal(square);
  basis->count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Looks on the matrix, then on W, then on the first block of a nest. Only the first is in the user's layout. */
static PetscErrorCode FindSpace(const System *system, Mat W, SpaceGetter get, MatNullSpace *space, PetscBool *inUserLayout)
{
  PetscBool nest;

  PetscFunctionBegin;
  PetscCall(PairingFollowsBlocks(system->pairing, system->matrix, &nest));
  PetscCall(get(system->matrix, space));
  *inUserLayout = (PetscBool)(*space != NULL);
  if (!W && nest) PetscCall(MatNestGetSubMat(system->matrix, 0, 0, &W));
  if (!*space && W) PetscCall(get(W, space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetBasis(const System *system, Mat W, SpaceGetter get, RealBasis *basis)
{
  const PetscInt     n       = system->pairing->rows->n;
  const Scaling     *scaling = &system->scaling;
  MatNullSpace       space;
  PetscBool          inUserLayout = PETSC_FALSE, constant;
  PetscInt           count;
  const Vec         *vectors;
  const PetscScalar *values;
  PetscReal          square;
  Block              v = {0};

  PetscFunctionBegin;
  *basis = (RealBasis){0};
  PetscCall(FindSpace(system, W, get, &space, &inUserLayout));
  if (!space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNullSpaceGetVecs(space, &constant, &count, &vectors));
  PetscCall(PetscMalloc1(2 * (size_t)(count + 1) * n + 1, &basis->values));
  PetscCall(BlockReserve(&v, n, 1));
  for (PetscInt k = constant ? -1 : 0; k < count; k++) {
    if (k < 0) {
      for (PetscInt i = 0; i < n; i++) v.values[i] = MakePair(1, 0);
    } else {
      PetscCall(VecGetArrayRead(vectors[k], &values));
      if (inUserLayout) PetscCall(PairingGather(system->pairing, MAP2_IDENTITY, values, v.values));
      for (PetscInt i = 0; !inUserLayout && i < n; i++) v.values[i] = PairFromScalar(values[i]);
      PetscCall(VecRestoreArrayRead(vectors[k], &values));
    }
    for (PetscInt j = 0; j < scaling->count; j++) v.values[scaling->rows[j]] = PairDivide(v.values[scaling->rows[j]], scaling->right[j]);
    for (PetscInt i = 0; i < n; i++) {
      if (MultipliersGetRole(system->multipliers, i) != ROLE_KEPT) v.values[i] = MakePair(0, 0);
    }
    PetscCall(BlockDot(SystemComm(system), v, v, &square));
    for (int part = 0; part < 2; part++) PetscCall(Append(SystemComm(system), v, part, square, basis));
  }
  PetscCall(BlockFree(&v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemGetNearNullSpace(const System *system, Mat W, RealBasis *basis)
{
  PetscFunctionBegin;
  PetscCall(GetBasis(system, W, MatGetNearNullSpace, basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether W and T both annihilate u: a space that was attached to one of them need not be null for the other */
static PetscErrorCode IsNull(System *system, const PetscReal u[], PetscBool *null)
{
  const Pencil *pencil   = &system->pencil;
  PetscReal     sizes[2] = {0};
  Block         x = {0}, y = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(&x, system->pairing->rows->n, 1));
  PetscCall(BlockReserve(&y, x.rows, 1));
  for (PetscInt i = 0; i < x.rows; i++) x.values[i] = MakePair(u[i], 0);
  PetscCall(SystemMult(system, MakePair(1, 0), MakePair(0, 1), x, y));
  for (PetscInt i = 0; i < x.rows; i++) {
    sizes[0] += PairSize(y.values[i]);
    sizes[1] += PairSize(u[i] * MakePair(pencil->W.diagonal[i], pencil->T.diagonal[i]));
  }
  PetscCall(ReduceSum(SystemComm(system), 2, sizes));
  *null = (PetscBool)(sizes[0] <= 1e-9 * sizes[1]);
  PetscCall(BlockFree(&x));
  PetscCall(BlockFree(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pins the row where vector k is largest, and clears that row in the vectors after it */
static PetscErrorCode Pin(System *system, RealBasis *basis, PetscInt k, PetscReal rowValues[])
{
  const PetscLayout rows    = system->pairing->rows;
  const PetscReal  *u       = basis->values + (size_t)k * rows->n;
  PetscReal         largest = 0, last = -1;
  PetscInt          row;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->n; i++) largest = PetscMax(largest, PetscAbsReal(u[i]));
  PetscCall(ReduceMax(rows->comm, 1, &largest));
  for (PetscInt i = 0; i < rows->n; i++) {
    if (PetscAbsReal(u[i]) >= 0.99 * largest) last = rows->rstart + i;
  }
  PetscCall(ReduceMax(rows->comm, 1, &last));
  row = (PetscInt)last - rows->rstart;
  PetscCall(PetscArrayzero(rowValues, basis->count));
  if (row >= 0 && row < rows->n) {
    PetscReal *w = &system->pencil.W.diagonal[row], *t = &system->pencil.T.diagonal[row];

    if (*w == 0 && *t == 0) *w = *t = 1;
    *w *= 2;
    *t *= 2;
    for (PetscInt j = 0; j < basis->count; j++) rowValues[j] = basis->values[(size_t)j * rows->n + row];
  }
  PetscCall(ReduceSum(rows->comm, basis->count, rowValues));
  for (PetscInt j = k + 1; j < basis->count; j++) {
    for (PetscInt i = 0; i < rows->n; i++) basis->values[(size_t)j * rows->n + i] -= rowValues[j] / rowValues[k] * u[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Doubles one diagonal entry of W and T for each null vector. That makes every subsystem regular, for any solver, and
  changes nothing for a consistent right-hand side: the solution that is zero in those rows solves both systems.
*/
PetscErrorCode SystemPinNullSpace(System *system, Mat W)
{
  const PetscInt n = system->pairing->rows->n;
  RealBasis      basis;
  PetscReal     *rowValues;
  PetscBool      null = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(GetBasis(system, W, MatGetNullSpace, &basis));
  if (!basis.values) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < basis.count; k++) {
    PetscCall(IsNull(system, basis.values + (size_t)k * n, &null));
    if (!null) continue;
    PetscCall(PetscArraymove(basis.values + (size_t)system->nullity * n, basis.values + (size_t)k * n, n));
    system->nullity++;
  }
  basis.count = system->nullity;
  PetscCall(PetscMalloc1(basis.count + 1, &rowValues));
  for (PetscInt k = 0; k < basis.count; k++) PetscCall(Pin(system, &basis, k, rowValues));
  PetscCall(PetscFree(rowValues));
  PetscCall(PetscFree(basis.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
