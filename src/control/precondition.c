#include "control/precondition.h"
#include "method/pieces.h"

/* For a border that fits one panel, each costs about an iteration, and saves about one in every solve */
#define REFINEMENTS 2

static PetscErrorCode ApplyMethod(void *scheme, PetscBool transpose, Block r, Block z)
{
  return SchemeApply((Scheme *)scheme, transpose, r, z);
}

static PetscErrorCode ApplyHalfStep(void *scheme, PETSC_UNUSED PetscBool transpose, Block r, Block z)
{
  return SchemeSolve((Scheme *)scheme, 0, r, z);
}

/* TSCSP has its eigenvalues between 1 and 2. An iteration without a Krylov method needs its M as it is. */
PetscErrorCode SplittingApply(Splitting *s, PetscBool transpose, Block r, Block z)
{
  const PetscBool centred = (PetscBool)(s->scheme.method->centre > 0 && !OuterIsFragile(s->kind));
  const Core      method  = {ApplyMethod, &s->scheme, MakePair(centred ? s->scheme.method->centre : 1, 0),
                       centred && s->system.border.size <= PANEL_PAIRS ? REFINEMENTS : 0, PANEL_PAIRS};

  /* Else a product between two solves would annihilate the null space of the core, which the multipliers need */
  s->system.raise = s->system.border.constrainsCore ? s->scheme.sub->raise : 0;
  return SchurApply(&s->schur, &s->system, s->whole.active ? WholeCore(&s->whole) : method, transpose, r, z);
}

/* The half step has them on the line from 1 to i, and all at 1 if T is zero */
PetscErrorCode SplittingApplyHalf(Splitting *s, PetscBool transpose, Block r, Block z)
{
  const Core half = {ApplyHalfStep, &s->scheme, MakePair(1, s->route.plan.costs.isReal ? 0 : -1), 0, PANEL_PAIRS};

  return SchurApply(&s->schur, &s->system, s->whole.active ? WholeCore(&s->whole) : half, transpose, r, z);
}
