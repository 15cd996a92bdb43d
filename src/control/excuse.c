/* The part of the driver that doubts a large error which the acceptance test has put down to rounding. Where it is right to, only factors can judge. */
#include "control/driverimpl.h"
#include "control/hidden.h"
#include "control/rounding.h"

#define BY_WEAK_MODES 1e-6 /* of x. Rounding leaves such an error only through modes below 1e-10 of the diagonal. */

PetscErrorCode DriverGetExcusedError(const Driver *d, PetscReal *error)
{
  PetscReal tolerance = 0;

  PetscFunctionBegin;
  PetscCall(AcceptanceGetError(&d->acceptance, error));
  FOR_EACH_COLUMN (column, &d->acceptance) tolerance = PetscMax(tolerance, column->tolerance);
  if (*error <= PROMISE * tolerance) *error = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether M^-1 magnifies the rounding of some column in the user's units alone. A weak mode would show in those of a unit diagonal too. */
static PetscErrorCode IsDueToUnits(const Driver *d, PetscBool *isDue)
{
  const Acceptance *acceptance = &d->acceptance;
  const System     *form       = d->round.solver->columns->system;
  const Operator    op         = acceptance->op;
  PetscReal         scaledNoise, scaledSize;
  Vec               noise;

  PetscFunctionBegin;
  *isDue = PETSC_FALSE;
  PetscCall(VecDuplicate(acceptance->columns->b, &noise));
  FOR_EACH_COLUMN (column, acceptance) {
    if (*isDue || !(column->noise > BY_WEAK_MODES * column->noiseSize)) continue;
    PetscCall(RoundingMakeNoise(op, CLOSE_UNITS, column->b, column->x, noise));
    PetscCall(acceptance->estimator.apply(acceptance->estimator.context, op.transpose, 1, &noise));
    PetscCall(SystemNormInUnits(form, op.transpose, noise, &scaledNoise));
    PetscCall(SystemNormInUnits(form, op.transpose, column->x, &scaledSize));
    *isDue = (PetscBool)(PROMISE * scaledNoise < column->noise / column->noiseSize * scaledSize);
  }
  PetscCall(VecDestroy(&noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  - Where rounding shows such weak modes, what the probe has taken for a null space may be more of them.
  - Rounding in a constraint moves its slave alone, against all its stiffness. Only factors relax that force fully, so any other M^-1 may overstate
    what it does to the multipliers.
  - Multigrid may carry the rounding of a stiff field into a soft one, which the matrix itself barely couples to it.
*/
PetscErrorCode DriverCheckExcuse(Driver *d, Verdict *verdict)
{
  const Solver        *solver           = d->round.solver;
  const Amplification *amplification    = &d->s->amplification;
  const PetscBool      expectsNullSpace = (PetscBool)(solver->traits.isSingular || solver->traits.isShifted || solver->traits.masksWeakModes);
  const PetscBool      isSurprised      = (PetscBool)(amplification->probeSteps && amplification->isSingular && !expectsNullSpace);
  PetscBool            isDoubted        = (PetscBool)(isSurprised || solver->columns->system->multipliers);
  PetscReal            excused;

  PetscFunctionBegin;
  if (solver->traits.isDirect || (expectsNullSpace && !isDoubted)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DriverGetExcusedError(d, &excused));
  if (excused <= BY_WEAK_MODES) PetscFunctionReturn(PETSC_SUCCESS);
  if (!isDoubted) PetscCall(IsDueToUnits(d, &isDoubted));
  if (isDoubted) *verdict = HiddenRejectSolver(&d->acceptance);
  PetscFunctionReturn(PETSC_SUCCESS);
}
