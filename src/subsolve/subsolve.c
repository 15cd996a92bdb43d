#include <tscsp.h>
#include "subsolve/subsolve.h"
#include <petscdm.h>

/*
  Neither a factorisation nor hypre's AMS can take a singular matrix until its diagonal is shifted. Ten times more than this share hides
  the weakest fields from the preconditioner, and with ten times less rounding breaks it on an ungauged A-V system.
*/
#define SINGULAR_SHIFT 1e-11
/* A multiplier cancels what the solves magnify in the null space. The root of the machine's precision leaves half of the digits. */
#define CONSTRAINED_SHIFT 1e-8

PetscReal ShiftOfSingular(PetscBool constrained)
{
  return constrained ? CONSTRAINED_SHIFT : SINGULAR_SHIFT;
}

void SubsolveSetShifted(Subsolve *sub, PetscBool shifted)
{
  PetscBool isAMS;

  PetscCallAbort(PETSC_COMM_SELF, PetscObjectTypeCompare((PetscObject)SubsolvePC(sub), PCPAIRAMS, &isAMS));
  const PetscReal share = isAMS && SubsolveMayGauge(sub) ? AMS_SHIFT : ShiftOfSingular(sub->hints->constrained);
  const PetscReal shift = shifted ? share : 0, factor = (1 + shift) / (1 + sub->shift);

  for (PetscInt i = 0; shift != sub->shift && i < sub->H.pattern->rows->n; i++) sub->H.diagonal[i] *= factor;
  sub->shift = shift;
}

PetscErrorCode SubsolveCreate(Failure *failure, int index, Subsolve *sub)
{
  const char *prefix;

  PetscFunctionBegin;
  if (sub->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  *sub = (Subsolve){.parent = (PetscObject)failure->pc, .failure = failure, .index = index};
  PetscCall(KSPCreate(PetscObjectComm(sub->parent), &sub->ksp));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)sub->ksp, sub->parent, 1));
  PetscCall(PetscObjectGetOptionsPrefix(sub->parent, &prefix));
  PetscCall(KSPSetOptionsPrefix(sub->ksp, prefix));
  PetscCall(KSPAppendOptionsPrefix(sub->ksp, "splitting_"));
  PetscCall(KSPSetType(sub->ksp, KSPPREONLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* GAMG's reset keeps its levels, with their old sizes. Another number of levels drops them. */
static PetscErrorCode DropLevels(PC pc)
{
  PetscBool gamg;
  PetscInt  levels = 0;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCGAMG, &gamg));
  if (gamg) PetscCall(PCMGGetLevels(pc, &levels));
  if (levels > 0) PetscCall(PCMGSetLevels(pc, levels == 1 ? 2 : 1, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveDropGrid(Subsolve *sub)
{
  DM held;

  PetscFunctionBegin;
  if (!sub->grid) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCGetDM(SubsolvePC(sub), &held));
  if (held == sub->grid) PetscCall(PCSetDM(SubsolvePC(sub), NULL));
  PetscCall(DMDestroy(&sub->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveResetKSP(Subsolve *sub)
{
  PetscFunctionBegin;
  PetscCall(SubsolveDropGrid(sub));
  /* Before the first set-up there is nothing of ours to drop, and a reset would lose what the user has given the PC */
  if (sub->matrix) {
    PetscCall(KSPReset(sub->ksp));
    PetscCall(DropLevels(SubsolvePC(sub)));
  }
  PetscCall(MatDestroy(&sub->matrix));
  PetscCall(VecDestroy(&sub->in));
  PetscCall(VecDestroy(&sub->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveReset(Subsolve *sub)
{
  PetscFunctionBegin;
  PetscCall(SubsolveResetKSP(sub));
  PetscCall(SymMatrixDestroy(&sub->H));
  for (int k = 0; k < 2; k++) PetscCall(BlockFree(&sub->split[k]));
  for (int k = 0; k < 3; k++) PetscCall(BlockFree(&sub->chebyshev[k]));
  sub->reason[0] = '\0';
  sub->shift     = 0;
  sub->singular  = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveDestroy(Subsolve *sub)
{
  PetscFunctionBegin;
  PetscCall(SubsolveReset(sub));
  PetscCall(KSPDestroy(&sub->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveTakeUserMatrix(Subsolve *sub, Mat *matrix)
{
  PetscBool set;

  PetscFunctionBegin;
  *matrix = NULL;
  PetscCall(KSPGetOperatorsSet(sub->ksp, NULL, &set));
  if (set) PetscCall(KSPGetOperators(sub->ksp, NULL, matrix));
  if (*matrix == sub->matrix) *matrix = NULL;
  if (!*matrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)*matrix));
  PetscCall(SubsolveResetKSP(sub));
  PetscCall(KSPSetOperators(sub->ksp, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveSetMatrix(Subsolve *sub, SymMatrix H, const SubsolveHints *hints)
{
  PetscBool same = PETSC_FALSE;

  PetscFunctionBegin;
  if (sub->H.pattern) PetscCall(PatternEqual(sub->H.pattern, H.pattern, &same));
  if (!same) {
    PetscCall(SubsolveResetKSP(sub));
    sub->lessons = (SubsolveLessons){0};
  }
  PetscCall(SymMatrixDestroy(&sub->H));
  sub->H        = H;
  sub->hints    = hints;
  sub->shift    = 0;
  sub->singular = sub->provenIndefinite = PETSC_FALSE;
  SubsolveSetShifted(sub, (PetscBool)(hints->gradient != NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
