/* The iterations without inner products: the stationary one, and Chebyshev's. */
#include "iteration/steps.h"
#include "method/pieces.h"
#include "subsolve/traits.h"
#include "algebra/eigen.h"

#define BOUND_STEPS 12

PetscErrorCode StepStationary(Recurrence *it)
{
  PetscFunctionBegin;
  PetscCall(RecurrenceGetWork(it, 2));
  PetscCall(RecurrenceApply(it, it->r, it->work[0]));
  PetscCall(RecurrenceNote(it, it->work[0]));
  PetscCall(RecurrenceMult(it, PETSC_FALSE, it->work[0], it->work[1]));
  PetscCall(RecurrenceAdvance(it, NULL, it->work[0], it->work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultNormal(void *context, Block x, Block y)
{
  Recurrence  core = *(Recurrence *)context;
  const Block work = {core.work[0].values, x.rows, 1};

  PetscFunctionBegin;
  if (core.system->border.size) core.A = NULL; /* the border is solved exactly */
  PetscCall(RecurrenceMult(&core, PETSC_FALSE, x, y));
  PetscCall(SchemeSolve(core.solver->scheme, 0, y, work));
  PetscCall(RecurrenceMult(&core, PETSC_TRUE, work, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveSecond(void *context, Block x, Block y)
{
  return SchemeSolve(((Recurrence *)context)->solver->scheme, 1, x, y);
}

/* With exact solves the eigenvalues are 2 beta / (beta + eta), where beta >= 2. Else they are estimated, once for each set-up. */
static PetscErrorCode FindBounds(Recurrence *it)
{
  Scheme   *s     = it->solver->scheme;
  PetscBool known = (PetscBool)(!s->standIn && (!it->A || (s->system->nullity && it->A == s->system->matrix))), exact = PETSC_FALSE;
  Lanczos   lanczos;

  PetscFunctionBegin;
  for (int k = 0; k < s->count; k++) {
    PetscCall(SubsolveIsExact(&s->sub[k], &exact));
    known = (PetscBool)(known && exact && !s->sub[k].lessons.indefinite);
  }
  it->bounds[0] = 4 / (2 + s->alpha + 1 / s->alpha);
  it->bounds[1] = 2;
  if (known) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LanczosCreate(SystemComm(s->system), it->r.rows, MultNormal, SolveSecond, it, &lanczos));
  PetscCall(SystemSetNoise(s->system, lanczos.next, 0));
  /* The null space has no eigenvalues that count, and a product has no part in it */
  if (SubsolveIsShifted(s->sub)) {
    PetscCall(BlockCopy(lanczos.next, lanczos.current));
    PetscCall(MultNormal(it, lanczos.current, lanczos.next));
  }
  while (!lanczos.finished && lanczos.steps < BOUND_STEPS) PetscCall(LanczosStep(&lanczos));
  if (lanczos.indefinite || lanczos.lowest < 0) {
    it->bounds[1] = 0;
    PetscCall(
        FailureRecord(s->system->failure,
                      "the subsystem is indefinite, and Chebyshev's iteration has no bounds to go by. Use -ksp_tscsp_acceleration cg, or -ksp_type gmres"));
  } else if (lanczos.steps) {
    it->bounds[0] = 0.9 * 2 * s->alpha * lanczos.lowest;
    it->bounds[1] = 1.1 * 2 * s->alpha * lanczos.highest;
  }
  PetscCall(LanczosDestroy(&lanczos));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StepChebyshev(Recurrence *it)
{
  PetscFunctionBegin;
  PetscCall(RecurrenceGetWork(it, 2));
  if (it->bounds[1] == 0) PetscCall(FindBounds(it));
  if (it->steps) ChebyshevAdvance(&it->chebyshev);
  else it->chebyshev = ChebyshevStart(it->bounds[0], it->bounds[1]);
  PetscCall(RecurrenceApply(it, it->r, it->work[0]));
  PetscCall(RecurrenceNote(it, it->work[0]));
  PetscCall(BlockAXPBY(it->chebyshev.gain, it->work[0], it->chebyshev.memory, it->work[1]));
  PetscCall(RecurrenceMult(it, PETSC_FALSE, it->work[1], it->work[0]));
  PetscCall(RecurrenceAdvance(it, NULL, it->work[1], it->work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
