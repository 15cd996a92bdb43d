#include "pc/outer.h"
#include "pc/callers.h"
#include "pc/krylov.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

/* The KSP itself keeps its solve operation while we stand in for it, so the PC may go at any time */
#define OWN_SOLVE "SplittingOwnSolve_C"

PetscErrorCode OuterCheckPreonly(PC_Splitting *family, PetscBool block)
{
  const PC pc = family->splitting.pc;
  Callers  callers;

  PetscFunctionBegin;
  if (family->guest.preonlyChecked) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CallersFind(PetscObjectComm((PetscObject)pc), &callers));
  if (block && !callers.preonlyBlock) PetscFunctionReturn(PETSC_SUCCESS);
  family->guest.preonlyChecked = PETSC_TRUE;
  if (!callers.inPC && !callers.inKSP)
    PetscCall(TellUser(pc, "-ksp_type preonly applies this preconditioner once, and does not solve the system. Use -ksp_type tscsp%s",
                       strcmp(((PetscObject)pc)->type_name, PCTSCSP) ? " without this -pc_type, or -ksp_type fgmres" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCombination(const Splitting *s, KSP ksp)
{
  const char *type = ((PetscObject)ksp)->type_name;
  PetscBool   tolerant;
  PetscReal   tolerance;
  KSPType     inner;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &tolerant, FLEXIBLE_TYPES, INDIFFERENT_TYPES, KSPNONE, ""));
  if (tolerant || Failed(&s->failure)) PetscFunctionReturn(PETSC_SUCCESS);
  CheckFor(ksp, !PetscDefined(USE_COMPLEX) || !s->scheme.method->realLinear, PETSC_ERR_ARG_INCOMP,
           "-pc_type %s is linear over the reals only, which breaks %s in complex arithmetic. Use -ksp_type fgmres or richardson, or -pc_type tscsp",
           s->scheme.method->name, type);
  PetscCall(SplittingGetNonlinearity(s, &tolerance, &inner));
  /* An inner tolerance a hundred times below the outer one does no harm */
  CheckFor(ksp, tolerance <= 0.0101 * ksp->rtol, PETSC_ERR_ARG_INCOMP,
           "An inner %s makes the preconditioner nonlinear, which breaks %s. Use -ksp_type fgmres or tscsp, or -splitting_ksp_type preonly", inner, type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Meet(PC_Splitting *family, KSP ksp)
{
  PetscBool richardson, chebyshev, preonly;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &richardson));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCHEBYSHEV, &chebyshev));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &preonly, KSPPREONLY, KSPNONE, ""));
  PetscCall(SplittingPrepare(&family->splitting, richardson ? OUTER_STATIONARY : chebyshev ? OUTER_POLYNOMIAL : OUTER_KRYLOV, PETSC_FALSE));
  PetscCall(CheckCombination(&family->splitting, ksp));
  if (preonly) PetscCall(OuterCheckPreonly(family, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutSolveBack(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)ksp, OWN_SOLVE, &ksp->ops->solve));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, OWN_SOLVE, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stands in for the KSP's own solve, once. PCPostSolve() would come too late, after PETSc has announced convergence. */
static PetscErrorCode KSPSolve_Supervised(KSP ksp)
{
  PC_Splitting *family = PCGetFamily(ksp->pc);

  PetscFunctionBegin;
  PetscCall(PutSolveBack(ksp));
  PetscCall(family ? KrylovSolve(family, ksp) : ksp->ops->solve(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCPreSolve_Splitting(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  PetscErrorCode (*prepare)(KSP);

  PetscFunctionBegin;
  /* KSPTSCSP goes to the supervisor by itself */
  PetscCall(PetscObjectQueryFunction((PetscObject)ksp, "KSPTSCSPPrepare_C", &prepare));
  /* PETSc counts the calls that still await PCPostSolve(), and an error must not leave one behind */
  pc->presolvedone--;
  PetscCall(prepare ? prepare(ksp) : Meet((PC_Splitting *)pc->data, ksp));
  pc->presolvedone++;
  if (prepare || ksp->pc != pc || ksp->ops->solve == KSPSolve_Supervised) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, OWN_SOLVE, ksp->ops->solve));
  ksp->ops->solve = KSPSolve_Supervised;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCPostSolve_Splitting(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  PetscFunctionBegin;
  if (ksp->ops->solve == KSPSolve_Supervised) PetscCall(PutSolveBack(ksp));
  PetscCall(FailureRaiseDeferred(&((PC_Splitting *)pc->data)->splitting.failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}
