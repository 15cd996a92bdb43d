/* Block size, near-null space and coordinates reach the subsystem solver, and the paired multigrid makes use of them, on vibrating trusses. */
#include "support/identities.h"

typedef enum {
  HINT_NONE,
  HINT_BLOCK_SIZE,
  HINT_NEAR_NULL_SPACE, /* these two come with the block size */
  HINT_COORDINATES
} Hint;

#define GAMG   TSCSP " -splitting_pc_type gamg"
#define CYCLED AUTOMATIC SPLIT_ONLY PAIRAMG

typedef struct {
  PetscInt  width, length; /* in nodes */
  PetscBool isPlane;
  PetscBool isFree;      /* else a wall holds it before its first layer */
  PetscInt  pieceLength; /* if it is cut into pieces */
  PetscBool slides;      /* the first unknown of each node is fixed, which leaves three of the six modes */
  PetscBool cutsNodes, firstRankIsEmpty;
  PetscReal square; /* of the frequency */
  Hint      hint;
  Storage   storage;
} Truss;

static PetscInt Dimension(const Truss *t)
{
  return t->isPlane ? 2 : 3;
}

static PetscInt NodesOfLayer(const Truss *t)
{
  return t->isPlane ? t->width : t->width * t->width;
}

/* The last axis is the long one */
static PetscInt Position(const Truss *t, PetscInt node, PetscInt axis)
{
  return axis == Dimension(t) - 1 ? node / NodesOfLayer(t) : axis == 0 ? node % t->width : node / t->width % t->width;
}

