#include <tscsp.h>
#include "control/route.h"
#include "events.h"
#include "subsolve/build.h"
#include "subsolve/direct.h"
#include "subsolve/options.h"
#include "subsolve/pairamg/pairamg.h"
#include "subsolve/probe.h"
#include "subsolve/traits.h"
#include <petsc/private/kspimpl.h>

#if defined(TSCSP_HAVE_HYPRE)
  #define WITH_HYPRE PETSC_TRUE
#else
  #define WITH_HYPRE PETSC_FALSE
#endif

#define ALWAYS_FACTORED 4000 /* rows; beyond, multigrid is faster even on a tridiagonal matrix */

/* Our own cycle is strengthened whoever chose it. Any other solver is left as the user has set it. */
static PetscErrorCode TakeAsGiven(Subsolve *sub)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "%s, as asked", ((PetscObject)sub->ksp->pc)->type_name));
  PetscCall(SubsolveBuildAsItIs(sub));
  PetscCall(PetscObjectTypeCompare((PetscObject)sub->ksp->pc, PCPAIRAMG, &ours));
  if (ours) PetscCall(SubsolveIsCycle(sub, &sub->polynomial.allowed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeAMS(Subsolve *sub)
{
  PetscFunctionBegin;
  CheckFor(sub->parent, sub->hints->dimension, PETSC_ERR_ARG_WRONGSTATE,
           "A discrete gradient is attached, and AMS needs the vertices with it. Call PCSetCoordinates(), or use -splitting_pc_type cholesky");
  PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "AMS, since a discrete gradient is attached"));
  PetscCall(SubsolveSetType(sub, PCHYPRE));
  PetscCall(SubsolveBuildAsItIs(sub));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeFactors(Subsolve *sub, const char why[])
{
  PetscFunctionBegin;
  PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "factored, %s", why));
  PetscCall(SubsolveFactor(sub));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cycle that fails is no failure of the solver: the route goes on */
static PetscErrorCode BuildAndProbe(Subsolve *sub, PetscReal *lowest)
{
  PetscFunctionBegin;
  *lowest = -1;
  PetscCall(SubsolveBuildAsItIs(sub));
  if (!Failed(sub->failure)) PetscCall(SubsolveProbe(sub, lowest));
  FailureClear(sub->failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeMultigridOrFactors(Subsolve *sub)
{
  PetscReal lowest;
  PetscBool again = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SubsolveSetType(sub, WITH_HYPRE ? PCPAIRAMG : PCGAMG));
  PetscCall(BuildAndProbe(sub, &lowest));
  /* A large factorisation costs far more than a second try */
  if (lowest > 0 && lowest < WORST_CYCLE) PCPairAMGTryHarder(sub->ksp->pc, &again);
  if (again) PetscCall(BuildAndProbe(sub, &lowest));
  sub->lessons.multigridFails = (PetscBool)(lowest < WORST_CYCLE);
  if (lowest < 0) PetscCall(TakeFactors(sub, "since multigrid does not contract (the matrix is not positive definite)"));
  else if (lowest < WORST_CYCLE) PetscCall(TakeFactors(sub, "since multigrid does not contract (it misses the smooth errors)"));
  else {
    PetscCall(TextAppend(sub->reason, MESSAGE_LENGTH, "multigrid, since it is large and a cycle contracts by %.2f%s", (double)PetscMax(1 - lowest, 0),
                         WITH_HYPRE ? "" : "; GAMG, since there is no hypre"));
    sub->polynomial.allowed = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RouteChoose(const Route *route, Subsolve *sub)
{
  const PetscBool small = (PetscBool)(sub->H.pattern->rows->N <= (route->factorLimit < 0 ? ALWAYS_FACTORED : route->factorLimit));

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(Splitting_SubSetUp, sub->parent, 0, 0, 0));
  if (!sub->hasReadOptions) PetscCall(SubsolveSetFromOptions(sub));
  PetscCall(SubsolveReadRequest(sub));
  sub->reason[0] = '\0';
  if (sub->request == REQUEST_AS_GIVEN) PetscCall(TakeAsGiven(sub));
  else if (sub->request == REQUEST_CHOLESKY) PetscCall(TakeFactors(sub, "as asked"));
  else if (sub->hints->gradient && WITH_HYPRE) PetscCall(TakeAMS(sub)); /* at any size, since the subsystem may be singular */
  else if (small) PetscCall(TakeFactors(sub, "since it is small"));
  else if (sub->lessons.multigridFails) PetscCall(TakeFactors(sub, "since multigrid does not contract (on earlier values)"));
  else PetscCall(TakeMultigridOrFactors(sub));
  PetscCall(PetscLogEventEnd(Splitting_SubSetUp, sub->parent, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
