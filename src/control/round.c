#include "control/round.h"

/*
  COCG needs a complex symmetric operator and solver. With the shifted factors of a singular matrix it would go after the rounding in the
  null space, long before the residual is down to that. The operator's own factors need refinement only, and a minimised residual would
  lose their rows of a small scale.
*/
PetscErrorCode RoundChooseSteps(Round *round, PetscBool isAutomatic, PetscBool usesGCR)
{
  const Traits *traits = &round->solver->traits;
  System       *form   = round->solver->columns->system;
  PetscBool     inverts;

  PetscFunctionBegin;
  PetscCall(SystemIsReadFrom(form, round->op.A, &round->formIsOperator));
  round->symmetry = (Symmetry){PETSC_FALSE, PETSC_FALSE};
  if (!round->formIsOperator) PetscCall(SystemGetMatrixSymmetry(form, round->op.A, &round->symmetry));
  if (!SystemHasEntries(form) && traits->isDirect) round->symmetry.unsymmetric = PETSC_TRUE; /* LU's form has no scale, so large rows may hide that */
  PetscCall(SolverInverts(round->solver, round->op.A, &inverts));
  if (!isAutomatic) round->kind = STEP_NAMED;
  else if (usesGCR || SolverIsShiftedSingular(round->solver)) round->kind = STEP_GCR;
  else if (traits->isSymmetric && !round->symmetry.unsymmetric) round->kind = STEP_COCG;
  else round->kind = inverts && !traits->isShifted ? STEP_REFINEMENT : STEP_GCR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void RoundSetUpRecurrence(const Round *round, PetscBool onForm, Recurrence *it)
{
  it->solver      = round->solver;
  it->system      = round->solver->columns->system;
  it->A           = onForm ? NULL : round->op.A;
  it->transpose   = round->op.transpose;
  it->unsymmetric = round->symmetry.unsymmetric;
  it->realLinear  = round->symmetry.realLinear;
}
