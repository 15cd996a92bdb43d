/* The four examples of Salkuyeh's paper, an eddy-current model and a damped Helmholtz equation, by finite differences. */
#include "problems.h"
#include "rows.h"
#include "compat.h"

typedef enum {
  EXAMPLE1,
  EXAMPLE2,
  EXAMPLE3,
  EXAMPLE4,
  EDDY,
  HELMHOLTZ,
  MODEL_COUNT
} Model;
static const char *const ModelNames[MODEL_COUNT] = {"example1", "example2", "example3", "example4", "eddy", "helmholtz"};

/* A matrix on a grid of m^dim points, numbered with the first axis running fastest */
typedef struct {
  PetscInt  m, dim;
  PetscReal diagonal;
  PetscReal core;           /* added to the diagonal inside the middle half of each axis */
  PetscReal neighbour;      /* couples adjacent points */
  PetscReal wrap, lastWrap; /* couple the two ends of an axis, and of the last axis */
} Stencil;

static PetscErrorCode StencilRow(const void *context, PetscInt index, Row *row)
{
  const Stencil *stencil = context;
  const PetscInt m       = stencil->m;
  PetscBool      inCore  = PETSC_TRUE;

  PetscFunctionBeginUser;
  for (PetscInt axis = 0, stride = 1; axis < stencil->dim; axis++, stride *= m) {
    const PetscInt   position = index / stride % m;
    const PetscInt64 quarters = 4 * ((PetscInt64)position + 1), intervals = (PetscInt64)m + 1;
    const PetscReal  wrap = axis == stencil->dim - 1 ? stencil->lastWrap : stencil->wrap;

    if (quarters <= intervals || quarters >= 3 * intervals) inCore = PETSC_FALSE;
    if (stencil->neighbour != 0 && position > 0) PetscCall(RowAppend(row, index - stride, stencil->neighbour));
    if (stencil->neighbour != 0 && position < m - 1) PetscCall(RowAppend(row, index + stride, stencil->neighbour));
    if (wrap != 0 && position == 0) PetscCall(RowAppend(row, index + (m - 1) * stride, wrap));
    if (wrap != 0 && position == m - 1) PetscCall(RowAppend(row, index - (m - 1) * stride, wrap));
  }
  PetscCall(RowAppend(row, index, stencil->diagonal + (inCore ? stencil->core : 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* scale L + shift I */
static Stencil ShiftedLaplacian(PetscInt m, PetscInt dim, PetscReal scale, PetscReal shift)
{
  return (Stencil){.m = m, .dim = dim, .diagonal = 2 * (PetscReal)dim * scale + shift, .neighbour = -scale};
}

static PetscErrorCode GetFiniteOption(MPI_Comm comm, const char option[], PetscReal fallback, PetscReal *value)
{
  PetscFunctionBeginUser;
  *value = fallback;
  PetscCall(PetscOptionsGetReal(NULL, NULL, option, value, NULL));
  PetscCheck(!PetscIsInfOrNanReal(*value), comm, PETSC_ERR_ARG_OUTOFRANGE, "%s must be a finite number", option);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetStencils(MPI_Comm comm, Model model, PetscInt m, PetscInt dim, PetscInt size, Stencil *W, Stencil *T)
{
  const PetscReal h = 1 / ((PetscReal)m + 1), root3 = PetscSqrtReal(3.0);
  PetscReal       omega, k2, delta;

  PetscFunctionBeginUser;
  switch (model) {
  case EXAMPLE1:
    *W = ShiftedLaplacian(m, dim, 1, (3 - root3) * h);
    *T = ShiftedLaplacian(m, dim, 1, (3 + root3) * h);
    break;
  case EXAMPLE2:
    *W = ShiftedLaplacian(m, dim, 1, -16 * h * h);
    *T = ShiftedLaplacian(m, dim, 0.02, 40 * h * h);
    break;
  case EXAMPLE3:
    *W          = ShiftedLaplacian(m, dim, 10, 0);
    W->wrap     = -10;
    W->lastWrap = -10 + 9;
    *T          = ShiftedLaplacian(m, dim, 1, 0);
    break;
  case EXAMPLE4:
    *W = (Stencil){.m = size, .dim = 1, .diagonal = 2, .neighbour = 0.5};
    *T = (Stencil){.m = size, .dim = 1, .diagonal = 2, .neighbour = -0.8};
    break;
  case EDDY:
    PetscCall(GetFiniteOption(comm, "-omega", 1000, &omega));
    *W = ShiftedLaplacian(m, dim, 1, 0);
    *T = (Stencil){.m = m, .dim = dim, .core = omega * h * h};
    break;
  default:
    PetscCall(GetFiniteOption(comm, "-k2", 400, &k2));
    PetscCall(GetFiniteOption(comm, "-delta", 0.5, &delta));
    *W = ShiftedLaplacian(m, dim, 1, -k2 * h * h);
    *T = ShiftedLaplacian(m, dim, 0, delta * k2 * h * h);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b_j = (1 - i) h j / (j + 1)^2 */
static PetscErrorCode SetDecayingRightHandSide(PetscInt m, ModelProblem *problem)
{
  PetscInt     start, end;
  PetscScalar *f;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(problem->f, &start, &end));
  PetscCall(VecGetArrayWrite(problem->f, &f));
  for (PetscInt i = start; i < end; i++) {
    const PetscReal j = (PetscReal)i + 1;

    f[i - start] = j / (((PetscReal)m + 1) * (j + 1) * (j + 1));
  }
  PetscCall(VecRestoreArrayWrite(problem->f, &f));
  PetscCall(VecAXPBY(problem->g, -1, 0, problem->f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b = A z for the constant z = 1 + iy */
static PetscErrorCode SetConstantSolution(PetscReal y, ModelProblem *problem)
{
  Vec work;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(problem->f, &work));
  PetscCall(VecSet(work, 1));
  PetscCall(MatMult(problem->W, work, problem->f));
  PetscCall(MatMult(problem->T, work, problem->g));
  PetscCall(VecCopy(problem->f, work));
  PetscCall(VecAXPY(problem->f, -y, problem->g));
  PetscCall(VecAXPY(problem->g, y, work));
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelProblemCreate(MPI_Comm comm, const char name[], PetscInt m, PetscInt dim, ModelProblem *problem)
{
  PetscInt  model, size = 1, localSize = PETSC_DECIDE;
  PetscBool known;
  Stencil   W, T;

  PetscFunctionBeginUser;
  *problem = (ModelProblem){0};
  PetscCall(PetscEListFind(MODEL_COUNT, ModelNames, name, &model, &known));
  PetscCheck(known, comm, PETSC_ERR_ARG_UNKNOWN_TYPE, "Unknown problem \"%s\". Choose example1, example2, example3, example4, eddy or helmholtz", name);
  PetscCheck(m >= 1, comm, PETSC_ERR_ARG_OUTOFRANGE, "The grid needs at least one point a side, but m is %" PetscInt_FMT, m);
  PetscCheck(dim >= 1 && dim <= 3, comm, PETSC_ERR_ARG_OUTOFRANGE, "The dimension must be 1, 2 or 3, but dim is %" PetscInt_FMT, dim);
  for (PetscInt axis = 0; axis < dim; axis++) {
    /* The real form has twice as many rows */
    PetscCheck(size <= PETSC_MAX_INT / 2 / m, comm, PETSC_ERR_ARG_OUTOFRANGE,
               "%" PetscInt_FMT "^%" PetscInt_FMT " points are too many for PETSc's %d-bit indices. Choose a smaller m", m, dim, (int)(8 * sizeof(PetscInt)));
    size *= m;
  }

  PetscCall(GetStencils(comm, (Model)model, m, dim, size, &W, &T));
  PetscCall(PetscSplitOwnership(comm, &localSize, &size));
  PetscCall(MatCreateFromRows(comm, localSize, 1, StencilRow, &W, &problem->W));
  PetscCall(MatCreateFromRows(comm, localSize, 1, StencilRow, &T, &problem->T));
  PetscCall(MatCreateVecs(problem->W, &problem->f, &problem->g));
  if (model == EXAMPLE1) PetscCall(SetDecayingRightHandSide(m, problem));
  else PetscCall(SetConstantSolution(model == EXAMPLE4 ? 0 : 1, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelProblemDestroy(ModelProblem *problem)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&problem->W));
  PetscCall(MatDestroy(&problem->T));
  PetscCall(VecDestroy(&problem->f));
  PetscCall(VecDestroy(&problem->g));
  PetscFunctionReturn(PETSC_SUCCESS);
}
