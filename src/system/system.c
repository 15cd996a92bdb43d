#include "system/system.h"
#include "events.h"
#include "system/form.h"

static PetscErrorCode IsCurrent(const System *system, PetscBool *is)
{
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(MatGetObjectState(system->matrix, &state));
  *is = (PetscBool)(SystemHasEntries(system) && !system->nullity && state == system->matrixState);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemIsAsRead(const System *system, PetscBool *same)
{
  PetscFunctionBegin;
  PetscCall(IsCurrent(system, same));
  if (system->source != PENCIL_EXACT) *same = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemHasModesOf(const System *system, Mat A, PetscBool *has)
{
  PetscFunctionBegin;
  PetscCall(IsCurrent(system, has));
  if (A != system->matrix || system->border.size || (system->source != PENCIL_EXACT && !system->conjugateIsWeak)) *has = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemIsReadFrom(const System *system, Mat A, PetscBool *same)
{
  PetscFunctionBegin;
  PetscCall(SystemHasModesOf(system, A, same));
  if (system->source != PENCIL_EXACT) *same = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ClearRows(const System *system, PetscInt count, const PetscInt rows[], Block x)
{
  for (PetscInt c = 0; c < x.columns; c++) {
    for (PetscInt k = 0; k < count; k++) {
      if (SystemHoldsRow(system, rows[k])) BlockColumn(x, c)[rows[k]] = MakePair(0, 0);
    }
  }
}

PetscErrorCode SystemSetNoise(const System *system, Block x, unsigned seed)
{
  PetscFunctionBegin;
  PetscCall(BlockSetNoise(x, system->pairing->rows->rstart, seed));
  ClearRows(system, system->fixed.count, system->fixed.rows, x);
  ClearRows(system, system->border.count, system->border.rows, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal WeightOfScaledRow(const System *system, PetscBool transpose, PetscBool residual, PetscInt k)
{
  const PetscReal square = PairSquare(ScalingGetFactors(&system->scaling, transpose, residual)[k]);

  return residual ? 1 / square : square;
}

PetscErrorCode SystemGetWeights(const System *system, PetscBool transpose, PetscBool residual, PetscReal *weights[])
{
  const Scaling *scaling = &system->scaling;

  PetscFunctionBegin;
  *weights = NULL;
  if (!scaling->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MallocLarge(system->pairing->rows->n, weights));
  for (PetscInt i = 0; i < system->pairing->rows->n; i++) (*weights)[i] = 1;
  for (PetscInt k = 0; k < scaling->count; k++) (*weights)[scaling->rows[k]] = WeightOfScaledRow(system, transpose, residual, k);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The squares of the units in which the user's unknowns would have a unit diagonal, in a new array. Those of fixed rows are zero. */
static PetscErrorCode GetSquaresOfUnits(const System *system, PetscBool transpose, PetscReal *squares[])
{
  const PetscInt n = system->pairing->rows->n;
  PetscReal     *weights;

  PetscFunctionBegin;
  PetscCall(SystemGetWeights(system, transpose, PETSC_FALSE, &weights));
  PetscCall(PetscMalloc1(n, squares));
  for (PetscInt i = 0; i < n; i++) (*squares)[i] = (weights ? weights[i] : 1) / PencilRowScale(&system->pencil, i);
  for (PetscInt k = 0; k < system->fixed.count; k++) (*squares)[system->fixed.rows[k]] = 0;
  PetscCall(PetscFree(weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemNormInUnits(const System *system, PetscBool transpose, Vec x, PetscReal *norm)
{
  const PetscScalar *values;
  PetscReal          sum   = 0, *squares;
  Block              pairs = {0};

  PetscFunctionBegin;
  PetscCall(GetSquaresOfUnits(system, transpose, &squares));
  for (PetscInt k = 0; k < system->border.count; k++) squares[system->border.rows[k]] = 0;
  PetscCall(BlockReserve(&pairs, system->pairing->rows->n, 1));
  PetscCall(VecGetArrayRead(x, &values));
  PetscCall(PairingGather(system->pairing, MAP2_IDENTITY, values, pairs.values));
  PetscCall(VecRestoreArrayRead(x, &values));
  for (PetscInt i = 0; i < pairs.rows; i++) sum += squares[i] > 0 ? PairSquare(pairs.values[i]) / squares[i] : 0;
  PetscCall(BlockFree(&pairs));
  PetscCall(PetscFree(squares));
  PetscCall(ReduceSum(SystemComm(system), 1, &sum));
  *norm = PetscSqrtReal(sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemGetSpreadOfUnits(const System *system, PetscBool transpose, PetscReal *spread)
{
  const PetscInt n           = system->pairing->rows->n;
  PetscReal      extremes[2] = {0, 0}, *squares; /* the largest square of a factor, and of its inverse */

  PetscFunctionBegin;
  PetscCall(GetSquaresOfUnits(system, transpose, &squares));
  for (PetscInt i = 0; i < n; i++) {
    extremes[0] = PetscMax(extremes[0], squares[i]);
    if (squares[i] > 0) extremes[1] = PetscMax(extremes[1], 1 / squares[i]);
  }
  PetscCall(PetscFree(squares));
  PetscCall(ReduceMax(SystemComm(system), 2, extremes));
  *spread = PetscSqrtReal(extremes[0]) * PetscSqrtReal(extremes[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SystemLocalSquares(const System *system, PetscBool transpose, PetscBool residual, Block x, PetscReal squares[])
{
  const Scaling *scaling = &system->scaling;

  for (PetscInt c = 0; c < x.columns; c++) {
    const Pair *column = BlockColumn(x, c);
    Pair        sum    = MakePair(0, 0);
    PetscInt    i      = 0;

    for (PetscInt k = 0; k < scaling->count; k++, i++) {
      for (; i < scaling->rows[k]; i++) sum += column[i] * column[i];
      sum += WeightOfScaledRow(system, transpose, residual, k) * column[i] * column[i];
    }
    for (; i < x.rows; i++) sum += column[i] * column[i];
    squares[c] = sum[0] + sum[1];
  }
}

PetscErrorCode SystemMult(System *system, Pair w, Pair t, Block x, Block y)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_Mult, 0, 0, 0, 0));
  if (SystemHasEntries(system)) PetscCall(SymMatrixMultBoth(Map2FromPair(w), system->pencil.W, Map2FromPair(t), system->pencil.T, x, y));
  else {
    /* w W + t T = (w - it)/2 (W + iT) + (w + it)/2 (W - iT) */
    const Pair it = PairTimes(MakePair(0, 1), t), factors[2] = {(w - it) / 2, (w + it) / 2};

    PetscCall(BlockReserve(&system->scratch, x.rows, x.columns));
    PetscCall(BlockZero(y));
    for (int adjoint = 0; adjoint < 2; adjoint++) {
      if (PairSize(factors[adjoint]) == 0) continue;
      PetscCall(SystemMultMatrix(system, (Operator){.A = system->matrix}, (PetscBool)adjoint, x, system->scratch));
      PetscCall(BlockAddMap(Map2FromPair(factors[adjoint]), system->scratch, y));
    }
  }
  PetscCall(PetscLogEventEnd(Splitting_Mult, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddDiagonal(const System *system, PetscReal share, Map2 w, Map2 t, Block x, Block y)
{
  const PetscReal *W = system->pencil.W.diagonal, *T = system->pencil.T.diagonal;

  for (PetscInt c = 0; W && share != 0 && c < x.columns; c++) {
    for (PetscInt i = 0; i < x.rows; i++) BlockColumn(y, c)[i] += Map2Apply(Map2Combine(share * W[i], w, share * T[i], t), BlockColumn(x, c)[i]);
  }
}

void SystemAddDiagonal(const System *system, PetscReal share, Pair w, Pair t, Block x, Block y)
{
  AddDiagonal(system, share, Map2FromPair(w), Map2FromPair(t), x, y);
}

PetscErrorCode SystemMultShifted(System *system, PetscReal share, Pair w, Pair t, Block x, Block y)
{
  PetscFunctionBegin;
  PetscCall(SystemMult(system, w, t, x, y));
  SystemAddDiagonal(system, share, w, t, x, y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemMultMapped(const System *system, PetscReal share, Map2 w, Map2 t, Block x, Block y)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_Mult, 0, 0, 0, 0));
  PetscCall(SymMatrixMultBoth(w, system->pencil.W, t, system->pencil.T, x, y));
  AddDiagonal(system, share, w, t, x, y);
  PetscCall(PetscLogEventEnd(Splitting_Mult, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
