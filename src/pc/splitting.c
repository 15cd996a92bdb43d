/* The life cycle of every PC of the family. */
#include "pc/splitting.h"
#include <petsc/private/pcimpl.h>

PetscErrorCode SplittingReport(Splitting *s, PetscBool fail, const char message[])
{
  const PetscObject pc = (PetscObject)s->pc;

  PetscFunctionBegin;
  if (fail) s->pc->failedreason = PC_SUBPC_ERROR;
  PetscCall(PetscFPrintf(PetscObjectComm(pc), PETSC_STDERR, "-%spc_type %s: %s.\n", pc->prefix ? pc->prefix : "", pc->type_name, message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_Splitting(PC pc)
{
  Splitting *s    = (Splitting *)pc->data;
  PetscBool  keep = PETSC_FALSE;

  PetscFunctionBegin;
  pc->failedreason = PC_NOERROR;
  s->failed        = PETSC_TRUE; /* until the end, should an error be caught */
  s->input.dm      = pc->dm;
  s->input.needsW  = s->method->needsW;
  PetscCall(SystemSetUp(&s->system, pc->pmat, &s->input, (PetscBool)(pc->flag == SAME_NONZERO_PATTERN)));
  PetscCall(ReuseDecide(s, &keep));
  if (keep) s->failed = PETSC_FALSE;
  else PetscCall(SplittingRebuild(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyToColumns(Splitting *s, PetscBool transpose, PetscInt columns, const PetscScalar *in, PetscInt inStride, PetscScalar *out,
                                     PetscInt outStride)
{
  System        *system = &s->system;
  const PetscInt n      = system->pairing->rows->n;

  PetscFunctionBegin;
  if (SystemSharesVectors(system) && columns == 1 && (!transpose || PetscDefined(USE_COMPLEX))) {
    PetscCall(SplittingApply(s, transpose, (Block){(Pair *)in, n, 1}, (Block){(Pair *)out, n, 1}));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(BlockReserve(&s->r, n, columns));
  PetscCall(BlockReserve(&s->z, n, columns));
  PetscCall(BlockReserve(&s->held, system->fixed.count, columns));
  for (PetscInt c = 0; c < columns; c++)
    PetscCall(SystemRestrict(system, transpose, in ? in + (size_t)c * inStride : NULL, BlockColumn(s->r, c), BlockColumn(s->held, c)));
  PetscCall(SplittingApply(s, transpose, s->r, s->z));
  for (PetscInt c = 0; c < columns; c++)
    PetscCall(SystemExtend(system, transpose, BlockColumn(s->z, c), BlockColumn(s->held, c), out ? out + (size_t)c * outStride : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyToVec(PC pc, PetscBool transpose, Vec r, Vec z)
{
  Splitting         *s = (Splitting *)pc->data;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  if (!s->failed) {
    PetscCall(VecGetArrayRead(r, &in));
    PetscCall(VecGetArrayWrite(z, &out));
    PetscCall(ApplyToColumns(s, transpose, 1, in, 0, out, 0));
    PetscCall(VecRestoreArrayWrite(z, &out));
    PetscCall(VecRestoreArrayRead(r, &in));
  }
  if (s->failed || pc->failedreason) PetscCall(VecMarkFailed(z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Splitting(PC pc, Vec r, Vec z)
{
  return ApplyToVec(pc, PETSC_FALSE, r, z);
}

static PetscErrorCode PCApplyTranspose_Splitting(PC pc, Vec r, Vec z)
{
  return ApplyToVec(pc, PETSC_TRUE, r, z);
}

PetscErrorCode MatMarkFailed(Mat X)
{
  PetscScalar *values;
  PetscInt     rows, columns, stride;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(X, &rows, NULL));
  PetscCall(MatGetSize(X, NULL, &columns));
  PetscCall(MatDenseGetLDA(X, &stride));
  PetscCall(MatDenseGetArrayWrite(X, &values));
  for (PetscInt c = 0; c < columns; c++) {
    for (PetscInt i = 0; i < rows; i++) values[(size_t)c * stride + i] = INFINITY;
  }
  PetscCall(MatDenseRestoreArrayWrite(X, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCMatApply_Splitting(PC pc, Mat R, Mat Z)
{
  Splitting         *s = (Splitting *)pc->data;
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           columns, inStride, outStride;

  PetscFunctionBegin;
  PetscCall(MatGetSize(R, NULL, &columns));
  if (!s->failed && columns) {
    PetscCall(MatDenseGetLDA(R, &inStride));
    PetscCall(MatDenseGetLDA(Z, &outStride));
    PetscCall(MatDenseGetArrayRead(R, &in));
    PetscCall(MatDenseGetArrayWrite(Z, &out));
    PetscCall(ApplyToColumns(s, PETSC_FALSE, columns, in, inStride, out, outStride));
    PetscCall(MatDenseRestoreArrayWrite(Z, &out));
    PetscCall(MatDenseRestoreArrayRead(R, &in));
  }
  if (s->failed || pc->failedreason) PetscCall(MatMarkFailed(Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops all that has the size of the operator, what the user gave included */
static PetscErrorCode PCReset_Splitting(PC pc)
{
  Splitting *s          = (Splitting *)pc->data;
  Mat       *matrices[] = {&s->input.W, &s->input.T, &s->V, &s->standIn, &s->gradient};
  Block     *blocks[]   = {&s->work[0], &s->work[1], &s->r, &s->z, &s->held};

  PetscFunctionBegin;
  PetscCall(SplittingResetSubsystems(s));
  PetscCall(SystemReset(&s->system));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(matrices); k++) PetscCall(MatDestroy(matrices[k]));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(blocks); k++) PetscCall(BlockFree(blocks[k]));
  if (s->input.parts[0]) s->input.layout = PC_SPLITTING_LAYOUT_AUTO;
  for (int k = 0; k < 2; k++) PetscCall(ISDestroy(&s->input.parts[k]));
  PetscCall(PetscFree(s->coordinates));
  s->dimension = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetCoordinates_Splitting(PC pc, PetscInt dimension, PetscInt points, PetscReal coordinates[])
{
  Splitting *s = (Splitting *)pc->data;

  PetscFunctionBegin;
  PetscCall(SplittingResetSubsystems(s));
  PetscCall(PetscFree(s->coordinates));
  PetscCall(PetscMalloc1(dimension * points + 1, &s->coordinates));
  PetscCall(PetscArraycpy(s->coordinates, coordinates, dimension * points));
  s->dimension    = dimension;
  s->points       = points;
  pc->setupcalled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCKSPGetKSP_Splitting(PC pc, KSP *ksp)
{
  return PCSplittingGetSubKSP(pc, 0, ksp);
}

static PetscErrorCode PCDestroy_Splitting(PC pc)
{
  Splitting *s = (Splitting *)pc->data;

  PetscFunctionBegin;
  PetscCall(PCReset_Splitting(pc));
  for (int k = 0; k < MOST_SUBSYSTEMS; k++) PetscCall(SubsolveDestroy(&s->sub[k]));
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
  PetscCall(PetscSNPrintf(name, sizeof(name), "-pc_%s_%s", s->method->name, parameter));
  /* Our own check comes first: a recent PETSc would refuse an Inf without naming the option */
  PetscCall(PetscOptionsGetReal(PetscOptionsObject->options, PetscOptionsObject->prefix, name, &value, &given));
  if (given) PetscCall(set(s->pc, value));
  PetscCall(PetscOptionsReal(name, "A positive parameter; left out, it is chosen to suit the outer method", function, value > 0 ? value : 1, &value, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_Splitting(PC pc, OptionItems PetscOptionsObject)
{
  Splitting *s      = (Splitting *)pc->data;
  PetscEnum  layout = (PetscEnum)s->input.layout, form = (PetscEnum)s->input.form;
  PetscInt   limit = s->factorLimit;
  Subsolve  *sub;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Splitting preconditioner options");
  if (s->method->hasAlpha) PetscCall(ReadParameter(s, PetscOptionsObject, "alpha", "PCSplittingSetAlpha", PCSplittingSetAlpha, s->givenAlpha));
  if (s->method->hasOmega) PetscCall(ReadParameter(s, PetscOptionsObject, "omega", "PCSplittingSetOmega", PCSplittingSetOmega, s->givenOmega));
  PetscCall(
      PetscOptionsEnum("-pc_splitting_layout", "Where the two parts sit in a real matrix", "PCSplittingSetLayout", PCSplittingLayouts, layout, &layout, NULL));
  PetscCall(PetscOptionsEnum("-pc_splitting_form", "The real block form", "PCSplittingSetForm", PCSplittingForms, form, &form, NULL));
  PetscCall(PetscOptionsInt("-pc_splitting_factor_limit", "The size up to which the default factors; -1 leaves it to the plugin", "PCSplittingSetFactorLimit",
                            limit, &limit, NULL));
  PetscCall(PetscOptionsBool("-pc_splitting_reuse", "Keep the subsystem solver when the operator changes, until a new one would pay", "PCSplittingSetReuse",
                             s->reuse.enabled, &s->reuse.enabled, NULL));
  PetscCall(PetscOptionsBool("-pc_splitting_true_residual", "Make the outer KSP test the true residual", "PCSplittingSetTrueResidual", s->trueResidual,
                             &s->trueResidual, NULL));
  PetscOptionsHeadEnd();
  PetscCall(PCSplittingSetLayout(pc, (PCSplittingLayout)layout));
  PetscCall(PCSplittingSetForm(pc, (PCSplittingForm)form));
  PetscCall(PCSplittingSetFactorLimit(pc, limit));
  /* Now, since a program may clear its options before it solves */
  for (int k = 0; k < MOST_SUBSYSTEMS; k++) {
    PetscCall(SplittingGetSubsolve(s, k, &sub));
    PetscCall(SubsolveSetFromOptions(sub));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_Splitting(PC pc, PetscViewer viewer)
{
  Splitting *s = (Splitting *)pc->data;
  PetscBool  ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SplittingDescribe(s));
  for (char *line = s->description, *end; (end = strchr(line, '\n')); line = end + 1) {
    *end = '\0';
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", line));
    *end = '\n';
  }
  PetscCall(PetscViewerASCIIPushTab(viewer));
  for (int k = 0; k < s->subsystemCount; k++) PetscCall(KSPView(s->sub[k].ksp, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Method *const methods[] = {&MethodTSCSP, &MethodSCSP, &MethodMHSS, &MethodPMHSS, &MethodHSS, &MethodGSOR, &MethodPGSOR, &MethodPRESB};

/* PCSetType() has named the type by now */
static PetscErrorCode PCCreate_Splitting(PC pc)
{
  Splitting *s;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(methods); k++) {
    if (!strcmp(methods[k]->name, ((PetscObject)pc)->type_name)) s->method = methods[k];
  }
  s->pc           = pc;
  s->factorLimit  = PETSC_DECIDE;
  s->trueResidual = PETSC_TRUE;

  pc->data                = s;
  pc->ops->setup          = PCSetUp_Splitting;
  pc->ops->presolve       = PCPreSolve_Splitting;
  pc->ops->apply          = PCApply_Splitting;
  pc->ops->applytranspose = PCApplyTranspose_Splitting;
  pc->ops->matapply       = PCMatApply_Splitting;
  pc->ops->reset          = PCReset_Splitting;
  pc->ops->destroy        = PCDestroy_Splitting;
  pc->ops->setfromoptions = PCSetFromOptions_Splitting;
  pc->ops->view           = PCView_Splitting;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCSetCoordinates_C", PCSetCoordinates_Splitting));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCKSPGetKSP_C", PCKSPGetKSP_Splitting));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSplittingRegisterAll(void)
{
  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(methods); k++) PetscCall(PCRegister(methods[k]->name, PCCreate_Splitting));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Splitting *PCGetSplitting(PC pc)
{
  return pc->ops->setup == PCSetUp_Splitting ? (Splitting *)pc->data : NULL;
}
