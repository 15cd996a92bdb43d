#include "system/carried.h"
#include "system/form.h"

/* Relative, and far above the noise of finite differences. Each round of the iteration leaves about this share of the error. */
#define SAME_CONSTRAINTS 1e-5

/* The two products. R takes the first to multipliers alone. */
enum {
  OF_COLUMNS,
  OF_ROWS,
  TEST_COUNT
};

/* With the diagonal's scale every row counts alike */
static PetscErrorCode SetNoise(const System *system, Block x)
{
  const PetscReal hasImaginary = system->pairing->layout != PC_SPLITTING_LAYOUT_REAL;

  PetscFunctionBegin;
  PetscCall(BlockSetNoise(x, system->pairing->rows->rstart, 0));
  for (PetscInt i = 0; i < x.rows; i++) {
    const EliminationRole role = MultipliersGetRole(system->multipliers, i);
    const Pair            unit = MakePair(1, hasImaginary) / PetscSqrtReal(PencilRowScale(&system->pencil, i));

    BlockColumn(x, OF_COLUMNS)[i] *= role == ROLE_SLAVE || role == ROLE_SECOND ? unit : MakePair(0, 0);
    BlockColumn(x, OF_ROWS)[i] *= unit;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes from y = N x what the matrix that was read gives in the eliminated rows */
static void SubtractDiagonal(const System *system, const Pair x[], Pair y[])
{
  const FixedRows *fixed = &system->fixed;

  for (PetscInt k = 0; k < fixed->count; k++) {
    const PetscInt i = fixed->rows[k];

    if (MultipliersGetRole(system->multipliers, i) == ROLE_KEPT) continue;
    const Map2 inverse = Map2Product(Map2Transpose(system->out), Map2Product(fixed->ofPencil[k], Map2Transpose(system->in)));

    y[i] = PencilRowScale(&system->pencil, i) * (Map2Apply(inverse, y[i]) - x[i]);
  }
}

PetscErrorCode SystemFollowConstraints(System *system, Mat A)
{
  PetscBool isAsRead = (PetscBool)!A, differ = PETSC_FALSE;
  Block     x = {0}, y = {0};

  PetscFunctionBegin;
  system->carriesMultipliers = PETSC_FALSE;
  if (system->multipliers && A == system->matrix) PetscCall(SystemIsAsRead(system, &isAsRead));
  if (!system->multipliers || isAsRead) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BlockReserve(&x, system->pairing->rows->n, TEST_COUNT));
  PetscCall(BlockReserve(&y, x.rows, TEST_COUNT));
  PetscCall(SetNoise(system, x));
  system->carriesMultipliers = PETSC_TRUE;
  PetscCall(SystemMultMatrix(system, (Operator){.A = A}, PETSC_FALSE, x, y));
  for (int test = 0; test < TEST_COUNT; test++) {
    Pair *stray = BlockColumn(y, test);

    SubtractDiagonal(system, BlockColumn(x, test), stray);
    for (PetscInt i = 0; i < x.rows; i++) {
      const PetscBool counts = (PetscBool)(test == OF_COLUMNS || MultipliersGetRole(system->multipliers, i) >= ROLE_FIRST);

      if (counts && !(PairSize(stray[i]) <= SAME_CONSTRAINTS * PetscSqrtReal(PencilRowScale(&system->pencil, i)))) differ = PETSC_TRUE;
    }
  }
  PetscCall(ReduceAny(SystemComm(system), &differ));
  system->carriesMultipliers = differ;
  PetscCall(BlockFree(&x));
  PetscCall(BlockFree(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
