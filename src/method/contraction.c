#include "method/contraction.h"
#include "algebra/eigen.h"
#include "events.h"
#include "subsolve/apply.h"

typedef struct {
  Scheme   *scheme;
  Subsolve *sub;
} HalfStep;

static PetscErrorCode MultV(void *half, Block x, Block y)
{
  const Scheme *s = ((HalfStep *)half)->scheme;

  return s->realV.pattern ? SymMatrixMult(s->realV, x, y) : BlockCopy(x, y);
}

static PetscErrorCode Solve(void *half, Block x, Block y)
{
  return SubsolveApplyAccurately(((HalfStep *)half)->sub, x, y);
}

/* The Ritz values are those of 1 / (alpha + lambda) */
PetscErrorCode SchemeEstimateContraction(Scheme *s, int subsystem, PetscReal *contraction)
{
  HalfStep half = {s, &s->sub[subsystem]};
  Lanczos  lanczos;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_Estimate, half.sub->parent, 0, 0, 0));
  PetscCall(LanczosCreate(SystemComm(s->system), s->system->pairing->rows->n, MultV, Solve, &half, &lanczos));
  PetscCall(SystemSetNoise(s->system, lanczos.next, 0));
  while (!lanczos.finished) PetscCall(LanczosStep(&lanczos));
  *contraction = PetscMax(1 - 2 * s->alpha * lanczos.lowest, 2 * s->alpha * lanczos.highest - 1);
  PetscCall(LanczosDestroy(&lanczos));
  PetscCall(PetscLogEventEnd(Splitting_Estimate, half.sub->parent, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each is the greatest |alpha + i lambda| / (alpha + lambda) */
PetscErrorCode SchemeBoundMHSS(Scheme *s, PetscReal *rate)
{
  PetscReal ofW, ofT;

  PetscFunctionBegin;
  PetscCall(SchemeEstimateContraction(s, 0, &ofW));
  PetscCall(SchemeEstimateContraction(s, 1, &ofT));
  *rate = hypot(1, ofW) * hypot(1, ofT) / 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}
