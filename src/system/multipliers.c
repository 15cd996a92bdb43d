#include "system/multipliers.h"
#include "system/transform.h"

PetscErrorCode MultipliersDestroy(Multipliers **multipliers)
{
  Multipliers *m = *multipliers;

  PetscFunctionBegin;
  *multipliers = NULL;
  if (!m || m->sharers--) PetscFunctionReturn(PETSC_SUCCESS);
  for (int level = 0; level < m->levelCount; level++) {
    for (int k = 0; k < FACTOR_COUNT; k++) PetscCall(RowOperationDestroy(&m->levels[level].factors[k]));
  }
  PetscCall(PetscFree(m->roles));
  PetscCall(PetscFree(m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One level of L or of R, or its transpose */
static PetscErrorCode ApplySide(const EliminationLevel *level, PetscBool isLeft, PetscBool transpose, Pair x[])
{
  const int first = isLeft ? LEFT_FIND_OFFSETS : RIGHT_FIND_FORCES, last = isLeft ? LEFT_ADD_TO_MASTERS : RIGHT_RECOVER;

  PetscFunctionBegin;
  for (int k = 0; k <= last - first; k++) PetscCall(RowOperationApply(&level->factors[transpose ? last - k : first + k], transpose, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultipliersReduce(const Multipliers *multipliers, PetscBool transpose, Pair r[])
{
  PetscFunctionBegin;
  for (int level = 0; level < multipliers->levelCount; level++) PetscCall(ApplySide(&multipliers->levels[level], (PetscBool)!transpose, transpose, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultipliersRecover(const Multipliers *multipliers, PetscBool transpose, Pair z[])
{
  PetscFunctionBegin;
  for (int level = multipliers->levelCount - 1; level >= 0; level--) PetscCall(ApplySide(&multipliers->levels[level], transpose, transpose, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsUsed(const System *system)
{
  return (PetscBool)(system->multipliers != NULL);
}

static PetscErrorCode ToNormal(const System *system, PetscBool transpose, Pair r[], PETSC_UNUSED Pair held[])
{
  return MultipliersReduce(system->multipliers, transpose, r);
}

static PetscErrorCode ToUser(const System *system, PetscBool transpose, Pair z[], PETSC_UNUSED const Pair held[])
{
  return MultipliersRecover(system->multipliers, transpose, z);
}

static PetscErrorCode Describe(const System *system, char text[], size_t size)
{
  const Multipliers *m = system->multipliers;

  return TextAppend(text, size,
                    "%" PetscInt_FMT " multipliers eliminated: %" PetscInt_FMT " pins and %" PetscInt_FMT " ties, %" PetscInt_FMT " of them doubled\n",
                    m->pins + m->ties + m->doubled, m->pins, m->ties, m->doubled);
}

const Transform TransformMultipliers = {IsUsed, ToNormal, ToUser, Describe};
