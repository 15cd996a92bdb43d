#include "control/inverse.h"
#include "algebra/block.h"
#include "control/rounding.h"

#define PARALLEL        1e-10 /* the square of a sine. A shift is exact to rounding only once the vector has seven digits. */
#define BACKWARD_STABLE 1e-9  /* above the diagonal shift of a singular matrix */
#define FEW_VALUES      3     /* of a uniform load: one for each component */
#define SAME_VALUE      1e-3

/* SLEPc indents the solvers that it shifts towards an eigenvalue, and ends their prefixes with these words */
static PetscErrorCode BelongsToEigensolver(PetscObject owner, PetscBool *belongs)
{
  static const char *const words[] = {"_st_", "nep_rii_", "nep_slp_", "pep_refine_", "nep_refine_"};
  char                     padded[PETSC_MAX_PATH_LEN];
  const char              *prefix;
  PetscInt                 indent;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptionsPrefix(owner, &prefix));
  PetscCall(PetscSNPrintf(padded, sizeof(padded), "_%s", prefix ? prefix : ""));
  PetscCall(PetscObjectGetTabLevel(owner, &indent));
  *belongs = PETSC_FALSE;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(words) && indent > 0 && !*belongs; k++) PetscCall(PetscStrendswith(padded, words[k], belongs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasManyValues(Vec b, PetscBool *hasMany)
{
  const PetscScalar *values;
  PetscScalar        seen[FEW_VALUES + 2] = {0};
  PetscInt           n, count = 1;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(b, &n));
  PetscCall(VecGetArrayRead(b, &values));
  for (PetscInt i = 0; i < n && count <= FEW_VALUES + 1; i++) {
    PetscInt k = 0;

    while (k < count && PetscAbsScalar(values[i] - seen[k]) > SAME_VALUE * PetscAbsScalar(seen[k])) k++;
    if (k == count) seen[count++] = values[i];
  }
  PetscCall(VecRestoreArrayRead(b, &values));
  *hasMany = (PetscBool)(count > FEW_VALUES + 1);
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)b), hasMany));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a norm is negligible beside the terms of A x */
static PetscErrorCode IsBelowTerms(Operator op, const Column *column, PetscReal norm, PetscBool *isBelow)
{
  PetscReal terms;
  Vec      *work;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(column->b, 3, &work));
  PetscCall(VecZeroEntries(work[2]));
  PetscCall(RoundingSampleTerms(op, column->x, 0, work, work[2]));
  PetscCall(VecNorm(work[2], NORM_2, &terms));
  PetscCall(VecDestroyVecs(3, &work));
  *isBelow = (PetscBool)(norm <= BACKWARD_STABLE * terms);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether b is parallel to x. A uniform load on a body that nothing holds is too, and is a mistake. */
static PetscErrorCode HasEigenvectorAsSource(const Column *column, PetscReal size, PetscReal sourceSize, PetscBool *has)
{
  PetscScalar product;

  PetscFunctionBegin;
  PetscCall(VecDot(column->x, column->b, &product));
  *has = (PetscBool)(1 - PetscSqr(PetscAbsScalar(product) / size / sourceSize) <= PARALLEL);
  if (*has) PetscCall(HasManyValues(column->b, has));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values of penalty rows are an eigenvector too, of a huge eigenvalue. So outside an eigensolver b must be as negligible as the residual. */
PetscErrorCode InverseIterationJudge(Acceptance *acceptance)
{
  PetscBool belongs;
  PetscReal size;

  PetscFunctionBegin;
  PetscCall(BelongsToEigensolver(acceptance->owner, &belongs));
  FOR_EACH_COLUMN (column, acceptance) {
    PetscBool isStep     = belongs;
    PetscReal sourceSize = 0;

    PetscCall(VecNorm(column->x, NORM_2, &size));
    if (column->accepted || !isnormal(size)) continue;
    if (!belongs) {
      PetscCall(VecNorm(column->b, NORM_2, &sourceSize));
      PetscCall(HasEigenvectorAsSource(column, size, sourceSize, &isStep));
    }
    if (isStep) PetscCall(IsBelowTerms(acceptance->op, column, PetscMax(column->raw.residual, sourceSize), &column->accepted));
    if (column->accepted) column->found.estimate = -1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
