#include "subsolve/multigrid/coarsest.h"
#include "algebra/eigen.h"
#include "algebra/lapack.h"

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

PetscErrorCode CoarsestCreate(SymMatrix A, const PetscReal sizes[], Coarsest *c)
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
    const PetscScalar *v    = vectors + k * n;
    PetscReal          size = 0;

    for (PetscInt i = 0; sizes && i < n; i++) size += sizes[i] * PetscSqr(scale[i] * PetscAbsScalar(v[i]));
    if (values[k] < -CLEARLY_NEGATIVE) c->indefinite = PETSC_TRUE;
    if (PetscAbsReal(values[k]) < PetscMax(NULL_VALUE, ROUNDED_ENERGY * size)) {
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

PetscErrorCode CoarsestCreateIfDefinite(SymMatrix A, const PetscReal sizes[], Coarsest *c, PetscBool *definite)
{
  const Pattern     *p     = A.pattern;
  const PetscBLASInt n     = (PetscBLASInt)p->rows->n;
  PetscBLASInt       info  = 0;
  PetscReal          trace = 0; /* of the inverse, in the scale of the sizes: a bound on 1 / (the lowest eigenvalue) */

  PetscFunctionBegin;
  *c = (Coarsest){.n = n};
  PetscCall(PetscCalloc1(n * n, &c->inverse));
  for (PetscInt i = 0; i < n; i++) {
    c->inverse[i * n + i] = A.diagonal[i];
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) c->inverse[i * n + p->column[e]] = A.lower[e];
  }
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  if (n) Dpotrf("U", &n, c->inverse, &n, &info);
  if (n && !info) Dpotri("U", &n, c->inverse, &n, &info);
  for (PetscInt i = 0; i < n; i++) {
    trace += sizes[i] * c->inverse[i * n + i];
    for (PetscInt j = 0; j < i; j++) c->inverse[j * n + i] = c->inverse[i * n + j];
  }
  *definite = (PetscBool)(!info && ROUNDED_ENERGY * trace < 1);
  PetscCall(PetscFPTrapPop());
  PetscCall(ReduceAll(p->rows->comm, definite));
  if (*definite) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CoarsestDestroy(c));
  *c = (Coarsest){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarsestDestroy(Coarsest *c)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(c->inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
