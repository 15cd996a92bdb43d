/* The command's own look at an answer, by the rules of the plugin's stopping test, whichever solver has given it. */
#include "command.h"
#include "control/rounding.h"

PetscErrorCode SafeNorm(Vec v, Vec work, PetscReal *norm)
{
  PetscReal largest;

  PetscFunctionBeginUser;
  PetscCall(VecNorm(v, NORM_2, norm));
  if (PetscIsNanReal(*norm) || (*norm > 1e-100 && *norm < 1e100)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(v, NORM_INFINITY, &largest));
  *norm = largest;
  if (largest < 1 / PETSC_MAX_REAL || PetscIsInfOrNanReal(largest)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPBY(work, 1 / largest, 0, v));
  PetscCall(VecNorm(work, NORM_2, norm));
  *norm *= largest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JudgeRounding(KSP ksp, Vec b, Vec z, Vec r, PetscReal target, PetscBool *meets)
{
  Operator  op = {0};
  PC        pc;
  PetscReal excess, rest, estimates[2];
  Vec      *work;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &op.A, NULL));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(VecDuplicateVecs(b, 3, &work));
  const Vec unit = work[0], product = work[1], forgiving = work[2];

  PetscCall(RoundingMeasure(op, b, z, unit));
  PetscCall(OperatorMult(op, z, product));
  PetscCall(RoundingForgive(unit, LENIENT_UNITS, b, product, forgiving, &excess));
  PetscCall(VecAXPY(forgiving, -1, product));
  PetscCall(SafeNorm(forgiving, unit, &rest));
  *meets = (PetscBool)(rest <= target);
  for (int k = 0; k < 2 && *meets; k++) {
    PetscCall(PCApply(pc, k ? b : r, product));
    PetscCall(SafeNorm(product, unit, &estimates[k]));
  }
  if (*meets) *meets = (PetscBool)(estimates[0] <= CREDIBLE * estimates[1] && isfinite(estimates[1]));
  PetscCall(VecDestroyVecs(3, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
