/* Block size, near-null space and coordinates reach the subsystem solver, on a vibrating truss that is held at one end. */
#include "support/solve.h"

enum {
  WIDTH  = 4,
  LENGTH = 18,
  NODES  = WIDTH * WIDTH * LENGTH
};

typedef enum {
  HINT_NONE,
  HINT_BLOCK_SIZE,
  HINT_NEAR_NULL_SPACE, /* these two come with the block size */
  HINT_COORDINATES
} Hint;

#define GAMG TSCSP " -splitting_pc_type gamg"

static PetscInt Position(PetscInt node, int axis)
{
  return axis == 0 ? node % WIDTH : axis == 1 ? node / WIDTH % WIDTH : node / (WIDTH * WIDTH);
}

/* A spring joins each node to its 26 neighbours. The nodes before the first layer are the wall. */
static PetscErrorCode AddSprings(Mat K, PetscInt node)
{
  PetscFunctionBeginUser;
  for (int neighbour = 0; neighbour < 27; neighbour++) {
    const int      step[3] = {neighbour % 3 - 1, neighbour / 3 % 3 - 1, neighbour / 9 - 1};
    const PetscInt x = Position(node, 0) + step[0], y = Position(node, 1) + step[1], z = Position(node, 2) + step[2];
    const PetscInt other = z < 0 ? -1 : x + WIDTH * (y + WIDTH * z);

    if (other == node || x < 0 || x >= WIDTH || y < 0 || y >= WIDTH || z >= LENGTH) continue;
    for (int k = 0; k < 9; k++) {
      const int       product   = step[k / 3] * step[k % 3];
      const PetscReal stiffness = product / PetscSqr((PetscReal)(abs(step[0]) + abs(step[1]) + abs(step[2])));

      PetscCall(MatSetValue(K, 3 * node + k / 3, 3 * node + k % 3, stiffness, ADD_VALUES));
      if (other >= 0) PetscCall(MatSetValue(K, 3 * node + k / 3, 3 * other + k % 3, -stiffness, ADD_VALUES));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AttachRigidBodyModes(const Stored *s, Vec coordinates)
{
  MatNullSpace space;
  const Vec   *modes;
  Vec          joined[12];
  PetscInt     count;

  PetscFunctionBeginUser;
  PetscCall(MatNullSpaceCreateRigidBody(coordinates, &space));
  PetscCall(Keep(space));
  if (s->storage == STORAGE_NEST) {
    Mat block;

    PetscCall(MatNestGetSubMat(s->A, 0, 0, &block));
    PetscCall(MatSetNearNullSpace(block, space));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatNullSpaceGetVecs(space, NULL, &count, &modes));
  for (int k = 0; k < 12; k++) PetscCall(Join(s, k < 6 ? modes[k] : NULL, k < 6 ? NULL : modes[k - 6], &joined[k]));
  PetscCall(MatNullSpaceCreate(WORLD, PETSC_FALSE, IS_COMPLEX ? 6 : 12, joined, &space));
  PetscCall(Keep(space));
  PetscCall(MatSetNearNullSpace(s->A, space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveTruss(Storage storage, Hint hint, const char options[], int limit, Stored *s)
{
  const PetscInt first = NODES * Rank() / Ranks(), nodes = NODES * (Rank() + 1) / Ranks() - first;
  PetscReal     *points = Scratch(3 * nodes, sizeof(PetscReal));
  PetscScalar   *values = Scratch(3 * nodes, sizeof(PetscScalar));
  Mat            K, M;
  Vec            coordinates;
  ModelProblem   problem;

  PetscFunctionBeginUser;
  PetscCall(EmptyMatrix(WORLD, 3 * nodes, 3 * NODES, 81, &K));
  if (hint != HINT_NONE) PetscCall(MatSetBlockSize(K, 3));
  for (PetscInt k = 0; k < nodes; k++) PetscCall(AddSprings(K, first + k));
  PetscCall(Assemble(K));
  PetscCall(Combine(0, K, 1, NULL, &M));
  PetscCall(Structure(K, M, 1e-5, &problem));
  PetscCall(RandomRightHandSide(0, &problem));
  PetscCall(Store(&problem, storage, PC_SPLITTING_FORM_ROTATION, s));
  PetscCall(UseSolver(s, options));

  for (PetscInt k = 0; k < 3 * nodes; k++) values[k] = points[k] = Position(first + k / 3, k % 3);
  PetscCall(VecCreateMPIWithArray(WORLD, 3, 3 * nodes, PETSC_DETERMINE, values, &coordinates));
  PetscCall(Keep(coordinates));
  if (hint == HINT_NEAR_NULL_SPACE) PetscCall(AttachRigidBodyModes(s, coordinates));
  if (hint == HINT_COORDINATES) PetscCall(PCSetCoordinates(s->pc, 3, nodes, points));
  PetscCall(ExpectSolves(s, limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectHints(const Stored *s, PetscInt modes)
{
  MatNullSpace space;
  PetscInt     blockSize, count = 0;
  Mat          H;
  PC           pc;

  PetscFunctionBeginUser;
  PetscCall(GetSubPC(s, 0, &pc));
  PetscCall(PCGetOperators(pc, NULL, &H));
  PetscCall(MatGetBlockSize(H, &blockSize));
  PetscCall(MatGetNearNullSpace(H, &space));
  if (space) PetscCall(MatNullSpaceGetVecs(space, NULL, &count, NULL));
  Expect(blockSize == 3 && count >= modes, "the subsystem has the block size %d and %d near-null vectors", (int)blockSize, (int)count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without the rotations, aggregation cannot represent the bending of the truss */
static PetscErrorCode HintsReachGAMG(Storage storage)
{
  int    limit;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(SolveTruss(storage, HINT_BLOCK_SIZE, GAMG " -ksp_gmres_restart 200", ANY_COUNT, &s));
  PetscCall(ExpectHints(&s, 0));
  limit = 2 * Iterations(&s) / 3;
  PetscCall(SolveTruss(storage, HINT_NEAR_NULL_SPACE, GAMG " -ksp_gmres_restart 200", limit, &s));
  PetscCall(ExpectHints(&s, 6));
  PetscCall(SolveTruss(storage, HINT_COORDINATES, GAMG " -ksp_gmres_restart 200", limit, &s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WorksWith(const char options[], Hint hint)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(SolveTruss(STORAGE_AIJ, hint, options, ANY_COUNT, &s));
  if (hint != HINT_NONE) PetscCall(ExpectDescription(&s, "block size 3"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(elasticity)
{
  static const Storage storages[] = {STORAGE_AIJ, STORAGE_HALVES, STORAGE_NEST};

  PetscFunctionBeginUser;
  for (int k = 0; k < (IS_COMPLEX ? 1 : COUNT(storages)); k++)
    TEST(HintsReachGAMG(storages[k]), "block size, near-null space and coordinates reach GAMG: %s", storageNames[storages[k]]);
  TEST_IF(NEEDS_HYPRE, WorksWith(TSCSP PAIRAMG, HINT_NEAR_NULL_SPACE), "paired multigrid works with a near-null space");
  TEST_IF(NEEDS_HYPRE, WorksWith(TSCSP PAIRAMG, HINT_COORDINATES), "paired multigrid works with coordinates");
  TEST_IF(NEEDS_HYPRE, WorksWith(TSCSP " -splitting_pc_type hypre", HINT_COORDINATES), "BoomerAMG works with coordinates");
  TEST(WorksWith(TSCSP " -pc_splitting_factor_limit 0", HINT_NEAR_NULL_SPACE), "the default works with a near-null space");
  TEST(WorksWith(TSCSP " -pc_splitting_factor_limit 0", HINT_NONE), "the default works with no hint");
  PetscFunctionReturn(PETSC_SUCCESS);
}
