#include "identities.h"

PetscErrorCode ExpectNear(Vec x, Vec expected, PetscReal limit, const char what[])
{
  PetscReal distance;

  PetscFunctionBeginUser;
  PetscCall(Distance(x, expected, &distance));
  Expect(distance <= limit, "%s is off by %.1e", what, (double)distance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectClose(Vec x, Vec expected, const char what[])
{
  return ExpectNear(x, expected, ROUNDING, what);
}

PetscErrorCode ExpectTransposeMatches(const Stored *s, PetscBool realLinear)
{
  Vec         x[2];
  PetscScalar products[2];
  PetscReal   size, error;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) PetscCall(RandomVector(s, 10 + k, &x[k]));
  for (int k = 0; k < 2; k++) {
    PetscCall(k ? PCApplyTranspose(s->pc, x[k], s->z) : PCApply(s->pc, x[k], s->z));
    PetscCall(VecTDot(x[1 - k], s->z, &products[k]));
  }
  PetscCall(VecNorm(s->z, NORM_2, &size));
  error = realLinear ? PetscAbsReal(PetscRealPart(products[0] - products[1])) : PetscAbsScalar(products[0] - products[1]);
  Expect(error <= ROUNDING * size, "PCApplyTranspose() is %.1e from the transpose of PCApply()", (double)(error / size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectColumnsMatch(const Stored *s, int columns)
{
  Mat B, X;
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(RandomColumns(s, columns, &B, &X));
  PetscCall(NewVector(s->A, &x));
  PetscCall(PCMatApply(s->pc, B, X));
  for (int c = 0; c < columns; c++) {
    PetscCall(CopyColumn(B, c, x));
    PetscCall(PCApply(s->pc, x, s->z));
    PetscCall(CopyColumn(X, c, x));
    PetscCall(ExpectClose(x, s->z, Format("column %d of %d from PCMatApply()", c, columns)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
