/* The acceptance test for an answer that any solver has given. The command and the Python package call it, and have no test of their own. */
#include <tscsp.h>
#include "control/acceptance.h"

static PetscErrorCode ApplyPC(void *pc, PetscBool transpose, PetscInt count, const Vec v[])
{
  Vec r;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(v[0], &r));
  for (PetscInt c = 0; c < count; c++) {
    PetscCall(VecCopy(v[c], r));
    PetscCall((transpose ? PCApplyTranspose : PCApply)((PC)pc, r, v[c]));
  }
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies of b and x, divided by the 1-norm of b, so that no square underflows or overflows */
static PetscErrorCode CopyScaled(Vec b, Vec x, Vec copies[2], PetscReal *scale)
{
  PetscFunctionBegin;
  /* A vector that wraps an array and was never written to reports a 1-norm of zero once PETSc has cached its 2-norm */
  PetscCall(VecAXPBY(copies[0], 1, 0, b));
  PetscCall(VecNorm(copies[0], NORM_1, scale));
  if (!isnormal(*scale)) *scale = 1;
  for (int k = 0; k < 2; k++) PetscCall(VecAXPBY(copies[k], 1 / *scale, 0, k ? x : b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSCSPCheckSolution - Tests whether a vector solves the system of a `KSP` to that solver's tolerances

  Collective

  Input Parameters:
+ ksp       - a solver of any type, with any `PC`, that has been set up
. transpose - whether the system is that of `KSPSolveTranspose()`
. b         - the right-hand side
- x         - the vector to test

  Output Parameters:
+ reason   - the verdict, which is positive if x is accepted; or `NULL`, to measure the residual only
- residual - the 2-norm of b - A x over that of b, or by itself if b is zero; or `NULL`

  Level: intermediate

  Notes:
  The reason is one of
+ `KSP_CONVERGED_RTOL`, `KSP_CONVERGED_ATOL` - the true residual meets that tolerance
. `KSP_CONVERGED_HAPPY_BREAKDOWN`            - it does not, but is down to the rounding of A x, so no solver could do better
. `KSP_CONVERGED_ITERATING`                  - it is too large
- `KSP_DIVERGED_NANORINF`                    - it is not finite

  The test may apply the `PC`. It leaves the reason and the iteration count of the `KSP` as they are, so a convergence test may call it.

  `KSPTSCSP`, and a Krylov method with one of this plugin's `PC` types, test their own result. This function is for the other solvers:
  `KSPPREONLY` tests nothing, and a method that is preconditioned on the left tests another norm.

.seealso: `KSPTSCSP`, `KSPSetTolerances()`, `KSPGetConvergedReason()`, `PCSplittingSetTrueResidual()`
@*/
PetscErrorCode TSCSPCheckSolution(KSP ksp, PetscBool transpose, Vec b, Vec x, KSPConvergedReason *reason, PetscReal *residual)
{
  Operator   op = {.transpose = transpose};
  PetscReal  rtol, atol, scale;
  Acceptance acceptance;
  PC         pc;
  Vec       *copies;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &op.A, NULL));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, NULL, NULL));
  PetscCall(VecDuplicateVecs(b, 2, &copies));
  PetscCall(CopyScaled(b, x, copies, &scale));
  PetscCall(AcceptanceCreate((PetscObject)ksp, op, 1, &copies[0], &copies[1], PETSC_FALSE, RELATIVE_TO_B, &acceptance));
  Column *column = acceptance.columns;

  AcceptanceSetTolerance(column, rtol, atol / scale, column->source.residual);
  AcceptanceSetEstimator(&acceptance, (Estimator){.apply = ApplyPC, .context = pc, .isUnknown = PETSC_TRUE});
  PetscCall(AcceptanceCheck(&acceptance, CHECK_PLAIN));
  const PetscReal norm = column->raw.residual;

  if (reason && !column->accepted && isfinite(norm)) PetscCall(AcceptanceCheck(&acceptance, CHECK_LENIENT));
  if (residual) *residual = column->source.residual > 0 ? norm / column->source.residual : norm;
  if (reason)
    *reason = !isfinite(norm)                          ? KSP_DIVERGED_NANORINF
              : column->accepted && column->excess > 0 ? KSP_CONVERGED_HAPPY_BREAKDOWN
                                                       : AcceptanceGetReason(&acceptance);
  PetscCall(AcceptanceDestroy(&acceptance));
  PetscCall(VecDestroyVecs(2, &copies));
  PetscFunctionReturn(PETSC_SUCCESS);
}
