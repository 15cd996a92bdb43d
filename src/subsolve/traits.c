#include <tscsp.h>
#include "subsolve/traits.h"
#include "subsolve/pairamg/pairamg.h"
#include "subsolve/pairams/pairams.h"

/* Both are rules of thumb for the iteration limit of a nested KSP */
#define SMOOTHER_STEPS 10 /* up to this it is meant as a number of steps, as in a smoother */
#define AMPLE_STEPS    50 /* from this on the tolerance is meant to end the solve */

PetscErrorCode SubsolveIsPreonly(const Subsolve *sub, PetscBool *preonly)
{
  return PetscObjectTypeCompareAny((PetscObject)sub->ksp, preonly, KSPPREONLY, KSPNONE, "");
}

PetscErrorCode SubsolveIsExact(const Subsolve *sub, PetscBool *exact)
{
  PetscFunctionBegin;
  PetscCall(SubsolveIsPreonly(sub, exact));
  if (*exact)
    PetscCall(PetscObjectTypeCompareAny((PetscObject)SubsolvePC(sub), exact, PCCHOLESKY, PCLU,
                                        sub->chosenType && sub->request != REQUEST_AS_GIVEN ? PCREDUNDANT : PCLU, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If H = W + T is definite, no eigenvalue of H^-1 A is below 1 / sqrt(2). Only our own factors have told whether it is. */
PetscErrorCode SubsolveHidesNoMode(const Subsolve *sub, PetscBool *hidesNone)
{
  PetscBool isExact, isCycle;

  PetscFunctionBegin;
  PetscCall(SubsolveIsExact(sub, &isExact));
  PetscCall(SubsolveIsCycle(sub, &isCycle));
  const PetscBool hasOwnFactors = (PetscBool)(isExact && sub->paired && sub->request != REQUEST_AS_GIVEN);

  *hidesNone = (PetscBool)(SubsolveIsEmpty(sub) || (!sub->provenIndefinite && (hasOwnFactors || (isCycle && sub->hasEvenCouplings))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveIsCycle(const Subsolve *sub, PetscBool *cycle)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)sub->ksp, KSPPREONLY, cycle));
  if (*cycle) PetscCall(PetscObjectTypeCompareAny((PetscObject)SubsolvePC(sub), cycle, PCPAIRAMG, PCPAIRAMS, PCGAMG, PCHYPRE, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveIsPlain(const Subsolve *sub, PetscBool *plain)
{
  PetscFunctionBegin;
  PetscCall(SubsolveIsPreonly(sub, plain));
  if (*plain) PetscCall(PetscObjectTypeCompareAny((PetscObject)SubsolvePC(sub), plain, PCPAIRAMG, PCPAIRAMS, PCHYPRE, PCCHOLESKY, PCLU, PCJACOBI, PCNONE, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether it takes the same number of steps whatever the right-hand side */
static PetscErrorCode TakesFixedSteps(KSP ksp, PetscBool *fixed)
{
  PetscErrorCode (*test)(KSP, PetscInt, PetscReal, KSPConvergedReason *, void *);
  KSPNormType norm;
  PetscInt    limit;

  PetscFunctionBegin;
  PetscCall(KSPGetNormType(ksp, &norm));
  PetscCall(KSPGetConvergenceTest(ksp, &test, NULL, NULL));
  PetscCall(KSPGetTolerances(ksp, NULL, NULL, NULL, &limit));
  *fixed = (PetscBool)(norm == KSP_NORM_NONE || test == KSPConvergedSkip || limit <= SMOOTHER_STEPS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetNonlinearity(KSP ksp, PetscReal *tolerance)
{
  PetscBool   linear, polynomial, nested;
  KSPNormType norm;
  PetscReal   rtol;
  PetscInt    limit;
  KSP         inner;
  PC          pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &linear, KSPPREONLY, KSPNONE, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &polynomial, KSPRICHARDSON, KSPCHEBYSHEV, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCKSP, &nested));
  if (polynomial) PetscCall(TakesFixedSteps(ksp, &linear));
  *tolerance = 0;
  if (!linear) {
    PetscCall(KSPGetNormType(ksp, &norm));
    PetscCall(KSPGetTolerances(ksp, &rtol, NULL, NULL, &limit));
    *tolerance = limit < AMPLE_STEPS || norm == KSP_NORM_NONE ? 1 : PetscMax(rtol, PETSC_MACHINE_EPSILON);
  } else if (nested) {
    PetscCall(PCKSPGetKSP(pc, &inner));
    PetscCall(GetNonlinearity(inner, tolerance));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveGetNonlinearity(const Subsolve *sub, PetscReal *tolerance)
{
  return GetNonlinearity(sub->ksp, tolerance);
}

PetscErrorCode SubsolveIsKnownSymmetric(const Subsolve *sub, PetscBool *symmetric)
{
  PetscBool preonly;

  PetscFunctionBegin;
  PetscCall(SubsolveIsPreonly(sub, &preonly));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)SubsolvePC(sub), symmetric, PCPAIRAMG, PCPAIRAMS, PCCHOLESKY, PCLU, PCJACOBI, ""));
  *symmetric = (PetscBool)(preonly && (*symmetric || (sub->request == REQUEST_AUTOMATIC && sub->hints->gradient)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveGetFactorEntries(const Subsolve *sub, PetscReal *entries)
{
  PetscBool factored;
  MatInfo   info;
  Mat       F;

  PetscFunctionBegin;
  *entries = 0;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)SubsolvePC(sub), &factored, PCCHOLESKY, PCLU, ""));
  if (!factored || SubsolveIsEmpty(sub)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCFactorGetMatrix(SubsolvePC(sub), &F));
  PetscCall(MatGetInfo(F, MAT_LOCAL, &info));
  *entries = info.nz_used;
  PetscCall(ReduceMax(PetscObjectComm(sub->parent), 1, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

CoarseFindings SubsolveGetFindings(const Subsolve *sub)
{
  const CoarseFindings ofAMS = PCPairAMSGetFindings(SubsolvePC(sub));

  return ofAMS.complexity > 0 ? ofAMS : PCPairAMGGetFindings(SubsolvePC(sub));
}
