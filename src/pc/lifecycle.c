#include "pc/lifecycle.h"
#include "pc/apply.h"
#include "pc/geometry.h"
#include "pc/outer.h"
#include "pc/view.h"
#include "subsolve/hypre/pchypre.h"
#include "subsolve/options.h"
#include <petsc/private/pcimpl.h>

static Splitting *SplittingOf(PC pc)
{
  return &((PC_Splitting *)pc->data)->splitting;
}

static PetscErrorCode PCSetUp_Splitting(PC pc)
{
  PetscFunctionBegin;
  pc->setupcalled = PETSC_FALSE; /* a set-up that ends in an error is tried again */
  PetscCall(SplittingSetUp(SplittingOf(pc), (PetscBool)(pc->flag == SAME_NONZERO_PATTERN)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_Splitting(PC pc)
{
  return SplittingReset(SplittingOf(pc));
}

static PetscErrorCode PCKSPGetKSP_Splitting(PC pc, KSP *ksp)
{
  return PCSplittingGetSubKSP(pc, 0, ksp);
}

static PetscErrorCode PCDestroy_Splitting(PC pc)
{
  PC_Splitting *family = (PC_Splitting *)pc->data;

  PetscFunctionBegin;
  PetscCall(SplittingDestroy(&family->splitting));
  for (; family->offers; family->offers--) PetscCall(PairedHypreWithdraw());
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCSetCoordinates_C", NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCKSPGetKSP_C", NULL));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadParameter(Splitting *s, OptionItems PetscOptionsObject, const char parameter[], const char function[],
                                    PetscErrorCode (*set)(PC, PetscReal), PetscReal value)
{
  char      name[64];
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(name, sizeof(name), "-pc_%s_%s", s->choices.method->name, parameter));
  /* Our own check comes first: a recent PETSc would refuse an Inf without naming the option */
  PetscCall(PetscOptionsGetReal(PetscOptionsObject->options, PetscOptionsObject->prefix, name, &value, &given));
  if (given) PetscCall(set(s->pc, value));
  PetscCall(PetscOptionsReal(name, "A positive parameter; left out, it is chosen to suit the outer method", function, value > 0 ? value : 1, &value, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_Splitting(PC pc, OptionItems PetscOptionsObject)
{
  Splitting *s      = SplittingOf(pc);
  PetscEnum  layout = (PetscEnum)s->choices.input.layout, form = (PetscEnum)s->choices.input.form, stage = (PetscEnum)s->choices.stage;
  PetscInt   limit = s->choices.factorLimit, vectors = s->sweep.basis.most;
  PetscReal  budget   = s->choices.memoryBudget / MEGABYTE;
  Guest     *guest    = &((PC_Splitting *)pc->data)->guest;
  Preonly   *preonly  = &((PC_Splitting *)pc->data)->preonly;
  PetscBool  fallback = s->choices.fallback, reuse = s->sweep.enabled, componentwise = PetscBool3ToBool(guest->componentwise), given;
  PetscBool  eliminates = (PetscBool)!s->choices.input.keepsMultipliers;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Splitting preconditioner options");
  if (s->choices.method->hasAlpha) PetscCall(ReadParameter(s, PetscOptionsObject, "alpha", "PCSplittingSetAlpha", PCSplittingSetAlpha, s->choices.alpha));
  if (s->choices.method->hasOmega) PetscCall(ReadParameter(s, PetscOptionsObject, "omega", "PCSplittingSetOmega", PCSplittingSetOmega, s->choices.omega));
  PetscCall(
      PetscOptionsEnum("-pc_splitting_layout", "Where the two parts sit in a real matrix", "PCSplittingSetLayout", PCSplittingLayouts, layout, &layout, NULL));
  PetscCall(PetscOptionsEnum("-pc_splitting_form", "The real block form", "PCSplittingSetForm", PCSplittingForms, form, &form, NULL));
  PetscCall(PetscOptionsBool("-pc_splitting_eliminate_multipliers", "Eliminate multipliers that only pin or tie unknowns", "PCSplittingSetEliminateMultipliers",
                             eliminates, &eliminates, NULL));
  PetscCall(PetscOptionsEnum("-pc_splitting_stage", "The solver to use in place of the route's choice", "PCSplittingSetStage", PCSplittingStages, stage, &stage,
                             NULL));
  PetscCall(PetscOptionsInt("-pc_splitting_factor_limit", "The size up to which the default factors; -1 leaves it to the plugin", "PCSplittingSetFactorLimit",
                            limit, &limit, NULL));
  PetscCall(PetscOptionsReal("-pc_splitting_memory_budget", "The megabytes that a factorisation may take on each rank; 0 for what is free",
                             "PCSplittingSetMemoryBudget", budget, &budget, &given));
  if (given) PetscCall(PCSplittingSetMemoryBudget(pc, budget));
  PetscCall(PetscOptionsBool("-pc_splitting_fallback", "Let the default end at a direct solver", "PCSplittingSetFallback", fallback, &fallback, NULL));
  PetscCall(PetscOptionsBool("-pc_splitting_reuse", "Start each solve from the earlier ones, and keep the solvers until new ones would pay",
                             "PCSplittingSetReuse", reuse, &reuse, NULL));
  PetscCall(PetscOptionsInt("-pc_splitting_reuse_vectors", "The most real vectors that it keeps from earlier solves; 0 for none", "PCSplittingSetReuseVectors",
                            vectors, &vectors, NULL));
  PetscCall(PetscOptionsBool("-pc_splitting_true_residual", "Make the outer KSP test both the true and the preconditioned residual",
                             "PCSplittingSetTrueResidual", guest->trueResidual, &guest->trueResidual, NULL));
  PetscCall(PetscOptionsBool("-pc_splitting_error_probe", "Probe for errors that the preconditioner does not see", "PCSplittingSetErrorProbe",
                             guest->errorProbe, &guest->errorProbe, NULL));
  PetscCall(PetscOptionsBool("-pc_splitting_componentwise", "Go on until the small entries are right too; the default of a whole solver that has no tolerance",
                             "PCSplittingSetComponentwise", componentwise, &componentwise, &given));
  if (given) PetscCall(PCSplittingSetComponentwise(pc, componentwise));
  PetscCall(PetscOptionsBool("-pc_splitting_apply_once", "Under -ksp_type preonly, apply the preconditioner once, and do not solve", "PCSplittingSetApplyOnce",
                             preonly->applyOnce, &preonly->applyOnce, NULL));
  PetscCall(PetscOptionsGetReal(PetscOptionsObject->options, PetscOptionsObject->prefix, "-ksp_rtol", &preonly->optionTolerance, NULL));
  PetscOptionsHeadEnd();
  PetscCall(PCSplittingSetLayout(pc, (PCSplittingLayout)layout));
  PetscCall(PCSplittingSetForm(pc, (PCSplittingForm)form));
  PetscCall(PCSplittingSetEliminateMultipliers(pc, eliminates));
  PetscCall(PCSplittingSetStage(pc, (PCSplittingStage)stage));
  PetscCall(PCSplittingSetFactorLimit(pc, limit));
  PetscCall(PCSplittingSetFallback(pc, fallback));
  PetscCall(PCSplittingSetReuse(pc, reuse));
  PetscCall(PCSplittingSetReuseVectors(pc, vectors));
  /* Now, since a program may clear its options before it solves */
  for (int k = 0; k < MOST_SUBSYSTEMS; k++) {
    PetscCall(SubsolveCreate(&s->failure, k, &s->nested[k]));
    PetscCall(SubsolveSetFromOptions(&s->nested[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCSetType() has named the type by now */
static PetscErrorCode PCCreate_Splitting(PC pc)
{
  PC_Splitting *family;

  PetscFunctionBegin;
  PetscCall(PetscNew(&family));
  SplittingInitialise(&family->splitting, pc, FamilyFindMethod(((PetscObject)pc)->type_name));
  family->splitting.failure.errorIfFailure = &pc->erroriffailure;
  family->guest                            = (Guest){.trueResidual = PETSC_TRUE, .errorProbe = PETSC_TRUE, .componentwise = PETSC_BOOL3_UNKNOWN};

  pc->data                = family;
  pc->ops->setup          = PCSetUp_Splitting;
  pc->ops->setuponblocks  = PCSetUpOnBlocks_Splitting;
  pc->ops->presolve       = PCPreSolve_Splitting;
  pc->ops->postsolve      = PCPostSolve_Splitting;
  pc->ops->apply          = PCApply_Splitting;
  pc->ops->applytranspose = PCApplyTranspose_Splitting;
  pc->ops->matapply       = PCMatApply_Splitting;
  pc->ops->reset          = PCReset_Splitting;
  pc->ops->destroy        = PCDestroy_Splitting;
  pc->ops->setfromoptions = PCSetFromOptions_Splitting;
  pc->ops->view           = PCView_Splitting;
#if HAVE_PC_MAT_APPLY_TRANSPOSE
  pc->ops->matapplytranspose = PCMatApplyTranspose_Splitting;
#endif
  if (PetscDefined(USE_COMPLEX) && family->splitting.choices.method->realLinear) pc->ops->applyBA = PCApplyBA_RealLinear;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCSetCoordinates_C", PCSetCoordinates_Splitting));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCKSPGetKSP_C", PCKSPGetKSP_Splitting));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSplittingRegisterAll(void)
{
  return FamilyRegister(PCCreate_Splitting);
}