/* A spring joins each node to its 8 or 26 neighbours */
static PetscErrorCode AddSprings(const Truss *t, Mat K, PetscInt node)
{
  const PetscInt d = Dimension(t), piece = t->pieceLength ? t->pieceLength : t->length;

  PetscFunctionBeginUser;
  for (int neighbour = 0; neighbour < (t->isPlane ? 9 : 27); neighbour++) {
    const int      step[3] = {neighbour % 3 - 1, neighbour / 3 % 3 - 1, t->isPlane ? 0 : neighbour / 9 - 1};
    const PetscInt layer = Position(t, node, d - 1), next = layer + step[d - 1];
    PetscInt       other  = next;
    PetscBool      exists = (PetscBool)(next < 0 ? !t->isFree : next < t->length && next / piece == layer / piece);

    for (PetscInt axis = d - 2; axis >= 0; axis--) {
      const PetscInt position = Position(t, node, axis) + step[axis];

      if (position < 0 || position >= t->width) exists = PETSC_FALSE;
      other = other * t->width + position;
    }
    for (PetscInt k = 0; exists && other != node && k < d * d; k++) {
      const int       product   = step[k / d] * step[k % d];
      const PetscReal stiffness = product / PetscSqr((PetscReal)(abs(step[0]) + abs(step[1]) + abs(step[2])));

      PetscCall(MatSetValue(K, d * node + k / d, d * node + k % d, stiffness, ADD_VALUES));
      if (next >= 0 && product) PetscCall(MatSetValue(K, d * node + k / d, d * other + k % d, -stiffness, ADD_VALUES));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt FirstRow(const Truss *t, int rank)
{
  const int      idle  = t->firstRankIsEmpty && Ranks() > 1;
  const PetscInt nodes = NodesOfLayer(t) * t->length * PetscMax(rank - idle, 0) / (Ranks() - idle);

  return Dimension(t) * nodes + (t->cutsNodes && rank > 0 && rank < Ranks());
}

static PetscErrorCode AssembleTruss(const Truss *t, Mat *K)
{
  const PetscInt d = Dimension(t), first = FirstRow(t, Rank()), end = FirstRow(t, Rank() + 1);
  IS             fixed;

  PetscFunctionBeginUser;
  PetscCall(EmptyMatrix(WORLD, end - first, FirstRow(t, Ranks()), 81, K));
  if (t->hint != HINT_NONE) PetscCall(MatSetBlockSize(*K, d));
  for (PetscInt node = PetscCeilInt(first, d); d * node < end; node++) PetscCall(AddSprings(t, *K, node));
  PetscCall(Assemble(*K));
  if (!t->slides) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ISCreateStride(WORLD, (end - first) / d, first, d, &fixed));
  PetscCall(Keep(fixed));
  PetscCall(MatZeroRowsColumnsIS(*K, fixed, 1, NULL, NULL));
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

/* With its solver and its hints */
static PetscErrorCode StoreTruss(Truss t, const char options[], Stored *s)
{
  const PetscInt d = Dimension(&t), first = FirstRow(&t, Rank()), n = FirstRow(&t, Rank() + 1) - first;
  PetscReal     *points = Scratch(n + 1, sizeof(PetscReal));
  PetscScalar   *values = Scratch(n + 1, sizeof(PetscScalar));
  Mat            K, M;
  Vec            coordinates;
  ModelProblem   problem;

  PetscFunctionBeginUser;
  PetscCall(AssembleTruss(&t, &K));
  PetscCall(Combine(0, K, 1, NULL, &M));
  PetscCall(Structure(K, M, t.square, &problem));
  PetscCall(Store(&problem, t.storage, PC_SPLITTING_FORM_ROTATION, s));
  PetscCall(UseSolver(s, options));
  for (PetscInt k = 0; k < n; k++) values[k] = points[k] = Position(&t, (first + k) / d, (first + k) % d);
  if (t.hint == HINT_COORDINATES) PetscCall(PCSetCoordinates(s->pc, d, n / d, points));
  if (t.hint != HINT_NEAR_NULL_SPACE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCreateMPIWithArray(WORLD, d, n, PETSC_DETERMINE, values, &coordinates));
  PetscCall(Keep(coordinates));
  PetscCall(AttachRigidBodyModes(s, coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveTruss(Storage storage, Hint hint, const char options[], int limit, Stored *s)
{
  PetscFunctionBeginUser;
  PetscCall(StoreTruss((Truss){.width = 4, .length = 18, .square = 1e-5, .hint = hint, .storage = storage}, options, s));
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

static PetscErrorCode SolveByGAMG(Truss t)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreTruss(t, GAMG, &s));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(ExpectMatchesLU(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectModes(const Stored *s, int count)
{
  const char *text;

  PetscFunctionBeginUser;
  PetscCall(ViewText(s->ksp, &text));
  ExpectWords(text, count ? Format("every level holds %d near-null vectors", count) : "hierarchy by BoomerAMG");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A free truss has many solutions, so only its residual is judged */
static PetscErrorCode CycleHoldsModes(Truss t, const char options[], int count, int limit)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreTruss(t, options, &s));
  PetscCall(ExpectSolves(&s, limit));
  PetscCall(ExpectModes(&s, count));
  if (t.hint == HINT_NONE) PetscCall(ExpectDescription(&s, Format("block size %d (found in the entries)", (int)Dimension(&t))));
  if (!t.isFree && t.storage == STORAGE_AIJ) PetscCall(ExpectMatchesLU(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SCSP at alpha = 1 is a multiple of the cycle, and so equals its transpose if that does. The truss is large enough to keep its second level on every rank. */
static PetscErrorCode CycleIsSymmetric(void)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreTruss((Truss){.width = 90, .length = 120, .isPlane = PETSC_TRUE, .hint = HINT_COORDINATES}, "-pc_type scsp -pc_scsp_alpha 1" PAIRAMG, &s));
  PetscCall(ExpectTransposeMatches(&s, PETSC_FALSE));
  PetscCall(ExpectColumnsMatch(&s, 5));
  PetscCall(ExpectModes(&s, 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ServesNewValues(Truss t)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreTruss(t, CYCLED, &s));
  PetscCall(ExpectSolves(&s, 20));
  PetscCall(Refill(&s, 1e3, 3e4));
  PetscCall(ExpectSolves(&s, 20));
  PetscCall(ExpectSetUps(&s, 2));
  PetscCall(ExpectModes(&s, 6));
  PetscCall(ExpectMatchesLU(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestCycles(void)
{
  const Truss bar = {.width = 6, .length = 50, .hint = HINT_COORDINATES};
  const struct {
    const char *name, *options;
    Truss       truss;
    int         modes, limit;
  } cases[] = {
      {"a bar, from its coordinates", CYCLED, bar, 6, 18},
      {"a bar, from its near-null space", CYCLED, {6, 50, .hint = HINT_NEAR_NULL_SPACE}, 6, 18},
      {"a bar, under GMRES", TSCSP, bar, 6, 12},
      {"a bar above its first resonance, under GMRES", TSCSP, {6, 50, .square = 1e-4, .hint = HINT_COORDINATES}, 6, 14},
      {"a strip in the plane", CYCLED, {12, 300, .isPlane = PETSC_TRUE, .hint = HINT_COORDINATES}, 3, 22},
      {"a free bar", CYCLED, {6, 50, .isFree = PETSC_TRUE, .hint = HINT_COORDINATES}, 6, 20},
      {"free pieces of one aggregate each", CYCLED, {2, 400, .isFree = PETSC_TRUE, .pieceLength = 2, .hint = HINT_COORDINATES}, 6, 20},
      {"a bar with fixed unknowns, where the modes are dependent", CYCLED, {6, 50, .slides = PETSC_TRUE, .hint = HINT_COORDINATES}, 6, 18},
      {"a bar with no rows on the first rank", CYCLED, {6, 50, .firstRankIsEmpty = PETSC_TRUE, .hint = HINT_COORDINATES}, 6, 18},
      {"a cube, from its block size alone", CYCLED, {10, 10, .hint = HINT_BLOCK_SIZE}, 3, 28},
      {"a cube with no block size", CYCLED, {10, 10, .hint = HINT_NONE}, 3, 28},
      {"a cube with no block size, whose nodes lie on two ranks", CYCLED, {10, 10, .cutsNodes = PETSC_TRUE}, 3, 28},
      {"a square with no block size, whose nodes lie on two ranks", CYCLED, {40, 40, .isPlane = PETSC_TRUE, .cutsNodes = PETSC_TRUE}, 2, 28},
      {"no cube whose coarsening is named", CYCLED " -splitting_pc_pairamg_pairings 3", {10, 10, .cutsNodes = PETSC_TRUE}, 0, 50},
  };

  PetscFunctionBeginUser;
  for (int k = 0; k < COUNT(cases); k++)
    TEST_IF(NEEDS_HYPRE, CycleHoldsModes(cases[k].truss, cases[k].options, cases[k].modes, cases[k].limit), "the cycle holds the modes of %s", cases[k].name);
  if (!IS_COMPLEX)
    TEST_IF(NEEDS_HYPRE, CycleHoldsModes((Truss){6, 50, .hint = HINT_NEAR_NULL_SPACE, .storage = STORAGE_NEST}, TSCSP, 6, 12), "and of a bar in a nest");
  TEST_IF(NEEDS_HYPRE, CycleIsSymmetric(), "a cycle with modes is a fixed symmetric operator");
  TEST_IF(NEEDS_HYPRE, ServesNewValues(bar), "it is built again for new values");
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
  TEST(SolveByGAMG((Truss){5, 5, .cutsNodes = PETSC_TRUE}), "GAMG works with a block size that is found and cuts across ranks");
  TEST(SolveByGAMG((Truss){5, 5, .slides = PETSC_TRUE, .hint = HINT_NEAR_NULL_SPACE}), "GAMG works with Dirichlet rows at the edge of a rank");
  TEST(WorksWith(TSCSP " -pc_splitting_factor_limit 0", HINT_NEAR_NULL_SPACE), "the default works with a near-null space");
  TEST(WorksWith(TSCSP " -pc_splitting_factor_limit 0", HINT_NONE), "the default works with no hint");
  PetscCall(TestCycles());
  PetscFunctionReturn(PETSC_SUCCESS);
}
