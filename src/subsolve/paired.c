#include "subsolve/paired.h"
#include "failure.h"
#include <petsc/private/matimpl.h>
#include <petsc/private/pcimpl.h>

typedef struct {
  const SymMatrix *H;
  PetscInt         blockSize;
  PetscReal        memoryBudget;
} Mat_Paired;

PetscErrorCode VecApplyToPairs(BlockOperator operation, void *context, Vec x, Vec y)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &n));
  n /= SCALARS_PER_PAIR;
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  PetscCall(operation(context, (Block){(Pair *)in, n, 1}, (Block){(Pair *)out, n, 1}));
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatApplyToPairs(BlockOperator operation, void *context, Mat X, Mat Y)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           n, columns, inStride, outStride;
  PetscBool          contiguous;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(X, &n, NULL));
  PetscCall(MatGetSize(X, NULL, &columns));
  PetscCall(MatDenseGetLDA(X, &inStride));
  PetscCall(MatDenseGetLDA(Y, &outStride));
  contiguous = (PetscBool)(!n || (inStride == n && outStride == n));
  PetscCall(ReduceAll(PetscObjectComm((PetscObject)X), &contiguous));
  PetscCall(MatDenseGetArrayRead(X, &in));
  PetscCall(MatDenseGetArrayWrite(Y, &out));
  for (PetscInt c = 0, width = contiguous ? columns : 1; c < columns; c += width) {
    const Block x = {(Pair *)(n ? in + (size_t)c * inStride : in), n / SCALARS_PER_PAIR, width};
    const Block y = {(Pair *)(n ? out + (size_t)c * outStride : out), x.rows, width};

    PetscCall(operation(context, x, y));
  }
  PetscCall(MatDenseRestoreArrayWrite(Y, &out));
  PetscCall(MatDenseRestoreArrayRead(X, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultPairs(void *context, Block x, Block y)
{
  return SymMatrixMult(*((Mat_Paired *)context)->H, x, y);
}

static PetscErrorCode MatMult_Paired(Mat A, Vec x, Vec y)
{
  return VecApplyToPairs(MultPairs, A->data, x, y);
}

static PetscErrorCode MatDestroy_Paired(Mat A)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(A->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreatePaired(const SymMatrix *H, PetscInt blockSize, Mat *A)
{
  const PetscLayout rows = H->pattern->rows;
  Mat_Paired       *paired;

  PetscFunctionBegin;
  PetscCall(MatCreate(rows->comm, A));
  PetscCall(MatSetSizes(*A, SCALARS_PER_PAIR * rows->n, SCALARS_PER_PAIR * rows->n, SCALARS_PER_PAIR * rows->N, SCALARS_PER_PAIR * rows->N));
  PetscCall(PetscLayoutSetUp((*A)->rmap));
  PetscCall(PetscLayoutSetUp((*A)->cmap));
  PetscCall(PetscObjectChangeTypeName((PetscObject)*A, MATPAIRED));
  PetscCall(PetscNew(&paired));
  *paired                  = (Mat_Paired){.H = H, .blockSize = blockSize};
  (*A)->data               = paired;
  (*A)->ops->mult          = MatMult_Paired;
  (*A)->ops->multtranspose = MatMult_Paired;
  (*A)->ops->destroy       = MatDestroy_Paired;
  (*A)->preallocated = (*A)->assembled = PETSC_TRUE;
  PetscCall(MatSetOption(*A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatSetOption(*A, MAT_HERMITIAN, PETSC_TRUE));
  PetscCall(MatSetOption(*A, MAT_SYMMETRY_ETERNAL, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPairedNoteChange(Mat A)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectStateIncrease((PetscObject)A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPairedGetMatrix(Mat A, PetscObject solver, SymMatrix *H, PetscInt *blockSize)
{
  PetscBool paired;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATPAIRED, &paired));
  CheckFor(solver, paired, PETSC_ERR_SUP, "Here %s solves only the real subsystems of a splitting preconditioner. Use -pc_type tscsp -splitting_pc_type %s",
           solver->type_name, solver->type_name);
  *H = *((Mat_Paired *)A->data)->H;
  if (blockSize) *blockSize = ((Mat_Paired *)A->data)->blockSize;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal *MatPairedMemoryBudget(Mat A)
{
  return &((Mat_Paired *)A->data)->memoryBudget;
}

static PetscErrorCode CycleLogged(PairedCycle *cycle, Panels b, Panels x)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(cycle->event, 0, 0, 0, 0));
  PetscCall(cycle->apply(cycle, b, x));
  PetscCall(PetscLogEventEnd(cycle->event, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A panel at a time. It stays in double precision, since the caller may need a linear operator. */
static PetscErrorCode CycleColumns(void *context, Block b, Block x)
{
  PairedCycle *cycle = (PairedCycle *)context;

  PetscFunctionBegin;
  for (PetscInt first = 0; first < b.columns; first += PANEL_PAIRS) {
    const PetscInt count = PetscMin(PANEL_PAIRS, b.columns - first);
    const Block    from = {BlockColumn(b, first), b.rows, count}, to = {BlockColumn(x, first), b.rows, count};

    if (count < LEAST_IN_PANEL) PetscCall(CycleLogged(cycle, PanelsOfBlock(from), PanelsOfBlock(to)));
    else {
      for (int k = 0; k < 2; k++) PetscCall(PanelsReserve(&cycle->work[k], b.rows, 1, PANEL_PAIRS));
      PanelsLoad(from, cycle->work[0]);
      PetscCall(CycleLogged(cycle, cycle->work[0], cycle->work[1]));
      PanelsStore(cycle->work[1], to);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Paired(PC pc, Vec b, Vec x)
{
  return VecApplyToPairs(CycleColumns, pc->data, b, x);
}

static PetscErrorCode PCMatApply_Paired(PC pc, Mat B, Mat X)
{
  return MatApplyToPairs(CycleColumns, pc->data, B, X);
}

static PetscErrorCode PCDestroy_Paired(PC pc)
{
  PetscFunctionBegin;
  PetscUseTypeMethod(pc, reset);
  for (int k = 0; k < 2; k++) PetscCall(PanelsFree(&((PairedCycle *)pc->data)->work[k]));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PCSetPairedCycle(PC pc, PairedCycle *data)
{
  pc->data                = data;
  pc->ops->apply          = PCApply_Paired;
  pc->ops->applytranspose = PCApply_Paired;
  pc->ops->matapply       = PCMatApply_Paired;
  pc->ops->destroy        = PCDestroy_Paired;
}

PetscBool PCHasPairedCycle(PC pc)
{
  return (PetscBool)(pc->ops->apply == PCApply_Paired);
}

PetscErrorCode PCApplyPairedCycle(PC pc, Panels b, Panels x)
{
  PetscFunctionBegin;
  PetscCall(PCSetUp(pc));
  PetscCall(CycleLogged((PairedCycle *)pc->data, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
