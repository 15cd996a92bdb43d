#include "system/system.h"
#include "events.h"
#include "system/fixed.h"

PetscErrorCode SystemIsAsRead(const System *system, PetscBool *same)
{
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(MatGetObjectState(system->matrix, &state));
  *same = (PetscBool)(SystemHasEntries(system) && !system->given && !system->nullity && state == system->matrixState);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemIsReadFrom(const System *system, Mat A, PetscBool *same)
{
  PetscFunctionBegin;
  PetscCall(SystemIsAsRead(system, same));
  if (A != system->matrix || system->border.size) *same = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ClearRows(PetscInt count, const PetscInt rows[], Block x)
{
  for (PetscInt c = 0; c < x.columns; c++) {
    for (PetscInt k = 0; k < count; k++) BlockColumn(x, c)[rows[k]] = MakePair(0, 0);
  }
}

PetscErrorCode SystemSetNoise(const System *system, Block x, unsigned seed)
{
  PetscFunctionBegin;
  PetscCall(BlockSetNoise(x, system->pairing->rows->rstart, seed));
  ClearRows(system->fixed.count, system->fixed.rows, x);
  ClearRows(system->border.count, system->border.rows, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Seen as a real matrix, the transpose of W + iT is its conjugate, which the maps for a transposed solve undo.
  A complex PETSc transposes without conjugating, so there the user's vectors are conjugated once more.
*/
static Map2 UserMap(PetscBool transpose)
{
  return transpose && PetscDefined(USE_COMPLEX) ? MAP2_CONJUGATE : MAP2_IDENTITY;
}

static Map2 InMap(const System *system, PetscBool transpose)
{
  return transpose ? Map2Product(MAP2_CONJUGATE, Map2Transpose(system->out)) : system->in;
}

static Map2 OutMap(const System *system, PetscBool transpose)
{
  return transpose ? Map2Product(Map2Transpose(system->in), MAP2_CONJUGATE) : system->out;
}

static const Pair *Factors(const System *system, PetscBool transpose, PetscBool residual)
{
  return residual != transpose ? system->scaling.left : system->scaling.right;
}

/* A residual on its way in, or a solution on its way out */
static void Scale(const System *system, PetscBool transpose, PetscBool residual, Block x)
{
  const Pair     *factors = Factors(system, transpose, residual), sign = MakePair(1, transpose ? -1 : 1);
  const PetscInt *rows = system->scaling.rows;

  for (PetscInt c = 0; c < x.columns; c++) {
    Pair *column = BlockColumn(x, c);

    for (PetscInt k = 0; k < system->scaling.count; k++) column[rows[k]] = PairTimes(sign * factors[k], column[rows[k]]);
  }
}

static PetscReal WeightOfScaledRow(const System *system, PetscBool transpose, PetscBool residual, PetscInt k)
{
  const PetscReal square = PairSquare(Factors(system, transpose, residual)[k]);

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

/* Where the columns are the user's vectors as they stand */
static PetscErrorCode MultWithoutCopies(System *system, Operator A, Block x, Block y)
{
  PetscFunctionBegin;
  if (!system->work[0]) PetscCall(MatCreateVecs(A.A, &system->work[0], &system->work[1]));
  for (PetscInt c = 0; c < x.columns; c++) {
    PetscCall(VecPlaceArray(system->work[0], (PetscScalar *)BlockColumn(x, c)));
    PetscCall(VecPlaceArray(system->work[1], (PetscScalar *)BlockColumn(y, c)));
    PetscCall(OperatorMult(A, system->work[0], system->work[1]));
    for (int k = 0; k < 2; k++) PetscCall(VecResetArray(system->work[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemMultMatrix(System *system, Operator A, PetscBool conjugate, Block x, Block y)
{
  const Map2 flip = conjugate ? MAP2_CONJUGATE : MAP2_IDENTITY, user = UserMap(A.transpose);
  const Map2 before = Map2Product(OutMap(system, A.transpose), flip), after = Map2Product(flip, InMap(system, A.transpose));
  PetscBool  plain = PETSC_FALSE;

  PetscFunctionBegin;
  if (SystemSharesVectors(system) && !conjugate && !A.transpose && x.values != y.values)
    PetscCall(PetscObjectTypeCompareAny((PetscObject)A.A, &plain, MATSEQAIJ, MATMPIAIJ, ""));
  if (plain) {
    PetscCall(MultWithoutCopies(system, A, x, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(BlockCopy(x, y));
  ClearRows(system->fixed.count, system->fixed.rows, y);
  if (system->scaling.globalCount) {
    PetscCall(BlockMap(before, y, y));
    Scale(system, A.transpose, PETSC_FALSE, y);
    PetscCall(PairingMult(system->pairing, user, A, user, system->work, y, y));
    Scale(system, A.transpose, PETSC_TRUE, y);
    PetscCall(BlockMap(after, y, y));
  } else PetscCall(PairingMult(system->pairing, Map2Product(after, user), A, Map2Product(user, before), system->work, y, y));
  ClearRows(system->fixed.count, system->fixed.rows, y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemMult(System *system, Pair w, Pair t, Block x, Block y)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_Mult, 0, 0, 0, 0));
  if (SystemHasEntries(system)) PetscCall(SymMatrixMultBoth(w, system->pencil.W, t, system->pencil.T, x, y));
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
  for (PetscInt c = 0; system->raise > 0 && c < x.columns; c++) {
    const PetscReal *W = system->pencil.W.diagonal, *T = system->pencil.T.diagonal;

    for (PetscInt i = 0; i < x.rows; i++) BlockColumn(y, c)[i] += PairTimes(system->raise * (W[i] * w + T[i] * t), BlockColumn(x, c)[i]);
  }
  PetscCall(PetscLogEventEnd(Splitting_Mult, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a vector needs more than one map on its way */
static PetscBool TakesSteps(const System *system)
{
  return (PetscBool)(system->fixed.globalCount || system->scaling.globalCount);
}

PetscBool SystemSharesVectors(const System *system)
{
  const PetscBool holdsPairs = (PetscBool)(!system->pairing->user && system->pairing->layout != PC_SPLITTING_LAYOUT_REAL);

  return (PetscBool)(holdsPairs && !TakesSteps(system) && Map2Distance(system->in, MAP2_IDENTITY) == 0 && Map2Distance(system->out, MAP2_IDENTITY) == 0);
}

PetscErrorCode SystemRestrict(System *system, PetscBool transpose, const PetscScalar user[], Pair r[], Pair held[])
{
  const Map2  in    = InMap(system, transpose);
  const Block block = {r, system->pairing->rows->n, 1};

  PetscFunctionBegin;
  if (TakesSteps(system)) {
    PetscCall(PairingGather(system->pairing, UserMap(transpose), user, r));
    Scale(system, transpose, PETSC_TRUE, block);
    PetscCall(SystemEliminate(system, transpose, r, held));
    PetscCall(BlockMap(in, block, block));
  } else PetscCall(PairingGather(system->pairing, Map2Product(in, UserMap(transpose)), user, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemExtend(System *system, PetscBool transpose, Pair z[], const Pair held[], PetscScalar user[])
{
  const Map2  out   = OutMap(system, transpose);
  const Block block = {z, system->pairing->rows->n, 1};

  PetscFunctionBegin;
  if (TakesSteps(system)) {
    PetscCall(BlockMap(out, block, block));
    PetscCall(SystemSubstitute(system, transpose, z, held));
    Scale(system, transpose, PETSC_FALSE, block);
    PetscCall(PairingScatter(system->pairing, UserMap(transpose), z, user));
  } else PetscCall(PairingScatter(system->pairing, Map2Product(UserMap(transpose), out), z, user));
  PetscFunctionReturn(PETSC_SUCCESS);
}
