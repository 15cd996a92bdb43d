#include "system/problem.h"
#include "system/fixed.h"
#include "system/setup.h"

PetscErrorCode MatGetVersion(Mat A, MatVersion *version)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)A, &version->id));
  PetscCall(MatGetObjectState(A, &version->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatHasVersion(Mat A, MatVersion version, PetscBool *has)
{
  MatVersion own;

  PetscFunctionBegin;
  PetscCall(MatGetVersion(A, &own));
  *has = (PetscBool)(own.id == version.id && own.state == version.state);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ProblemInitialise(Problem *problem, Failure *failure)
{
  problem->normal.failure = failure;
  problem->columns.system = &problem->normal;
}

PetscErrorCode ProblemRead(Problem *problem, const SystemInput *input)
{
  Pattern       *before = problem->normal.pencil.W.pattern;
  PetscBool      same   = PETSC_FALSE;
  PetscErrorCode error;

  PetscFunctionBegin;
  problem->readings++;
  if (before) before->references++;
  error = SystemSetUp(&problem->normal, problem->P, input, problem->sameStructure);
  if (!error && before && SystemHasEntries(&problem->normal)) PetscCall(PatternEqual(before, problem->normal.pencil.W.pattern, &same));
  PetscCall(PatternDestroy(&before));
  problem->hasNewPattern = (PetscBool)!same;
  problem->sameStructure = (PetscBool)!error;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemReset(Problem *problem)
{
  PetscFunctionBegin;
  PetscCall(SystemReset(&problem->normal));
  PetscCall(ColumnsFree(&problem->columns));
  problem->sameStructure = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemIsCurrent(const Problem *problem, PetscBool *current)
{
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(MatGetObjectState(problem->P, &state));
  *current = (PetscBool)(problem->P == problem->normal.matrix && state == problem->normal.matrixState);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemGetMatrixToFactor(const Problem *problem, Mat *matrix)
{
  PetscBool hasEntries;

  PetscFunctionBegin;
  PetscCall(MatHasEntries(problem->A, &hasEntries));
  *matrix = hasEntries ? problem->A : problem->P;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemFollowOperator(Problem *problem, PetscBool follows)
{
  System   *normal = &problem->normal;
  PetscBool same   = PETSC_TRUE;

  PetscFunctionBegin;
  if (follows && (normal->fixed.followed || Failed(normal->failure))) PetscFunctionReturn(PETSC_SUCCESS);
  if (follows) PetscCall(SystemIsReadFrom(normal, problem->A, &same));
  PetscCall(SystemFollowOperator(normal, same ? NULL : problem->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
