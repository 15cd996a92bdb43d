#include "subsolve/factor/factor.h"
#include <petsc/private/matimpl.h>

typedef struct {
  const FactorPackage *package;
  void                *context;
  PetscLogDouble       originalEntries;
  FactorOutcome        outcome;
} Mat_Factor;

static PetscErrorCode MatCholeskyFactorSymbolic_Paired(Mat F, Mat A, PETSC_UNUSED IS permutation, PETSC_UNUSED const MatFactorInfo *info)
{
  Mat_Factor *factor = (Mat_Factor *)F->data;
  SymMatrix   H;
  PetscReal   entries;

  PetscFunctionBegin;
  PetscCall(MatPairedGetMatrix(A, (PetscObject)F, &H, NULL));
  if (factor->context) PetscCall(factor->package->destroy(factor->context));
  factor->context = NULL;
  PetscCall(factor->package->analyse((PetscObject)F, &H, &factor->context));
  entries = (PetscReal)PatternLength(H.pattern) - 0.5 * H.pattern->remoteCount;
  PetscCall(ReduceSum(H.pattern->rows->comm, 1, &entries));
  factor->originalEntries = entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCholeskyFactorNumeric_Paired(Mat F, Mat A, PETSC_UNUSED const MatFactorInfo *info)
{
  Mat_Factor *factor = (Mat_Factor *)F->data;
  SymMatrix   H;

  PetscFunctionBegin;
  PetscCall(MatPairedGetMatrix(A, (PetscObject)F, &H, NULL));
  PetscCall(factor->package->factor(factor->context, &H, *MatPairedMemoryBudget(A), &factor->outcome));
  F->factorerrortype = factor->outcome.error;
  F->assembled       = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatSolve_Paired(Mat F, Vec b, Vec x)
{
  const Mat_Factor *factor = (Mat_Factor *)F->data;

  return VecApplyToPairs(factor->package->solve, factor->context, b, x);
}

static PetscErrorCode MatMatSolve_Paired(Mat F, Mat B, Mat X)
{
  const Mat_Factor *factor = (Mat_Factor *)F->data;

  return MatApplyToPairs(factor->package->solve, factor->context, B, X);
}

static PetscErrorCode MatGetInfo_Paired(Mat F, PETSC_UNUSED MatInfoType type, MatInfo *info)
{
  const Mat_Factor *factor = (Mat_Factor *)F->data;

  PetscFunctionBegin;
  *info = (MatInfo){.block_size        = 1,
                    .nz_allocated      = factor->outcome.entries,
                    .nz_used           = factor->outcome.entries,
                    .fill_ratio_needed = factor->outcome.entries / PetscMax(factor->originalEntries, 1)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the real matrix. A zero pivot has failed the factorisation. */
static PetscErrorCode MatGetInertia_Paired(Mat F, PetscInt *negative, PetscInt *zero, PetscInt *positive)
{
  const Mat_Factor *factor = (Mat_Factor *)F->data;

  PetscFunctionBegin;
  if (negative) *negative = factor->outcome.negativePivots;
  if (zero) *zero = 0;
  if (positive) *positive = F->rmap->N / SCALARS_PER_PAIR - factor->outcome.negativePivots;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatView_Paired(PETSC_UNUSED Mat F, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii) PetscCall(PetscViewerASCIIPrintf(viewer, "real arithmetic, both parts in one solve\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatFactorGetSolverType_Paired(Mat F, MatSolverType *type)
{
  PetscFunctionBegin;
  *type = ((Mat_Factor *)F->data)->package->name;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Paired(Mat F)
{
  const Mat_Factor *factor = (Mat_Factor *)F->data;

  PetscFunctionBegin;
  if (factor->context) PetscCall(factor->package->destroy(factor->context));
  PetscCall(PetscObjectComposeFunction((PetscObject)F, "MatFactorGetSolverType_C", NULL));
  PetscCall(PetscFree(F->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateFactor(Mat A, const FactorPackage *package, Mat *factored)
{
  Mat_Factor *factor;
  Mat         F;

  PetscFunctionBegin;
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), &F));
  PetscCall(MatSetSizes(F, A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N));
  PetscCall(PetscLayoutSetUp(F->rmap));
  PetscCall(PetscLayoutSetUp(F->cmap));
  PetscCall(PetscObjectChangeTypeName((PetscObject)F, "pairedfactor"));
  PetscCall(PetscObjectSetOptions((PetscObject)F, ((PetscObject)A)->options));
  PetscCall(PetscNew(&factor));
  factor->package = package;

  F->data                        = factor;
  F->factortype                  = MAT_FACTOR_CHOLESKY;
  F->preallocated                = PETSC_TRUE;
  F->ops->choleskyfactorsymbolic = MatCholeskyFactorSymbolic_Paired;
  F->ops->choleskyfactornumeric  = MatCholeskyFactorNumeric_Paired;
  F->ops->solve                  = MatSolve_Paired;
  F->ops->solvetranspose         = MatSolve_Paired;
  F->ops->matsolve               = MatMatSolve_Paired;
  F->ops->getinfo                = MatGetInfo_Paired;
  F->ops->getinertia             = MatGetInertia_Paired;
  F->ops->view                   = MatView_Paired;
  F->ops->destroy                = MatDestroy_Paired;
  PetscCall(PetscFree(F->solvertype));
  PetscCall(PetscStrallocpy(package->name, &F->solvertype));
  PetscCall(PetscObjectComposeFunction((PetscObject)F, "MatFactorGetSolverType_C", MatFactorGetSolverType_Paired));
  *factored = F;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetFactor_Cholmod(Mat A, PETSC_UNUSED MatFactorType type, Mat *F)
{
  return CreateFactor(A, &FactorCholmod, F);
}

static PetscErrorCode MatGetFactor_Mumps(Mat A, PETSC_UNUSED MatFactorType type, Mat *F)
{
  return CreateFactor(A, &FactorMumps, F);
}

static PetscErrorCode MatGetFactor_MixedMumps(Mat A, PETSC_UNUSED MatFactorType type, Mat *F)
{
  return CreateFactor(A, &FactorMixedMumps, F);
}

FactorOutcome FactorGetOutcome(Mat F)
{
  return ((Mat_Factor *)F->data)->outcome;
}

PetscErrorCode FactorRegisterAll(void)
{
  PetscFunctionBegin;
  /* Left to MatSolverTypeRegister(), this would come too late, and PETSc's own solvers would be dropped from the list */
  PetscCall(MatInitializePackage());
  if (FactorCholmod.name) PetscCall(MatSolverTypeRegister(FactorCholmod.name, MATPAIRED, MAT_FACTOR_CHOLESKY, MatGetFactor_Cholmod));
  if (FactorMumps.name) PetscCall(MatSolverTypeRegister(FactorMumps.name, MATPAIRED, MAT_FACTOR_CHOLESKY, MatGetFactor_Mumps));
  if (FactorSingleMumps.name) PetscCall(MatSolverTypeRegister(FactorMixedMumps.name, MATPAIRED, MAT_FACTOR_CHOLESKY, MatGetFactor_MixedMumps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
