#include "subsolve/multigrid/coarsest.h"
#include "algebra/eigen.h"

/* Eigenvalues, beside a unit diagonal */
#define CLEARLY_NEGATIVE 1e-6  /* far beyond the rounding of the coarse products */
#define NULL_VALUE       1e-13 /* within it */

/* The matrix, scaled to a unit diagonal */
static void FillDense(SymMatrix A, Coarsest *c, PetscReal scale[], PetscScalar dense[])
{
  const Pattern *p = A.pattern;

  for (PetscInt i = 0; i < c->n; i++) {
    scale[i]            = A.diagonal[i] != 0 ? 1 / PetscSqrtReal(PetscAbsReal(A.diagonal[i])) : 1;
    dense[i * c->n + i] = A.diagonal[i] * scale[i] * scale[i];
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++)
      dense[i * c->n + p->column[e]] = dense[p->column[e] * c->n + i] = A.lower[e] * scale[i] * scale[p->column[e]];
  }
  for (PetscInt e = 0; e < c->n * c->n; e++) {
    if (!PetscIsInfOrNanScalar(dense[e])) continue;
    c->broken = PETSC_TRUE;
    dense[e]  = 0;
  }
}

PetscErrorCode CoarsestCreate(SymMatrix A, Coarsest *c)
{
  const PetscInt n = A.pattern->rows->n;
  PetscReal     *scale, *values;
  PetscScalar   *vectors;

  PetscFunctionBegin;
  *c = (Coarsest){.n = n};
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(n * n, &c->inverse));
  PetscCall(PetscCalloc3(n, &scale, n, &values, n * n, &vectors));
  FillDense(A, c, scale, vectors);
  PetscCall(DenseEigensolve(n, vectors, values));
  for (PetscInt k = 0; k < n; k++) {
    const PetscScalar *v = vectors + k * n;

    if (values[k] < -CLEARLY_NEGATIVE) c->indefinite = PETSC_TRUE;
    if (PetscAbsReal(values[k]) < NULL_VALUE) {
      c->singular = PETSC_TRUE;
      continue;
    }
    for (PetscInt i = 0; i < n; i++) {
      for (PetscInt j = 0; j < n; j++) c->inverse[i * n + j] += PetscRealPart(v[i] * PetscConj(v[j])) * scale[i] * scale[j] / values[k];
    }
  }
  PetscCall(PetscFree3(scale, values, vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarsestDestroy(Coarsest *c)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(c->inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
