#include "blockform.h"
#include "algebra/pair.h"
#include "problems/rows.h"

#define LARGEST_NODE 48 /* rows, as many as the library finds without a block size */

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

static PetscErrorCode MatIsBlockForm(Mat A, PetscBool *is_block_form)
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
  /* The layouts by the block size, global_halves and halves; then interleaved and node_halves */
  const Groups layouts[] = {{0, block_size}, {0, rows}, {first, end - first}};

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(layouts) && !*is_block_form; k++) PetscCall(FitsGroups(A, layouts[k], x, scales, is_block_form));
  for (PetscInt node = 2; node <= LARGEST_NODE && !*is_block_form; node += 2) {
    if (rows % node == 0) PetscCall(FitsGroups(A, (Groups){0, node}, x, scales, is_block_form));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&scales));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norm of A - A^T over that of A, with the norms of the parts added up */
static PetscErrorCode MeasureAsymmetry(const ModelProblem *parts, PetscReal *asymmetry)
{
  PetscReal size = 0, skew = 0, norm;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    Mat part = i ? parts->T : parts->W, difference;

    PetscCall(MatNorm(part, NORM_INFINITY, &norm));
    size += norm;
    PetscCall(MatTranspose(part, MAT_INITIAL_MATRIX, &difference));
    PetscCall(MatAXPY(difference, -1, part, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatNorm(difference, NORM_INFINITY, &norm));
    PetscCall(MatDestroy(&difference));
    skew += norm;
  }
  *asymmetry = size > 0 ? skew / size : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClassifyMatrix(const ModelProblem *parts, PetscBool is_real, PetscBool has_complex_b, LinearSystem *system)
{
  const PetscReal rounding = 1e-12; /* what the assembly of a symmetric matrix may leave: some thousand times the machine's epsilon */
  PetscBool       has_layout, has_form;
  PetscReal       asymmetry = 0;

  PetscFunctionBeginUser;
  PetscCall(MeasureAsymmetry(parts, &asymmetry));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_splitting_layout", &has_layout));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_splitting_form", &has_form));
  system->is_block_form = (PetscBool)(is_real && system->rows % 2 == 0 && (has_layout || has_form));
  PetscCheck(
      !system->is_block_form || !has_complex_b, system->comm, PETSC_ERR_USER_INPUT,
      "b is complex, but -pc_splitting_layout or -pc_splitting_form makes the matrix a real block form. Store b in that form too, or leave those options out");
  /* A copy for the imaginary parts would hide what else the library can find in it, such as a term in conj(z) */
  system->is_as_stored = (PetscBool)(system->is_block_form || (is_real && !has_complex_b && asymmetry > PETSC_SQRT_MACHINE_EPSILON));
  if (system->is_as_stored && !system->is_block_form) PetscCall(MatIsBlockForm(parts->W, &system->is_block_form));
  if (system->is_block_form)
    PetscCall(PetscPrintf(system->comm, "%-15sreal, taken for the 2 x 2 block form of a complex matrix%s\n", "the matrix is",
                          PetscDefined(USE_COMPLEX) ? "; the splittings need the tscsp of a real PETSc for that" : ""));
  else if (asymmetry > rounding)
    PetscCall(PetscPrintf(system->comm, "%-15snot symmetric, by %.1e of its norm. Unless the plugin finds a symmetric form in it, the default is LU\n",
                          "the matrix is", (double)asymmetry));
  PetscFunctionReturn(PETSC_SUCCESS);
}
