#include "reduced/frame.h"
#include "system/form.h"

/* A sketch adds up so many rows by themselves, which keeps its rounding near that of one row */
#define SKETCH_BATCH (64 * SKETCH_LENGTH)

/* The vectors of the real layout have no room for a phase */
static Pair Storable(const Pairing *pairing, Pair factor)
{
  return pairing->layout == PC_SPLITTING_LAYOUT_REAL ? MakePair(copysign(PairSize(factor), factor[0]), 0) : factor;
}

PetscErrorCode FrameCreate(const System *system, Frame *frame)
{
  const Scaling *scaling = &system->scaling;
  const PetscInt n       = system->pairing->rows->n;

  PetscFunctionBegin;
  *frame = (Frame){.pairing = system->pairing, .multipliers = system->multipliers, .form = SystemFormMap(system), .fixedCount = system->fixed.count};
  frame->pairing->sharers++;
  if (frame->multipliers) frame->multipliers->sharers++;
  PetscCall(BlockReserve(&frame->left, n, 1));
  PetscCall(BlockReserve(&frame->right, n, 1));
  Pair *const left = frame->left.values, *const right = frame->right.values;

  for (PetscInt i = 0; i < n; i++) left[i] = right[i] = MakePair(1 / PetscSqrtReal(PencilRowScale(&system->pencil, i)), 0);
  for (PetscInt k = 0; k < scaling->count; k++) {
    const PetscInt i = scaling->rows[k];

    left[i]  = left[i][0] * Storable(frame->pairing, Map2Apply(frame->form, scaling->left[k]));
    right[i] = right[i][0] * Storable(frame->pairing, scaling->right[k]);
  }
  for (PetscInt k = 0; k < system->fixed.count; k++) left[system->fixed.rows[k]] = right[system->fixed.rows[k]] = MakePair(0, 0);
  PetscCall(MatCreateVecs(system->matrix, &frame->work[0], &frame->work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrameDestroy(Frame *frame)
{
  PetscFunctionBegin;
  PetscCall(PairingDestroy(&frame->pairing));
  PetscCall(MultipliersDestroy(&frame->multipliers));
  PetscCall(BlockFree(&frame->left));
  PetscCall(BlockFree(&frame->right));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&frame->work[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrameFits(const Frame *frame, const System *system, PetscBool *fits)
{
  const Pairing  *own = frame->pairing, *other = system->pairing;
  const PetscBool sameShape = (PetscBool)(own->layout == other->layout && own->rows->n == other->rows->n && own->userRows->n == other->userRows->n);

  PetscFunctionBegin;
  *fits =
      (PetscBool)(sameShape && !own->user == !other->user && Map2Distance(frame->form, SystemFormMap(system)) == 0 && frame->fixedCount == system->fixed.count);
  if (*fits && own != other && own->user) PetscCall(PetscArraycmp(own->user, other->user, 2 * own->rows->n, fits));
  for (PetscInt k = 0; k < system->fixed.count && *fits; k++) *fits = (PetscBool)(PairSize(frame->left.values[system->fixed.rows[k]]) == 0);
  PetscCall(ReduceAll(FrameComm(frame), fits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The user's matrix is the form times a complex matrix. The transpose of a real block form is that of the complex matrix
  between two conjugations. Each of these maps is its own inverse.
*/
static Map2 ResidualMap(const Frame *frame, PetscBool transpose)
{
  return transpose && !PetscDefined(USE_COMPLEX) ? MAP2_CONJUGATE : frame->form;
}

static Map2 SolutionMap(const Frame *frame, PetscBool transpose)
{
  return transpose && !PetscDefined(USE_COMPLEX) ? Map2Product(frame->form, MAP2_CONJUGATE) : MAP2_IDENTITY;
}

KERNEL static void Scale(Block factors, Pair column[])
{
  for (PetscInt i = 0; i < factors.rows; i++) column[i] = PairTimes(factors.values[i], column[i]);
}

static PetscErrorCode Gather(const Frame *frame, Map2 map, Vec user, Pair column[])
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(user, &values));
  PetscCall(PairingGather(frame->pairing, map, values, column));
  PetscCall(VecRestoreArrayRead(user, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* They act on the user's pairs, which this map takes to the column and back */
static PetscErrorCode PassMultipliers(const Frame *frame, PetscErrorCode (*pass)(const Multipliers *, PetscBool, Pair[]), PetscBool transpose, Map2 map,
                                      Pair column[])
{
  const Map2  toUser = Map2Product(UserMap(transpose), map);
  const Block x      = {column, frame->pairing->rows->n, 1};

  PetscFunctionBegin;
  if (!frame->multipliers) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BlockMap(toUser, x, x));
  PetscCall(pass(frame->multipliers, transpose, column));
  PetscCall(BlockMap(toUser, x, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrameLoadResidual(const Frame *frame, PetscBool transpose, Vec r, Pair column[])
{
  PetscFunctionBegin;
  PetscCall(Gather(frame, ResidualMap(frame, transpose), r, column));
  PetscCall(PassMultipliers(frame, MultipliersReduce, transpose, ResidualMap(frame, transpose), column));
  Scale(transpose ? frame->right : frame->left, column);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrameLoadSolution(const Frame *frame, PetscBool transpose, Vec x, Pair column[])
{
  const Block factors = transpose ? frame->left : frame->right;

  PetscFunctionBegin;
  PetscCall(Gather(frame, SolutionMap(frame, transpose), x, column));
  for (PetscInt i = 0; i < factors.rows; i++) {
    const PetscReal square = PairSquare(factors.values[i]);

    column[i] = square > 0 ? PairTimes(PairConjugate(factors.values[i]) / square, column[i]) : MakePair(0, 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Into the first work vector */
static PetscErrorCode StoreSolution(Frame *frame, PetscBool transpose, Pair column[])
{
  PetscScalar *values;

  PetscFunctionBegin;
  Scale(transpose ? frame->left : frame->right, column);
  PetscCall(PassMultipliers(frame, MultipliersRecover, transpose, SolutionMap(frame, transpose), column));
  PetscCall(VecGetArrayWrite(frame->work[0], &values));
  PetscCall(PairingScatter(frame->pairing, SolutionMap(frame, transpose), column, values));
  PetscCall(VecRestoreArrayWrite(frame->work[0], &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrameAddSolution(Frame *frame, PetscBool transpose, Pair column[], Vec x)
{
  PetscFunctionBegin;
  PetscCall(StoreSolution(frame, transpose, column));
  PetscCall(VecAXPY(x, 1, frame->work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrameMult(Frame *frame, Operator op, Pair column[])
{
  PetscFunctionBegin;
  PetscCall(StoreSolution(frame, op.transpose, column));
  PetscCall(OperatorMult(op, frame->work[0], frame->work[1]));
  PetscCall(FrameLoadResidual(frame, op.transpose, frame->work[1], column));
  frame->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No entry of the random vector is small, so that a row of the product has the size of the row of N */
PetscErrorCode FrameSketch(Frame *frame, Operator op, Pair column[], Sketch *sketch)
{
  const PetscInt n = frame->pairing->rows->n, start = frame->pairing->rows->rstart;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal noise = PairNoise(start + i, 0)[0];

    column[i] = MakePair(copysign(0.75, noise) + noise / 2, 0);
  }
  PetscCall(FrameMult(frame, op, column));
  *sketch = (Sketch){0};
  for (PetscInt first = 0; first < n; first += SKETCH_BATCH) {
    Sketch batch = {0};

    for (PetscInt i = first; i < PetscMin(n, first + SKETCH_BATCH); i++) batch.sums[(start + i) % SKETCH_LENGTH] += column[i];
    for (int k = 0; k < SKETCH_LENGTH; k++) sketch->sums[k] += batch.sums[k];
  }
  PetscCall(ReduceSum(FrameComm(frame), 2 * SKETCH_LENGTH, (PetscReal *)sketch->sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}
