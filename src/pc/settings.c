#include "pc/settings.h"
#include "given.h"
#include "subsolve/traits.h"
#include <petsc/private/kspimpl.h>

#define PETSC_RESTART 30
#define LONG_RESTART  100

static PetscBool NormIsOpen(KSP ksp)
{
  return (PetscBool)(ksp->normtype_set == KSP_NORM_DEFAULT && ksp->pc_side_set == PC_SIDE_DEFAULT && ksp->normtype != KSP_NORM_NONE);
}

void SettingsTurn(KSP ksp, PCSide side)
{
  ksp->pc_side  = side;
  ksp->normtype = side == PC_RIGHT ? KSP_NORM_UNPRECONDITIONED : KSP_NORM_PRECONDITIONED;
}

static PetscErrorCode SetRestart(KSP ksp, PetscInt restart)
{
  const KSPSetUpStage stage = ksp->setupstage;

  PetscFunctionBegin;
  PetscCall(KSPGMRESSetRestart(ksp, restart));
  PetscCall(ksp->ops->setup(ksp)); /* KSPSetUp() would scale or compute the matrix once more */
  ksp->setupstage = stage;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  An indefinite system outlasts GMRES's default restart, which can double its iterations. GMRES allocates its vectors as it needs
  them, and so long a basis has to be reorthogonalised. A program that asks for eigenvalues needs the basis after the solve.
*/
static PetscErrorCode LengthenRestart(const Scheme *scheme, KSP ksp, Settings *saved)
{
  PetscBool                             suits, given, definite = PETSC_TRUE;
  PetscInt                              restart;
  KSPOrthogonalizationCGSRefinementType refinement;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPGMRES, &suits));
  for (int k = 0; k < scheme->count && suits; k++) {
    PetscCall(SubsolveIsExact(&scheme->sub[k], &suits));
    definite = (PetscBool)(definite && scheme->sub[k].provenDefinite);
  }
  if (!suits || definite || ksp->calc_sings || ksp->calc_ritz) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGMRESGetRestart(ksp, &restart));
  PetscCall(OptionIsGiven((PetscObject)ksp, "-ksp_gmres_restart", &given));
  if (given || restart != PETSC_RESTART) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetRestart(ksp, LONG_RESTART));
  saved->lengthened = PETSC_TRUE;
  PetscCall(KSPOrthogonalizationGetCGSRefinementType(ksp, &refinement));
  PetscCall(OptionIsGiven((PetscObject)ksp, CGS_REFINEMENT_OPTION, &given));
  saved->refined = (PetscBool)(!given && refinement == KSP_ORTHOGONALIZATION_CGS_REFINE_NEVER);
  if (saved->refined) PetscCall(KSPOrthogonalizationSetCGSRefinementType(ksp, KSP_ORTHOGONALIZATION_CGS_REFINE_IFNEEDED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SettingsBorrow(const Splitting *s, KSP ksp, PetscBool wanted, Settings *saved)
{
  PetscFunctionBegin;
  *saved = (Settings){.side = ksp->pc_side, .norm = ksp->normtype};
  if (!wanted || Failed(&s->failure)) PetscFunctionReturn(PETSC_SUCCESS);
  saved->normIsOpen = NormIsOpen(ksp);
  /* The published iterations go by the true residual */
  if (s->kind == OUTER_STATIONARY && saved->normIsOpen) ksp->normtype = KSP_NORM_UNPRECONDITIONED;
  if (saved->normIsOpen) PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &saved->mayTurn, KSPGMRES, KSPLGMRES, KSPBCGS, ""));
  PetscCall(LengthenRestart(&s->scheme, ksp, saved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SettingsReturn(KSP ksp, const Settings *saved)
{
  PetscFunctionBegin;
  ksp->pc_side  = saved->side;
  ksp->normtype = saved->norm;
  if (saved->lengthened) PetscCall(SetRestart(ksp, PETSC_RESTART));
  if (saved->refined) PetscCall(KSPOrthogonalizationSetCGSRefinementType(ksp, KSP_ORTHOGONALIZATION_CGS_REFINE_NEVER));
  PetscFunctionReturn(PETSC_SUCCESS);
}
