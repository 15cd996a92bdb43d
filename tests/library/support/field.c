#include "field.h"
#include <complex.h>

#define MIXED 0.1 /* the T of a floating field, beside its W */

typedef struct {
  Field field;
  Mat   W, T;
} Assembly;

static double _Complex Factor(double spread, unsigned seed, int i)
{
  return spread > 0 ? pow(10, spread * Noise(seed, i)) * cexp(I * PETSC_PI * Noise(seed + 1, i)) : 1;
}

static PetscErrorCode Add(const Assembly *a, int i, int j, double _Complex value)
{
  PetscFunctionBeginUser;
  value *= Factor(a->field.rowSpread, 10, i) * Factor(a->field.columnSpread, 20, j);
  PetscCall(AddPendingEntry(a->W, i, j, creal(value)));
  PetscCall(AddPendingEntry(a->T, i, j, cimag(value)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Mass(Field field, int i)
{
  return 2 * (i % field.side) < field.side ? field.loss : 0;
}

static PetscBool IsOnIsland(Field field, int x, int y)
{
  return (PetscBool)(field.film > 0 && 3 * x / field.side == 1 && 3 * y / field.side == 1);
}

static PetscErrorCode AddGridRow(const Assembly *a, int i)
{
  static const int steps[4][2] = {{-1, 0}, {1, 0}, {0, -1}, {0, 1}};
  const Field      f           = a->field;
  const int        x = i % f.side, y = i / f.side;

  PetscFunctionBeginUser;
  if (f.dirichlet && y == 0) {
    PetscCall(Add(a, i, i, 1));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Add(a, i, i, -f.shift + I * Mass(f, i)));
  for (int k = 0; k < 4; k++) {
    const int       u = x + steps[k][0], v = y + steps[k][1];
    const PetscBool inside       = (PetscBool)(u >= 0 && u < f.side && v >= 0 && v < f.side);
    const double _Complex weight = (f.floating || f.film > 0 ? 1 + I * MIXED : 1) * (IsOnIsland(f, x, y) == IsOnIsland(f, u, v) ? 1 : f.film);

    if (inside || !f.floating) PetscCall(Add(a, i, i, weight));
    if (inside) PetscCall(Add(a, i, v * f.side + u, -weight + f.rotation * steps[k][0] * (2.0 * y / f.side - 1)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the field's unknown as A and this one as i omega A, the two would be symmetric and semidefinite */
static PetscErrorCode AddVoltage(const Assembly *a, int k, int row)
{
  const Field f = a->field;

  PetscFunctionBeginUser;
  for (int i = f.side * f.side * k / f.voltages; i < f.side * f.side * (k + 1) / f.voltages; i++) {
    if (Mass(f, i) == 0 || (f.dirichlet && i < f.side)) continue;
    PetscCall(Add(a, i, row, -1));
    PetscCall(Add(a, row, i, -I * f.loss));
    PetscCall(Add(a, row, row, 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddMultiplier(const Assembly *a, int k, int row)
{
  const Field f = a->field;

  PetscFunctionBeginUser;
  for (int i = (f.dirichlet ? f.side : 0) + k; i < f.side * f.side; i += f.multipliers) {
    PetscCall(Add(a, i, row, 1));
    PetscCall(Add(a, row, i, 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It reads three unknowns, of which the first may be a Dirichlet one, and feeds a fourth */
static PetscErrorCode AddOutput(const Assembly *a, int k, int row)
{
  const int side = a->field.side, rest = side * side - side;

  PetscFunctionBeginUser;
  PetscCall(Add(a, row, row, 1));
  PetscCall(Add(a, row, k % side, 0.5));
  for (int j = 1; j < 3; j++) PetscCall(Add(a, row, side + (4 * k + j) % rest, Noise(30, 3 * k + j) + I * (a->field.loss > 0)));
  PetscCall(Add(a, side + (4 * k + 3) % rest, row, 0.01));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FieldProblem(Field f, ModelProblem *problem)
{
  int       row  = f.side * f.side;
  const int size = row + f.voltages + f.multipliers + f.outputs;
  Assembly  a    = {.field = f};

  PetscFunctionBeginUser;
  PetscCall(EmptyMatrix(WORLD, PETSC_DECIDE, size, 8, &a.W));
  PetscCall(EmptyMatrix(WORLD, PETSC_DECIDE, size, 8, &a.T));
  for (int i = 0; i < row; i++) PetscCall(AddGridRow(&a, i));
  for (int k = 0; k < f.voltages; k++) PetscCall(AddVoltage(&a, k, row++));
  for (int k = 0; k < f.multipliers; k++) PetscCall(AddMultiplier(&a, k, row++));
  for (int k = 0; k < f.outputs; k++) PetscCall(AddOutput(&a, k, row++));
  PetscCall(Assemble(a.W));
  PetscCall(Assemble(a.T));
  PetscCall(FromParts(a.W, a.T, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Manufacture(Stored *s, Vec *solution)
{
  PetscFunctionBeginUser;
  PetscCall(NewVector(s->A, solution));
  PetscCall(FillWithNoise(7, *solution));
  PetscCall(MatMult(s->A, *solution, s->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoreField(Field field, Storage storage, PCSplittingForm form, Stored *s, Vec *solution)
{
  ModelProblem problem;

  PetscFunctionBeginUser;
  PetscCall(FieldProblem(field, &problem));
  PetscCall(Store(&problem, storage, form, s));
  PetscCall(Manufacture(s, solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoreRealField(Field field, Stored *s, Vec *solution)
{
  ModelProblem problem;

  PetscFunctionBeginUser;
  PetscCall(FieldProblem(field, &problem));
  *s = (Stored){.A = problem.W};
  PetscCall(NewVector(s->A, &s->b));
  PetscCall(NewVector(s->A, &s->z));
  PetscCall(Manufacture(s, solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}
