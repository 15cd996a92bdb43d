#include "ksp/lifecycle.h"
#include "given.h"
#include "ksp/matsolve.h"
#include "pc/types.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

const char *const KSPTSCSPAccelerations[] = {"cg", "chebyshev", "none", "cocg", "auto", "KSPTSCSPAcceleration", "KSP_TSCSP_ACCELERATION_", NULL};

static PetscErrorCode KSPSolve_TSCSP(KSP ksp)
{
  PetscFunctionBegin;
  /* Our PC has made this call, unless the program has replaced it since the set-up */
  if (!PCGetFamily(ksp->pc)) PetscCall(KSPTSCSPPrepare(ksp));
  PetscCall(KSPTSCSPSolveColumns(ksp, PETSC_FALSE, 1, &ksp->vec_rhs, &ksp->vec_sol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetArnoldi(KSP ksp, const Arnoldi **arnoldi)
{
  PetscFunctionBegin;
  *arnoldi = &((KSP_TSCSP *)ksp->data)->arnoldi;
  PetscCheck((*arnoldi)->count, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_WRONGSTATE,
             "No solve has estimated the eigenvalues and singular values yet, or the last has failed. Ask for them during or after KSPSolve()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPComputeExtremeSingularValues_TSCSP(KSP ksp, PetscReal *largest, PetscReal *smallest)
{
  const Arnoldi *arnoldi;

  PetscFunctionBegin;
  PetscCall(GetArnoldi(ksp, &arnoldi));
  *largest  = arnoldi->largest;
  *smallest = arnoldi->smallest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A caller makes room for about as many as the solve has had iterations. The inner values are the ones to leave out. */
static PetscErrorCode KSPComputeEigenvalues_TSCSP(KSP ksp, PetscInt room, PetscReal real[], PetscReal imaginary[], PetscInt *count)
{
  const Arnoldi *arnoldi;

  PetscFunctionBegin;
  PetscCall(GetArnoldi(ksp, &arnoldi));
  *count = PetscMin(room, arnoldi->count);
  for (PetscInt k = 0; k < *count; k++) {
    const PetscInt source = k < *count / 2 ? k : k + arnoldi->count - *count;

    real[k]      = arnoldi->real[source];
    imaginary[k] = arnoldi->imaginary[source];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPReset_TSCSP(KSP ksp)
{
  KSP_TSCSP *tscsp = (KSP_TSCSP *)ksp->data;

  PetscFunctionBegin;
  tscsp->arnoldi.count = 0;
  PetscCall(RecurrenceFree(&tscsp->recurrence));
  PetscCall(VecDestroy(&tscsp->built));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPDestroy_TSCSP(KSP ksp)
{
  KSP_TSCSP *tscsp = (KSP_TSCSP *)ksp->data;

  PetscFunctionBegin;
  if (((PetscObject)ksp)->refct > 0) PetscCall(OwnPCPutBack(&tscsp->own, ksp->pc)); /* else the KSP itself is going */
  PetscCall(OwnPCFree(&tscsp->own));
  if (tscsp->tightened && ksp->rtol == DIRECT_RTOL) KSPSetDefaultRtol(ksp, PETSC_RTOL);
  PetscCall(KSPReset_TSCSP(ksp));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, "KSPTSCSPPrepare_C", NULL));
  PetscCall(PetscFree(ksp->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSetFromOptions_TSCSP(KSP ksp, OptionItems PetscOptionsObject)
{
  KSP_TSCSP *tscsp = (KSP_TSCSP *)ksp->data;
  PetscBool  given;

  PetscFunctionBegin;
  PetscCall(OptionIsGiven((PetscObject)ksp, "-ksp_rtol", &given));
  if (given) tscsp->tightened = PETSC_FALSE;
  PetscOptionsHeadBegin(PetscOptionsObject, "TSCSP options");
  PetscCall(PetscOptionsEnum("-ksp_tscsp_acceleration", "The iteration", "KSPTSCSPSetAcceleration", KSPTSCSPAccelerations, (PetscEnum)tscsp->acceleration,
                             (PetscEnum *)&tscsp->acceleration, NULL));
  PetscOptionsHeadEnd();
  PetscCall(OptionIsGiven((PetscObject)ksp->pc, "-pc_type", &given));
  if (!given) PetscCall(OwnPCBring(&tscsp->own, ksp->pc));
  /* KSPSetFromOptions() turned to the PC before it had our type */
  if (tscsp->own.awaitsOptions && !ksp->skippcsetfromoptions) {
    PetscCall(PCSetFromOptions(ksp->pc));
    /* -help prints one section for each PC, and that has gone to the type it had */
    if (PetscOptionsObject->printhelp && PCGetFamily(ksp->pc)) PetscUseTypeMethod(ksp->pc, setfromoptions, PetscOptionsObject);
  }
  tscsp->own.awaitsOptions = PETSC_FALSE;
  if (given) tscsp->own.otherIsNamed = (PetscBool)!PCGetFamily(ksp->pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPView_TSCSP(KSP ksp, PetscViewer viewer)
{
  const KSP_TSCSP *tscsp  = (KSP_TSCSP *)ksp->data;
  const PetscReal *bounds = tscsp->recurrence.bounds;
  PetscBool        ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  const char *taken = !KSPTSCSPIsAutomatic(tscsp)   ? ""
                      : tscsp->lastKind == STEP_GCR ? " (GCR, since COCG does not apply or has broken down)"
                                                    : " (COCG, unless a direct solve is enough)";

  if (ascii) PetscCall(PetscViewerASCIIPrintf(viewer, "  acceleration: %s%s\n", KSPTSCSPAccelerations[tscsp->acceleration], taken));
  if (ascii && bounds[1] > 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  eigenvalues of the preconditioned operator in [%g, %g]\n", (double)bounds[0], (double)bounds[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPTSCSPSetAcceleration - Chooses the iteration of `KSPTSCSP`

  Logically Collective

  Input Parameters:
+ ksp          - the solver; one of another type is left alone
- acceleration - `KSP_TSCSP_ACCELERATION_AUTO` by default

  Options Database Key:
. -ksp_tscsp_acceleration <auto,cg,chebyshev,none,cocg> - the iteration

  Level: intermediate

.seealso: `KSPTSCSP`, `KSPTSCSPAcceleration`, `KSPTSCSPGetAcceleration()`
@*/
PetscErrorCode KSPTSCSPSetAcceleration(KSP ksp, KSPTSCSPAcceleration acceleration)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  PetscCheck((unsigned)acceleration <= KSP_TSCSP_ACCELERATION_AUTO, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not a KSPTSCSPAcceleration", (int)acceleration);
  if (ksp->ops->setup == KSPSetUp_TSCSP) ((KSP_TSCSP *)ksp->data)->acceleration = acceleration;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPTSCSPGetAcceleration - Gets the iteration of `KSPTSCSP`

  Not Collective

  Input Parameter:
. ksp - the solver

  Output Parameter:
. acceleration - the iteration

  Level: intermediate

.seealso: `KSPTSCSP`, `KSPTSCSPAcceleration`, `KSPTSCSPSetAcceleration()`
@*/
PetscErrorCode KSPTSCSPGetAcceleration(KSP ksp, KSPTSCSPAcceleration *acceleration)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  PetscCheck(ksp->ops->setup == KSPSetUp_TSCSP, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_WRONG,
             "The KSP is not of type tscsp. Call KSPSetType() or KSPSetFromOptions() first");
  *acceleration = ((KSP_TSCSP *)ksp->data)->acceleration;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  KSPTSCSP - The whole solver for complex symmetric systems, which picks its own iteration and its own route

  Options Database Key:
. -ksp_tscsp_acceleration <auto,cg,chebyshev,none,cocg> - the iteration; `none` is the published one

  Level: beginner

  Notes:
  It sets its `PC` to `PCTSCSP`, whose options apply. It converges when both the true and the preconditioned residual meet
  the tolerance. `KSPMatSolve()` takes all columns through the subsystem solver together. The default tolerance is 1e-8.

  `KSPComputeExtremeSingularValues()` and `KSPComputeEigenvalues()` give those of M^-1 A, with the full step of the `PC` whatever the
  acceleration. A solve that is to give them first takes up to 30 Arnoldi steps.

.seealso: `PCTSCSP`, `KSPTSCSPSetAcceleration()`
M*/
PetscErrorCode KSPCreate_TSCSP(KSP ksp)
{
  KSP_TSCSP *tscsp;
  PetscBool  given;
  PC         pc;

  PetscFunctionBegin;
  PetscCall(PetscNew(&tscsp));
  tscsp->acceleration = KSP_TSCSP_ACCELERATION_AUTO;
  ksp->data           = tscsp;
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_LEFT, 3));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_RIGHT, 2));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_LEFT, 1));
  ksp->ops->setup          = KSPSetUp_TSCSP;
  ksp->ops->solve          = KSPSolve_TSCSP;
  ksp->ops->matsolve       = KSPMatSolve_TSCSP;
  ksp->ops->buildsolution  = KSPBuildSolution_TSCSP;
  ksp->ops->reset          = KSPReset_TSCSP;
  ksp->ops->destroy        = KSPDestroy_TSCSP;
  ksp->ops->setfromoptions = KSPSetFromOptions_TSCSP;
  ksp->ops->view           = KSPView_TSCSP;
  ksp->setupnewmatrix      = PETSC_TRUE; /* a program may set its own PC again for each matrix */

  ksp->ops->computeextremesingularvalues = KSPComputeExtremeSingularValues_TSCSP;
  ksp->ops->computeeigenvalues           = KSPComputeEigenvalues_TSCSP;
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, "KSPTSCSPPrepare_C", KSPTSCSPPrepare));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(OptionIsGiven((PetscObject)ksp, "-ksp_rtol", &given));
  tscsp->tightened = (PetscBool)(!given && ksp->rtol == PETSC_RTOL);
  if (tscsp->tightened) KSPSetDefaultRtol(ksp, DIRECT_RTOL);
  PetscCall(OwnPCBring(&tscsp->own, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
