#include "ksp/columns.h"

PetscErrorCode ArnoldiCreate(Vec like, PetscInt restart, Arnoldi *a)
{
  PetscFunctionBegin;
  *a = (Arnoldi){.restart = restart};
  PetscCall(
      PetscCalloc6(restart + 1, &a->v, restart, &a->z, (restart + 1) * (restart + 1), &a->h, restart + 1, &a->rhs, restart, &a->cosine, restart, &a->sine));
  PetscCall(VecDuplicate(like, &a->v[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArnoldiDestroy(Arnoldi *a)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j <= a->restart; j++) PetscCall(VecDestroy(&a->v[j]));
  for (PetscInt j = 0; j < a->restart; j++) PetscCall(VecDestroy(&a->z[j]));
  PetscCall(PetscFree6(a->v, a->z, a->h, a->rhs, a->cosine, a->sine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar *HessenbergColumn(const Arnoldi *a, PetscInt j)
{
  return a->h + j * (a->restart + 1);
}

static PetscErrorCode Normalise(Vec v, PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_2, norm));
  if (isnormal(*norm)) PetscCall(VecScale(v, 1 / *norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArnoldiStart(Arnoldi *a, Mat A, Vec b, Vec x)
{
  PetscFunctionBegin;
  if (x) {
    PetscCall(MatMult(A, x, a->v[0]));
    PetscCall(VecAYPX(a->v[0], -1, b));
  } else PetscCall(VecCopy(b, a->v[0]));
  PetscCall(Normalise(a->v[0], &a->norm));
  a->rhs[0] = a->norm;
  a->steps  = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Rotate(const Arnoldi *a, PetscInt i, PetscScalar x[])
{
  const PetscScalar upper = x[i], lower = x[i + 1];

  x[i]     = PetscConj(a->cosine[i]) * upper + PetscConj(a->sine[i]) * lower;
  x[i + 1] = a->cosine[i] * lower - a->sine[i] * upper;
}

PetscErrorCode ArnoldiStep(Arnoldi *a, Mat A, Vec z, PetscBool reorthogonalise)
{
  const PetscInt j = a->steps;
  PetscScalar   *h = HessenbergColumn(a, j), *dots = HessenbergColumn(a, a->restart);
  PetscReal      length;

  PetscFunctionBegin;
  if (!a->z[j]) PetscCall(VecDuplicate(a->v[0], &a->z[j]));
  if (!a->v[j + 1]) PetscCall(VecDuplicate(a->v[0], &a->v[j + 1]));
  PetscCall(VecCopy(z, a->z[j]));
  PetscCall(MatMult(A, a->z[j], a->v[j + 1]));
  PetscCall(PetscArrayzero(h, j + 1));
  for (int pass = 0; pass < (reorthogonalise ? 2 : 1); pass++) {
    PetscCall(VecMDot(a->v[j + 1], j + 1, a->v, dots));
    for (PetscInt i = 0; i <= j; i++) {
      h[i] += dots[i];
      dots[i] = -dots[i];
    }
    if (!PetscIsInfOrNanScalar(dots[0])) PetscCall(VecMAXPY(a->v[j + 1], j + 1, dots, a->v));
  }
  PetscCall(Normalise(a->v[j + 1], &length));
  h[j + 1] = length;
  for (PetscInt i = 0; i < j; i++) Rotate(a, i, h);
  length = hypot(PetscAbsScalar(h[j]), length);
  if (!isnormal(length)) { /* a breakdown ends the cycle, and the true residual will tell */
    a->norm = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  a->cosine[j]  = h[j] / length;
  a->sine[j]    = h[j + 1] / length;
  a->rhs[j + 1] = 0;
  Rotate(a, j, h);
  Rotate(a, j, a->rhs);
  a->norm = PetscAbsScalar(a->rhs[++a->steps]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArnoldiFinish(Arnoldi *a, Vec x)
{
  PetscFunctionBegin;
  for (PetscInt j = a->steps - 1; j >= 0; j--) {
    const PetscScalar *h = HessenbergColumn(a, j);

    a->rhs[j] /= h[j];
    for (PetscInt i = 0; i < j; i++) a->rhs[i] -= h[i] * a->rhs[j];
  }
  if (a->steps) PetscCall(VecMAXPY(x, a->steps, a->rhs, a->z));
  a->steps = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
