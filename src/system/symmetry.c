#include "system/symmetry.h"
#include "system/form.h"

#define TOLERANCE 1e-6  /* relative; above the noise of finite differences, and below what one odd row in a billion gives */
#define ROUNDING  1e-12 /* any larger term in conj(x) may decide the smooth modes, and a recurrence with complex steps would not see it */

/* Columns 0 and 1 are noise, 2 is i times the first. With the diagonal's scale every row counts alike. */
static PetscErrorCode SetNoise(const System *system, PetscBool isResidual, Block x)
{
  PetscFunctionBegin;
  PetscCall(BlockSetNoise(x, system->pairing->rows->rstart, 0));
  for (PetscInt i = 0; i < x.rows; i++) {
    const PetscReal root = PetscSqrtReal(PencilRowScale(&system->pencil, i)), weight = isResidual ? root : 1 / root;

    for (int c = 0; c < 2; c++) BlockColumn(x, c)[i] *= weight;
    if (x.columns > 2) BlockColumn(x, 2)[i] = PairTimes(MakePair(0, 1), x.values[i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares v^T (B u) with u^T (B v), and with -i v^T (B i u) if there is a third column */
static PetscErrorCode Compare(MPI_Comm comm, Block x, Block y, PetscReal rounding, Symmetry *symmetry)
{
  const Pair *u = BlockColumn(x, 0), *v = BlockColumn(x, 1);
  Pair        sums[3] = {MakePair(0, 0), MakePair(0, 0), MakePair(0, 0)};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < x.rows; i++) {
    const Pair term = PairTimes(v[i], y.values[i]);

    sums[0] += term - PairTimes(u[i], BlockColumn(y, 1)[i]);
    if (x.columns > 2) sums[1] += term + PairTimes(MakePair(0, 1), PairTimes(v[i], BlockColumn(y, 2)[i]));
    sums[2] += term * term;
  }
  PetscCall(ReduceSum(comm, 6, (PetscReal *)sums));
  const PetscReal size = PetscSqrtReal(PairSize(sums[2]));

  symmetry->realLinear  = (PetscBool) !(PairSize(sums[1]) <= rounding * size);
  symmetry->unsymmetric = (PetscBool)(!(PairSize(sums[0]) <= TOLERANCE * size) || symmetry->realLinear);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemGetMatrixSymmetry(System *system, Mat A, Symmetry *symmetry)
{
  Block     x = {0}, y = {0};
  PetscBool byDifferences;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMFFD, &byDifferences));
  PetscCall(BlockReserve(&x, system->pairing->rows->n, PairingHasParts(system->pairing) ? 3 : 2));
  PetscCall(BlockReserve(&y, x.rows, x.columns));
  PetscCall(SetNoise(system, PETSC_FALSE, x));
  PetscCall(SystemMultMatrix(system, (Operator){.A = A}, PETSC_FALSE, x, y));
  PetscCall(Compare(SystemComm(system), x, y, byDifferences ? TOLERANCE : ROUNDING, symmetry));
  PetscCall(BlockFree(&x));
  PetscCall(BlockFree(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemGetSolverSymmetry(const System *system, BlockOperator solve, void *context, Symmetry *symmetry)
{
  Block x = {0}, y = {0};

  PetscFunctionBegin;
  PetscCall(BlockReserve(&x, system->pairing->rows->n, 2));
  PetscCall(BlockReserve(&y, x.rows, x.columns));
  PetscCall(SetNoise(system, PETSC_TRUE, x));
  PetscCall(solve(context, x, y));
  PetscCall(Compare(SystemComm(system), x, y, ROUNDING, symmetry));
  PetscCall(BlockFree(&x));
  PetscCall(BlockFree(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
