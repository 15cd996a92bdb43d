#include "gradient/tangents/axes.h"
#include "gradient/tangents/tensor.h"

#define SWEEPS 30   /* over the three axes, after which they have settled on the test meshes */
#define STARS  1000 /* on each rank, which are plenty for six numbers */

static PetscBool IsOnBoundary(const Incidence *mesh, PetscInt edge)
{
  const Sparse *rows = &mesh->overlap->entries;

  for (PetscInt e = rows->start[edge]; e < rows->start[edge + 1]; e++) {
    if (rows->slot[e] >= mesh->G.rows) return PETSC_TRUE;
  }
  return (PetscBool)(IncidenceGetWallEntry(mesh, edge) != 0);
}

/* The energies of the three fields that a vertex's hat function carries, and their couplings. They are zero beside a wall or another rank. */
static Tensor MeasureStar(const Incidence *mesh, const Tangent tangents[], const Sparse *stars, PetscInt v, Tangent field[])
{
  const Sparse   *rows  = &mesh->overlap->entries;
  const PetscInt *first = stars->slot + stars->start[v], *end = stars->slot + stars->start[v + 1];
  Tensor          S = {0};

  for (const PetscInt *i = first; i < end; i++) {
    if (IsOnBoundary(mesh, *i)) return S;
  }
  for (const PetscInt *i = first; i < end; i++) TangentAdd(&field[*i], 1 / mesh->overlap->scale[*i], tangents[*i]);
  for (const PetscInt *i = first; i < end; i++) {
    Tangent image = field[*i];

    for (PetscInt e = rows->start[*i]; e < rows->start[*i + 1]; e++) TangentAdd(&image, rows->value[e], field[rows->slot[e]]);
    TensorAddProduct(&S, 1, field[*i], image);
  }
  for (const PetscInt *i = first; i < end; i++) field[*i] = (Tangent){0};
  return S;
}

static PetscErrorCode MeasureStars(const Incidence *mesh, const Tangent tangents[], Tensor energies[STARS])
{
  const PetscInt n = mesh->G.columns->n;
  Tangent       *field;
  Sparse         stars;

  PetscFunctionBegin;
  PetscCall(SparseTranspose(&mesh->G, &stars));
  PetscCall(PetscCalloc1(mesh->G.rows, &field));
  for (PetscInt k = 0; k < PetscMin(n, STARS); k++)
    energies[k] = MeasureStar(mesh, tangents, &stars, (PetscInt)((PetscInt64)k * n / PetscMin(n, STARS)), field);
  PetscCall(PetscFree(field));
  PetscCall(SparseDestroy(&stars));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A step of joint diagonalisation. The new axis is orthogonal to the other two in the sum of the stars' energies,
  each of which is scaled to 1 along the old axis.
*/
static PetscErrorCode TurnAxis(MPI_Comm comm, const Tensor energies[STARS], int k, Tensor *axes)
{
  const Tangent old = axes->row[k];
  Tensor        sum = {0};

  PetscFunctionBegin;
  for (const Tensor *S = energies; S < energies + STARS; S++) {
    const PetscReal energy = TangentDot(old, TensorApply(S, old));

    for (int j = 0; j < DIMENSION && energy > 0; j++) TangentAdd(&sum.row[j], 1 / energy, S->row[j]);
  }
  PetscCall(ReduceSum(comm, DIMENSION * DIMENSION, (PetscReal *)&sum));
  const Tangent   axis   = TangentCross(TensorApply(&sum, axes->row[(k + 1) % DIMENSION]), TensorApply(&sum, axes->row[(k + 2) % DIMENSION]));
  const PetscReal length = PetscSqrtReal(TangentDot(axis, axis));

  for (int j = 0; j < DIMENSION && length > 0; j++) axes->row[k].along[j] = axis.along[j] / length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DecoupleAxes(const Incidence *mesh, Tangent tangents[])
{
  Tensor axes = {{{{1, 0, 0}}, {{0, 1, 0}}, {{0, 0, 1}}}}, *energies;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(STARS, &energies));
  PetscCall(MeasureStars(mesh, tangents, energies));
  for (int step = 0; step < SWEEPS * DIMENSION; step++) PetscCall(TurnAxis(mesh->G.columns->comm, energies, step % DIMENSION, &axes));
  PetscCall(PetscFree(energies));
  for (PetscInt i = 0; i < mesh->G.rows; i++) tangents[i] = TensorApply(&axes, tangents[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
