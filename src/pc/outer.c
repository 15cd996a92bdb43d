#include "pc/outer.h"
#include "pc/krylov.h"
#include "pc/preonly.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

/* The KSP itself keeps its solve operation while we stand in for it, so the PC may go at any time */
#define OWN_SOLVE "SplittingOwnSolve_C"

/* The Krylov methods that allow a PC to be nonlinear, and the iterations that ask nothing of it */
#define FLEXIBLE_TYPES    KSPFGMRES, KSPGCR, KSPFCG, KSPFBCGS, KSPFBCGSR, KSPPIPEFGMRES, KSPPIPEGCR, KSPPIPEFCG
#define INDIFFERENT_TYPES KSPPREONLY, KSPNONE, KSPRICHARDSON, KSPCHEBYSHEV

/* PETSc would form a complex matrix from the images of the unit vectors, and report the spectrum of that other operator */
static PetscErrorCode CheckHasMatrix(PC pc)
{
  const Method *method = PCGetFamily(pc)->splitting.scheme.method;

  PetscFunctionBegin;
  CheckFor(
      pc, !method->realLinear || !PetscDefined(USE_COMPLEX), PETSC_ERR_SUP,
      "-pc_type %s is linear over the reals only, so in complex arithmetic the preconditioned operator has no matrix, eigenvalues or singular values. Compute them in a real PETSc",
      method->name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCApplyBA_RealLinear(PC pc, PETSC_UNUSED PCSide side, PETSC_UNUSED Vec x, PETSC_UNUSED Vec y, PETSC_UNUSED Vec work)
{
  return CheckHasMatrix(pc);
}

static PetscErrorCode CheckCombination(const Splitting *s, KSP ksp)
{
  const char *type = ((PetscObject)ksp)->type_name;
  PetscBool   tolerant;
  PetscReal   tolerance;
  KSPType     inner;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &tolerant, FLEXIBLE_TYPES, INDIFFERENT_TYPES, ""));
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
  const PetscBool wantsSpectrum = (PetscBool)(ksp->calc_sings || ksp->calc_ritz || ksp->viewEVExp || ksp->viewPOpExp);
  PetscBool       richardson, chebyshev, preonly;

  PetscFunctionBegin;
  if (wantsSpectrum) PetscCall(CheckHasMatrix(family->splitting.pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &preonly, KSPPREONLY, KSPNONE, ""));
  if (preonly) PetscCall(PreonlyIsWholeSolve(family->splitting.pc, &family->preonly.solvesVector));
  if (family->preonly.solvesVector) {
    family->preonly.kspTolerance = ksp->rtol;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &richardson));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCHEBYSHEV, &chebyshev));
  PetscCall(SplittingPrepare(&family->splitting, richardson ? OUTER_STATIONARY : chebyshev ? OUTER_POLYNOMIAL : OUTER_KRYLOV, PETSC_FALSE));
  PetscCall(CheckCombination(&family->splitting, ksp));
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

/* Every solve starts with this call. KSPMatSolve() makes no other before it applies the PC to a block, as it does for KSPPREONLY. */
PetscErrorCode PCSetUpOnBlocks_Splitting(PC pc)
{
  return PreonlyIsWholeSolve(pc, &((PC_Splitting *)pc->data)->preonly.solvesBlock);
}

PetscErrorCode PCPreSolve_Splitting(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  PC_Splitting *family = (PC_Splitting *)pc->data;
  PetscErrorCode (*prepare)(KSP);

  PetscFunctionBegin;
  PreonlyForget(&family->preonly);
  /* KSPTSCSP goes to the supervisor by itself */
  PetscCall(PetscObjectQueryFunction((PetscObject)ksp, "KSPTSCSPPrepare_C", &prepare));
  /* PETSc counts the calls that still await PCPostSolve(), and an error must not leave one behind */
  pc->presolvedone--;
  PetscCall(prepare ? prepare(ksp) : Meet(family, ksp));
  pc->presolvedone++;
  if (prepare || family->preonly.solvesVector || ksp->pc != pc || ksp->ops->solve == KSPSolve_Supervised) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, OWN_SOLVE, ksp->ops->solve));
  ksp->ops->solve = KSPSolve_Supervised;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCPostSolve_Splitting(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  PC_Splitting *family = (PC_Splitting *)pc->data;

  PetscFunctionBegin;
  family->preonly.solvesVector = PETSC_FALSE;
  if (ksp->ops->solve == KSPSolve_Supervised) PetscCall(PutSolveBack(ksp));
  PetscCall(FailureRaiseDeferred(&family->splitting.failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}
