#include "control/amplification.h"

/* Whether the solver was built for the operator itself, as it is now */
static PetscErrorCode IsBuiltForOperator(const Problem *problem, const Solver *solver, PetscBool *isBuiltFor)
{
  return solver->traits.isDirect ? SolverInverts(solver, problem->A, isBuiltFor) : SystemHasModesOf(&problem->normal, problem->A, isBuiltFor);
}

PetscErrorCode AmplificationUpdate(Amplification *amplification, const Problem *problem, Solver *solver, Sweep *sweep, PetscBool isOld)
{
  PetscBool isSame, isProven = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatHasVersion(problem->A, amplification->of, &isSame));
  amplification->growth = isSame ? 1 : PETSC_MAX_REAL;
  if (isSame) PetscFunctionReturn(PETSC_SUCCESS);
  if (isOld && amplification->factor > 0)
    PetscCall(SweepGetGrowth(sweep, problem, solver, amplification->factor, amplification->isSingular, &amplification->growth));
  if (!isOld && solver->traits.hidesNoMode) PetscCall(IsBuiltForOperator(problem, solver, &isProven));
  if (!isProven) PetscFunctionReturn(PETSC_SUCCESS);
  *amplification = (Amplification){.factor = 1, .isSingular = (PetscBool)(solver->traits.isSingular || solver->traits.masksWeakModes), .growth = 1};
  PetscCall(MatGetVersion(problem->A, &amplification->of));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The probe measures in the units of a unit diagonal. Under a preconditioner that is far from the inverse, a residual among stiff unknowns leaves
  an error among soft ones, which the user's units magnify by up to their spread.
*/
static PetscErrorCode GetLossOfUnits(const Solver *solver, PetscReal *loss)
{
  PetscReal spread;

  PetscFunctionBegin;
  *loss = 1;
  for (int transpose = 0; transpose < 2 && solver->traits.isSubstitute; transpose++) {
    PetscCall(SystemGetSpreadOfUnits(solver->columns->system, (PetscBool)transpose, &spread));
    *loss = PetscMax(*loss, spread);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmplificationRecord(Amplification *amplification, const Problem *problem, Sweep *sweep, const Probe *probe)
{
  const PetscReal found = ProbeGetAmplification(probe);
  PetscReal       loss;

  PetscFunctionBegin;
  PetscCall(GetLossOfUnits(probe->recurrence.solver, &loss));
  *amplification = (Amplification){
      .factor = found < PETSC_MAX_REAL / loss ? loss * found : PETSC_MAX_REAL, .probeSteps = probe->steps, .isSingular = probe->foundNullSpace, .growth = 1};
  PetscCall(MatGetVersion(problem->A, &amplification->of));
  PetscCall(SweepMoveBaseline(sweep, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmplificationDescribe(const Amplification *amplification, const Solver *solver, PetscReal error, char text[], size_t size)
{
  const PetscBool isKnown = (PetscBool)(AmplificationGetBound(amplification) > 0);

  PetscFunctionBegin;
  PetscCall(TextAppend(text, size, "estimated error: %.1e, from M^-1 r", (double)error));
  if (!isKnown) PetscCall(TextAppend(text, size, " alone"));
  else if (amplification->probeSteps)
    PetscCall(TextAppend(text, size, " and a probe of %" PetscInt_FMT " steps, which has found an amplification of %.2g", amplification->probeSteps,
                         (double)amplification->factor));
  else
    PetscCall(
        TextAppend(text, size, "%s", solver->traits.isDirect ? " or a bound on it, with the factors for M" : ", where M is of a kind that hides no mode"));
  if (isKnown && amplification->growth > 1) PetscCall(TextAppend(text, size, "; times %.2g for the change of the operator", (double)amplification->growth));
  PetscCall(TextAppend(text, size, "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
