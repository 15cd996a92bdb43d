/* Tells the real 2 x 2 block form of a complex matrix from any other real matrix. */
#include "algebra/pair.h"
#include "command.h"
#include "problems/rows.h"

/* From `first` on, the rows come in groups of `size`: the real parts of some unknowns, and then their imaginary parts */
typedef struct {
  PetscInt first, size;
} Groups;

/* Of J, the product with i */
static PetscErrorCode RowOfJ(const void *context, PetscInt index, Row *row)
{
  const Groups  *groups = context;
  const PetscInt half   = groups->size / 2;

  return (index - groups->first) % groups->size < half ? RowAppend(row, index + half, -1) : RowAppend(row, index - half, 1);
}

/* In each of the forms, a row of A J x is that of J A x or its negative. Each row counts at its own scale. */
static PetscErrorCode FitsGroups(Mat A, Groups groups, Vec x, Vec scales, PetscBool *fits)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  int            even = groups.size % 2 == 0;
  PetscInt       rows;
  PetscReal      worst;
  Mat            J;
  Vec           *work;

  PetscFunctionBeginUser;
  *fits = PETSC_FALSE;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &even, 1, MPI_INT, MPI_LAND, comm));
  if (!even) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatCreateFromRows(comm, rows, 1, RowOfJ, &groups, &J));
  PetscCall(VecDuplicateVecs(x, 3, &work));
  for (int k = 0; k < 2; k++) {
    PetscCall(MatMult(k ? A : J, x, work[2]));
    PetscCall(MatMult(k ? J : A, work[2], work[k]));
    PetscCall(VecAbs(work[k]));
  }
  PetscCall(VecAXPY(work[0], -1, work[1]));
  PetscCall(VecMaxPointwiseDivide(work[0], scales, &worst));
  *fits = (PetscBool)(worst <= PETSC_SQRT_MACHINE_EPSILON);
  PetscCall(VecDestroyVecs(3, &work));
  PetscCall(MatDestroy(&J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatIsBlockForm(Mat A, PetscBool *is_block_form)
{
  PetscInt     rows, first, end, block_size;
  PetscScalar *values;
  Vec          x, scales;

  PetscFunctionBeginUser;
  *is_block_form = PETSC_FALSE;
  PetscCall(MatGetSize(A, &rows, NULL));
  if (rows % 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatGetBlockSize(A, &block_size));
  PetscCall(MatCreateVecs(A, &x, &scales));
  PetscCall(MatGetRowMaxAbs(A, scales, NULL));
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = PairNoise(i, 0)[0];
  PetscCall(VecRestoreArrayWrite(x, &values));
  /* The layouts interleaved, fields, global_halves and halves */
  const Groups layouts[] = {{0, 2}, {0, block_size}, {0, rows}, {first, end - first}};

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(layouts) && !*is_block_form; k++) PetscCall(FitsGroups(A, layouts[k], x, scales, is_block_form));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&scales));
  PetscFunctionReturn(PETSC_SUCCESS);
}
