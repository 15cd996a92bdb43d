#include <tscsp.h>
#include "subsolve/traits.h"
#include "subsolve/pairamg/pairamg.h"
#include "subsolve/pairams/pairams.h"
#include <petsc/private/kspimpl.h>

PetscErrorCode SubsolveIsPreonly(const Subsolve *sub, PetscBool *preonly)
{
  return PetscObjectTypeCompareAny((PetscObject)sub->ksp, preonly, KSPPREONLY, KSPNONE, "");
}

PetscErrorCode SubsolveIsExact(const Subsolve *sub, PetscBool *exact)
{
  PetscFunctionBegin;
  PetscCall(SubsolveIsPreonly(sub, exact));
  if (*exact)
    PetscCall(PetscObjectTypeCompareAny((PetscObject)sub->ksp->pc, exact, PCCHOLESKY, PCLU,
                                        sub->chosenType && sub->request != REQUEST_AS_GIVEN ? PCREDUNDANT : PCLU, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveIsCycle(const Subsolve *sub, PetscBool *cycle)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)sub->ksp, KSPPREONLY, cycle));
  if (*cycle) PetscCall(PetscObjectTypeCompareAny((PetscObject)sub->ksp->pc, cycle, PCPAIRAMG, PCPAIRAMS, PCGAMG, PCHYPRE, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveIsPlain(const Subsolve *sub, PetscBool *plain)
{
  PetscFunctionBegin;
  PetscCall(SubsolveIsPreonly(sub, plain));
  if (*plain) PetscCall(PetscObjectTypeCompareAny((PetscObject)sub->ksp->pc, plain, PCPAIRAMG, PCPAIRAMS, PCHYPRE, PCCHOLESKY, PCLU, PCJACOBI, PCNONE, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetNonlinearity(KSP ksp, PetscReal *tolerance)
{
  PetscBool once, polynomial, nested;
  KSP       inner;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &once, KSPPREONLY, KSPNONE, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &polynomial, KSPRICHARDSON, KSPCHEBYSHEV, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp->pc, PCKSP, &nested));
  *tolerance = 0;
  if (!once && !(polynomial && (ksp->normtype == KSP_NORM_NONE || ksp->converged == KSPConvergedSkip || ksp->max_it <= 10))) {
    *tolerance = ksp->max_it < 50 || ksp->normtype == KSP_NORM_NONE ? 1 : PetscMax(ksp->rtol, PETSC_MACHINE_EPSILON);
  } else if (nested) {
    PetscCall(PCKSPGetKSP(ksp->pc, &inner));
    PetscCall(GetNonlinearity(inner, tolerance));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubsolveGetNonlinearity(const Subsolve *sub, PetscReal *tolerance)
{
  return GetNonlinearity(sub->ksp, tolerance);
}

PetscErrorCode SubsolveGetSetUpCost(const Subsolve *sub, PetscReal *solves)
{
  PetscBool factored;
  PetscReal entries;
  MatInfo   info;
  Mat       F;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)sub->ksp->pc, &factored, PCCHOLESKY, PCLU, ""));
  *solves = 15.0 / PetscMax(sub->polynomial.degree, 1);
  if (!factored || SubsolveIsEmpty(sub)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCFactorGetMatrix(sub->ksp->pc, &F));
  PetscCall(MatGetInfo(F, MAT_LOCAL, &info));
  entries = info.nz_used;
  PetscCall(ReduceMax(PetscObjectComm(sub->parent), 1, &entries));
  /* The factorisation outgrows a solve in proportion to the mean length of the factor's columns */
  *solves = 8 + entries / sub->H.pattern->rows->N / 12;
  PetscFunctionReturn(PETSC_SUCCESS);
}

CoarseFindings SubsolveGetFindings(const Subsolve *sub)
{
  const CoarseFindings ofAMS = PCPairAMSGetFindings(sub->ksp->pc);

  return ofAMS.complexity > 0 ? ofAMS : PCPairAMGGetFindings(sub->ksp->pc);
}
