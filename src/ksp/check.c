/* The acceptance test for an answer that any solver has given. The command and the Python package call it, and have no test of their own. */
#include <tscsp.h>
#include "control/rounding.h"

/* The 2-norm of a vector whose squares may underflow or overflow. The 1-norm has no squares. */
static PetscErrorCode SafeNorm(Vec v, Vec work, PetscReal *norm)
{
  PetscReal scale;

  PetscFunctionBegin;
  /* On a copy: a vector that wraps an array and was never written to reports a 1-norm of zero once PETSc has cached its 2-norm */
  PetscCall(VecAXPBY(work, 1, 0, v));
  PetscCall(VecNorm(work, NORM_1, &scale));
  *norm = scale;
  if (!isnormal(scale)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPBY(work, 1 / scale, 0, v));
  PetscCall(VecNorm(work, NORM_2, norm));
  *norm *= scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether r = b - A x meets the target without its rows that are down to rounding, and the PC's estimate of the error bears that out */
static PetscErrorCode IsDownToRounding(PC pc, Operator op, Vec b, Vec x, Vec r, PetscReal target, PetscBool *is)
{
  PetscReal excess, rest, estimates[2] = {0};
  Vec      *work;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(b, 3, &work));
  const Vec unit = work[0], product = work[1], forgiving = work[2];

  PetscCall(RoundingMeasure(op, b, x, unit));
  PetscCall(OperatorMult(op, x, product));
  PetscCall(RoundingForgive(unit, LENIENT_UNITS, b, product, forgiving, &excess));
  PetscCall(VecAXPY(forgiving, -1, product));
  PetscCall(SafeNorm(forgiving, unit, &rest));
  for (int k = 0; k < 2 && rest <= target; k++) {
    PetscCall((op.transpose ? PCApplyTranspose : PCApply)(pc, k ? b : r, product));
    PetscCall(SafeNorm(product, unit, &estimates[k]));
  }
  *is = (PetscBool)(rest <= target && estimates[0] <= CREDIBLE * estimates[1] && isfinite(estimates[1]));
  PetscCall(VecDestroyVecs(3, &work));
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
  Operator  op         = {.transpose = transpose};
  PetscBool isRounding = PETSC_FALSE;
  PetscReal rtol, atol, bNorm, rNorm;
  PC        pc;
  Vec      *work;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &op.A, NULL));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, NULL, NULL));
  PetscCall(VecDuplicateVecs(b, 2, &work));
  PetscCall(OperatorResidual(op, b, x, work[0]));
  PetscCall(SafeNorm(work[0], work[1], &rNorm));
  PetscCall(SafeNorm(b, work[1], &bNorm));
  const PetscReal target = PetscMax(rtol * bNorm, atol);

  if (reason && isfinite(rNorm) && rNorm > target) PetscCall(IsDownToRounding(pc, op, b, x, work[0], target, &isRounding));
  PetscCall(VecDestroyVecs(2, &work));
  if (residual) *residual = bNorm > 0 ? rNorm / bNorm : rNorm;
  if (!reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (!isfinite(rNorm)) *reason = KSP_DIVERGED_NANORINF;
  else if (rNorm <= target) *reason = rNorm <= rtol * bNorm ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ATOL;
  else *reason = isRounding ? KSP_CONVERGED_HAPPY_BREAKDOWN : KSP_CONVERGED_ITERATING;
  PetscFunctionReturn(PETSC_SUCCESS);
}
