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

/* Applies the inverses of the diagonal that was read to the eliminated rows of y = N x. With the same constraints that gives x there. */
static void DivideByDiagonal(const System *system, Block y)
{
  const FixedRows *fixed = &system->fixed;

  for (PetscInt k = 0; k < fixed->count; k++) {
    const PetscInt i = fixed->rows[k];

    if (MultipliersGetRole(system->multipliers, i) == ROLE_KEPT) continue;
    const Map2 inverse = Map2Product(Map2Transpose(system->out), Map2Product(fixed->ofPencil[k], Map2Transpose(system->in)));

    for (int test = 0; test < TEST_COUNT; test++) BlockColumn(y, test)[i] = Map2Apply(inverse, BlockColumn(y, test)[i]);
  }
}

/* The first product is zero in the rows that were kept. The second depends on the body, but for the rows of the multipliers. */
static PetscBool ShowsSameConstraints(const System *system, Block x, Block y)
{
  for (int test = 0; test < TEST_COUNT; test++) {
    for (PetscInt i = 0; i < x.rows; i++) {
      const EliminationRole role = MultipliersGetRole(system->multipliers, i);
      const PetscReal       root = PetscSqrtReal(PencilRowScale(&system->pencil, i)), unit = role == ROLE_KEPT ? root : 1 / root;

      if (test == OF_ROWS && role < ROLE_FIRST) continue;
      if (!(PairSize(BlockColumn(y, test)[i] - BlockColumn(x, test)[i]) <= SAME_CONSTRAINTS * unit)) return PETSC_FALSE;
    }
  }
  return PETSC_TRUE;
}

/* That is exact where a constraint has changed by a factor, as in a sweep */
static void FollowFactors(System *system, Block x, Block y)
{
  FixedRows *fixed = &system->fixed;

  for (PetscInt k = 0; k < fixed->count; k++) {
    const PetscInt        i    = fixed->rows[k];
    const EliminationRole role = MultipliersGetRole(system->multipliers, i);
    const int             test = role == ROLE_SLAVE ? OF_COLUMNS : OF_ROWS;

    if (role == ROLE_KEPT || !(PairSize(BlockColumn(y, test)[i]) > 0)) continue;
    const Pair factor = Map2Apply(system->out, PairDivide(BlockColumn(x, test)[i], BlockColumn(y, test)[i]));

    fixed->ofOperator[k] = Map2Product(Map2FromPair(factor), fixed->ofPencil[k]);
  }
}

PetscErrorCode SystemFollowConstraints(System *system, Mat A)
{
  PetscBool isAsRead = (PetscBool)!A;
  Block     x = {0}, y = {0};

  PetscFunctionBegin;
  system->carriesMultipliers = PETSC_FALSE;
  if (system->multipliers && A == system->matrix) PetscCall(SystemIsAsRead(system, &isAsRead));
  if (!system->multipliers || isAsRead) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BlockReserve(&x, system->pairing->rows->n, TEST_COUNT));
  PetscCall(BlockReserve(&y, x.rows, TEST_COUNT));
  PetscCall(SetNoise(system, x));
  system->carriesMultipliers = PETSC_TRUE; /* so that the products see their rows */
  PetscCall(SystemMultMatrix(system, (Operator){.A = A}, PETSC_FALSE, x, y));
  DivideByDiagonal(system, y);
  system->carriesMultipliers = (PetscBool)!ShowsSameConstraints(system, x, y);
  PetscCall(ReduceAny(SystemComm(system), &system->carriesMultipliers));
  if (system->carriesMultipliers) FollowFactors(system, x, y);
  PetscCall(BlockFree(&x));
  PetscCall(BlockFree(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
