#include "control/best.h"

PetscErrorCode BestSave(Best *best, const Iteration *iteration, const Round *round, PetscInt column, PetscBool limitIsNear)
{
  const RoundColumn *own   = &round->columns[column];
  const PetscReal    saved = best->x ? best->norm : PETSC_MAX_REAL;
  /* The norm has begun to rise, as it does before a singular system diverges, and a digit would be lost */
  const PetscBool atRisk = (PetscBool)(own->norm > best->previous && own->norm < saved / 10);

  PetscFunctionBegin;
  best->previous = own->norm;
  if (!own->b || !(own->norm < saved) || !(limitIsNear || atRisk)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!best->x) PetscCall(VecDuplicate(own->x, &best->x));
  PetscCall(iteration->peek(iteration->context, column, best->x));
  best->norm = own->norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BestRestore(const Best *best, Operator op, Column *column, PetscBool orZero)
{
  PetscReal norms[2] = {PETSC_MAX_REAL, PETSC_MAX_REAL}, ofB;
  Vec       r;

  PetscFunctionBegin;
  if (column->accepted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(column->b, &r));
  for (int k = 0; k < (best->x ? 2 : 1); k++) {
    PetscCall(OperatorResidual(op, column->b, k ? best->x : column->x, r));
    PetscCall(VecNorm(r, NORM_2, &norms[k]));
    if (!isfinite(norms[k])) norms[k] = PETSC_MAX_REAL;
  }
  PetscCall(VecDestroy(&r));
  PetscCall(VecNorm(column->b, NORM_2, &ofB));
  column->raw.residual = PetscMin(norms[0], norms[1]);
  if (column->raw.residual == PETSC_MAX_REAL || (orZero && column->raw.residual > PetscMax(ofB, column->source.residual))) {
    PetscCall(VecZeroEntries(column->x));
    column->raw.residual = ofB;
  } else if (norms[1] < norms[0]) PetscCall(VecCopy(best->x, column->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
