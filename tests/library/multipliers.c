/* Multipliers that only pin or tie unknowns are eliminated. The solutions are random, so no constraint has a zero right-hand side. */
#include "support/field.h"
#include "support/identities.h"
#include <complex.h>

enum {
  SIDE   = 12,
  CORNER = SIDE * SIDE - 1,
  NONE   = -1,
  FEW    = 20 /* GMRES iterations with a factored subsystem */
};

typedef enum {
  SHAPE_PINS,      /* on the last line of the grid */
  SHAPE_PERIODIC,  /* in both directions, so that the corners share their ties */
  SHAPE_STAR,      /* the last line follows one unknown */
  SHAPE_CHAIN,     /* through the last two lines, with weights, and pinned at its end */
  SHAPE_TO_FIRST,  /* the last line is tied to the first, which may have Dirichlet rows */
  SHAPE_REDUNDANT, /* periodic, with the tie that closes the cycle of the corners */
  SHAPE_BASE       /* the first unknowns of the body are pinned */
} Shape;

typedef struct {
  Shape  shape;
  int    doubledEvery;            /* 1 for all constraints, 2 for every second, 0 for none */
  Field  field;                   /* the body. It is not scaled itself. */
  double rowSpread, columnSpread; /* decades of a random scaling of the whole, with random phases */
  double size;                    /* of the constraints' entries; zero stands for one */
  int    pins;                    /* of SHAPE_BASE */
} Case;

/* u_slave = weight u_master + g */
typedef struct {
  int    slave, master;
  double weight;
} Tie;

static int ListTies(const Case *c, Tie ties[])
{
  const int last  = SIDE * (SIDE - 1);
  int       count = 0;

  for (int k = 0; k < c->pins; k++) ties[count++] = (Tie){k, NONE, 0};
  for (int k = 0; k < SIDE; k++) {
    if (c->shape == SHAPE_PINS) ties[count++] = (Tie){last + k, NONE, 0};
    if (c->shape == SHAPE_STAR) ties[count++] = (Tie){last + k, SIDE + 1, 1};
    if (c->shape == SHAPE_PERIODIC || c->shape == SHAPE_REDUNDANT || c->shape == SHAPE_TO_FIRST) ties[count++] = (Tie){last + k, k, 1};
    if (c->shape == SHAPE_REDUNDANT || (c->shape == SHAPE_PERIODIC && k > 0)) ties[count++] = (Tie){SIDE * k + SIDE - 1, SIDE * k, 1};
  }
  for (int i = last - SIDE; i <= CORNER && c->shape == SHAPE_CHAIN; i++) ties[count++] = (Tie){i, i < CORNER ? i + 1 : NONE, 1 + 0.2 * Noise(40, i)};
  return count;
}

static PetscBool IsDoubled(const Case *c, int k)
{
  return (PetscBool)(c->doubledEvery && k % c->doubledEvery == 0);
}

static double _Complex Factor(double spread, unsigned seed, PetscInt i)
{
  return spread > 0 ? pow(10, spread * Noise(seed, i)) * cexp(I * PETSC_PI * Noise(seed + 1, i)) : 1;
}

/* From any rank */
static PetscErrorCode Add(const Case *c, const Mat parts[2], PetscInt i, PetscInt j, double _Complex value)
{
  PetscFunctionBeginUser;
  value *= Factor(c->rowSpread, 41, i) * Factor(c->columnSpread, 43, j);
  PetscCall(MatSetValue(parts[0], i, j, creal(value), ADD_VALUES));
  PetscCall(MatSetValue(parts[1], i, j, cimag(value), ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBody(const Case *c, const Mat parts[2], Mat body, double _Complex unit)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(body, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(body, i, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++) PetscCall(Add(c, parts, i, columns[k], unit * PetscRealPart(values[k])));
    PetscCall(MatRestoreRow(body, i, &count, &columns, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second multiplier may be NONE. A Dirichlet row gets no entry. */
static PetscErrorCode AddTie(const Case *c, const Mat parts[2], Tie tie, const PetscInt multipliers[2])
{
  const double size = c->size != 0 ? c->size : 1;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2 && multipliers[k] != NONE; k++) {
    PetscCall(Add(c, parts, multipliers[k], tie.slave, size));
    PetscCall(Add(c, parts, tie.slave, multipliers[k], size));
    if (tie.master != NONE) PetscCall(Add(c, parts, multipliers[k], tie.master, -size * tie.weight));
    if (tie.master >= (c->field.dirichlet ? SIDE : 0)) PetscCall(Add(c, parts, tie.master, multipliers[k], -size * tie.weight));
    for (int other = 0; other < 2 && multipliers[1] != NONE; other++) PetscCall(Add(c, parts, multipliers[k], multipliers[other], k == other ? -size : size));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All first multipliers follow the body, and then all second ones. The ranks have whole blocks of this size. */
static PetscErrorCode Constrain(const Case *c, const ModelProblem *body, PetscInt blockSize, ModelProblem *problem)
{
  Tie      *ties  = Scratch(c->pins + 2 * SIDE, sizeof(Tie));
  const int count = ListTies(c, ties);
  PetscInt  rows, size, own = PETSC_DECIDE;
  Mat       parts[2];

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(body->W, &rows, NULL));
  size = rows + count;
  for (int k = 0; k < count; k++) size += IsDoubled(c, k);
  PetscCall(PetscSplitOwnershipBlock(WORLD, blockSize, &own, &size));
  for (int part = 0; part < 2; part++) PetscCall(EmptyMatrix(WORLD, own, size, 20, &parts[part]));
  for (int part = 0; part < 2; part++) PetscCall(AddBody(c, parts, part ? body->T : body->W, part ? I : 1));
  for (int k = 0, seconds = 0; k < count && Rank() == 0; k++)
    PetscCall(AddTie(c, parts, ties[k], (PetscInt[]){rows + k, IsDoubled(c, k) ? rows + count + seconds++ : NONE}));
  for (int part = 0; part < 2; part++) PetscCall(Assemble(parts[part]));
  PetscCall(FromParts(parts[0], parts[1], problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CaseProblem(Case c, ModelProblem *problem)
{
  ModelProblem body;

  PetscFunctionBeginUser;
  PetscCall(FieldProblem(c.field, &body));
  PetscCall(Constrain(&c, &body, 1, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreCase(Case c, Storage storage, PCSplittingForm form, Stored *s)
{
  ModelProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CaseProblem(c, &problem));
  PetscCall(Store(&problem, storage, form, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a random solution, with the matrix and with its transpose */
static PetscErrorCode ExpectRightBothWays(Stored *s, int limit)
{
  Vec solution;

  PetscFunctionBeginUser;
  PetscCall(NewVector(s->A, &solution));
  PetscCall(FillWithNoise(7, solution));
  PetscCall(MatMultTranspose(s->A, solution, s->b));
  PetscCall(ExpectSolvesTranspose(s, limit));
  PetscCall(ExpectNear(s->z, solution, 1e-6, "the transposed solution"));
  PetscCall(MatMult(s->A, solution, s->b));
  PetscCall(ExpectAccurate(s, solution));
  Expect(Iterations(s) <= limit, "%d iterations", Iterations(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const struct {
  const char *name, *words;
  Case        model;
} cases[] = {
    {"pins", "12 multipliers eliminated: 12 pins and 0 ties, 0 of them doubled", {SHAPE_PINS, 0, .field = {SIDE, .loss = 1}}},
    {"doubled pins on a floating body",
     "24 multipliers eliminated: 12 pins and 0 ties, 12 of them doubled",
     {SHAPE_PINS, 1, .field = {SIDE, .floating = PETSC_TRUE}}},
    {"periodic ties", "35 multipliers eliminated: 0 pins and 23 ties, 12 of them doubled", {SHAPE_PERIODIC, 2, .field = {SIDE, .loss = 1}}},
    {"many slaves of one master", "12 multipliers eliminated: 0 pins and 12 ties", {SHAPE_STAR, 0, .field = {SIDE, .loss = 1}, .size = 100}},
    {"a pinned chain", "36 multipliers eliminated", {SHAPE_CHAIN, 2, .field = {SIDE, .loss = 1}}},
    {"ties to Dirichlet rows", "18 multipliers eliminated|12 Dirichlet rows", {SHAPE_TO_FIRST, 2, .field = {SIDE, .loss = 1, .dirichlet = PETSC_TRUE}}},
    {"scaled rows", "35 multipliers eliminated|scaled", {SHAPE_PERIODIC, 2, .field = {SIDE, .loss = 1}, .rowSpread = 1}},
    {"scaled columns", "36 multipliers eliminated|scaled", {SHAPE_CHAIN, 2, .field = {SIDE, .loss = 1}, .columnSpread = 1}},
    {"a border beside them", "18 multipliers eliminated|border of 2 ", {SHAPE_STAR, 2, .field = {SIDE, .loss = 1, .dirichlet = PETSC_TRUE, .multipliers = 2}}},
};

static PetscErrorCode AreEliminated(int k, Storage storage, PCSplittingForm form)
{
  const char *const ways[] = {TSCSP SPLIT_ONLY " -ksp_pc_side left", TSCSP SPLIT_ONLY " -ksp_pc_side right", AUTOMATIC SPLIT_ONLY};
  const char       *view;
  Stored            s;

  PetscFunctionBeginUser;
  PetscCall(StoreCase(cases[k].model, storage, form, &s));
  for (int way = 0; way < COUNT(ways); way++) {
    PetscCall(UseSolver(&s, ways[way]));
    PetscCall(ExpectRightBothWays(&s, 2 * FEW));
  }
  PetscCall(ViewText(s.ksp, &view));
  ExpectWords(view, cases[k].words);
  Expect(!strstr(view, "border") == !strstr(cases[k].words, "border"), "the view is %s", view);
  PetscCall(ExpectSolvesColumns(&s, 3));
  PetscCall(KSPSetInitialGuessNonzero(s.ksp, PETSC_TRUE));
  PetscCall(ExpectRightBothWays(&s, 2 * FEW));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeaveRanksEmpty(Partition partition)
{
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(CaseProblem((Case){SHAPE_CHAIN, 2, .field = {SIDE, .loss = 1}}, &problem));
  PetscCall(Repartition(partition, &problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(UseSolver(&s, AUTOMATIC SPLIT_ONLY));
  PetscCall(ExpectRightBothWays(&s, 2 * FEW));
  PetscCall(ExpectDescription(&s, "36 multipliers eliminated"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeaveARealMatrix(void)
{
  ModelProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CaseProblem((Case){SHAPE_PERIODIC, 2, .field = {.side = SIDE}}, &problem));
  Stored s = {.A = problem.W, .b = problem.f, .z = problem.g};

  PetscCall(UseSolver(&s, AUTOMATIC SPLIT_ONLY));
  PetscCall(ExpectRightBothWays(&s, FEW));
  PetscCall(ExpectDescription(&s, IS_COMPLEX ? "35 multipliers eliminated" : "35 multipliers eliminated|layout real"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The multipliers of the cycle are not unique, so the residual judges */
static PetscErrorCode LeaveARedundantTie(void)
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreCase((Case){SHAPE_REDUNDANT, 0, .field = {SIDE, .loss = 1}}, STORAGE_AIJ, forms[0], &s));
  PetscCall(RandomVector(&s, 7, &solution));
  PetscCall(MatMult(s.A, solution, s.b));
  PetscCall(ExpectSolvesWith(&s, AUTOMATIC, 2 * FEW));
  PetscCall(ExpectDescription(&s, "23 multipliers eliminated|border of 1 "));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the body differs, or the size of the constraints too. Without the fallback nothing else would solve it. */
static PetscErrorCode ServeAnotherOperator(double size, const char options[])
{
  Stored s, pmat;

  PetscFunctionBeginUser;
  PetscCall(StoreCase((Case){SHAPE_PERIODIC, 2, .field = {SIDE, .loss = 1}}, STORAGE_AIJ, forms[0], &pmat));
  PetscCall(StoreCase((Case){SHAPE_PERIODIC, 2, .field = {SIDE, .shift = -0.1, .loss = 1.5}, .size = size}, STORAGE_AIJ, forms[0], &s));
  PetscCall(UseSolver(&s, options));
  PetscCall(KSPSetOperators(s.ksp, s.A, pmat.A));
  PetscCall(ExpectRightBothWays(&s, size == 1 ? 2 * FEW : ANY_COUNT));
  PetscCall(ExpectDescription(&s, "35 multipliers eliminated"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Neither the residual nor M^-1 r shows whether they hold */
static PetscErrorCode SeeThroughSmallConstraints(void)
{
  Stored s, pmat;
  Vec    solution;

  PetscFunctionBeginUser;
  PetscCall(StoreCase((Case){SHAPE_PINS, 0, .field = {SIDE, .loss = 1}}, STORAGE_AIJ, forms[0], &pmat));
  PetscCall(StoreCase((Case){SHAPE_PINS, 0, .field = {SIDE, .loss = 1}, .size = 1e-4}, STORAGE_AIJ, forms[0], &s));
  PetscCall(RandomVector(&s, 7, &solution));
  PetscCall(MatMult(s.A, solution, s.b));
  PetscCall(UseSolver(&s, TSCSP " -ksp_rtol 1e-4"));
  PetscCall(KSPSetOperators(s.ksp, s.A, pmat.A));
  PetscCall(ExpectAccurate(&s, solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowNewValues(const char options[])
{
  Stored s, next;

  PetscFunctionBeginUser;
  PetscCall(StoreCase((Case){SHAPE_CHAIN, 2, .field = {SIDE, .loss = 1}}, STORAGE_AIJ, forms[0], &s));
  PetscCall(UseSolver(&s, options));
  for (int k = 0; k < 4; k++) {
    PetscCall(StoreCase((Case){SHAPE_CHAIN, 2, .field = {SIDE, .loss = 1 + 0.1 * k}, .size = k < 3 ? 1 : 1e-3}, STORAGE_AIJ, forms[0], &next));
    PetscCall(MatCopy(next.A, s.A, SAME_NONZERO_PATTERN));
    PetscCall(ExpectRightBothWays(&s, ANY_COUNT));
  }
  PetscCall(ExpectDescription(&s, "36 multipliers eliminated"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The basis has to hold the slaves and the multipliers too, or no guess would pass */
static PetscErrorCode LetASweepSpareIterations(double growth)
{
  Stored s, next;

  PetscFunctionBeginUser;
  PetscCall(StoreCase((Case){SHAPE_PERIODIC, 2, .field = {SIDE, .loss = 1}}, STORAGE_AIJ, forms[FORM_COUNT - 1], &s));
  PetscCall(UseSolver(&s, AUTOMATIC SPLIT_ONLY " -pc_splitting_reuse"));
  /* New constraints call for a probe, and so small a solver would sooner be renewed */
  PetscCall(KSPSetReusePreconditioner(s.ksp, (PetscBool)(growth != 0)));
  for (int k = 0; k < 8; k++) {
    PetscCall(StoreCase((Case){SHAPE_PERIODIC, 2, .field = {SIDE, .loss = 1 + 0.002 * k}, .size = 1 + growth * k}, STORAGE_AIJ, forms[FORM_COUNT - 1], &next));
    PetscCall(MatCopy(next.A, s.A, SAME_NONZERO_PATTERN));
    PetscCall(ExpectSolves(&s, 2 * FEW));
  }
  Expect(Iterations(&s) == 0, "%d iterations", Iterations(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum {
  WIDTH = 20 /* of a plane truss, in nodes. Multigrid takes it for large. */
};

static PetscErrorCode AssembleTruss(ModelProblem *truss)
{
  Mat K, M;

  PetscFunctionBeginUser;
  PetscCall(EmptyMatrix(WORLD, PETSC_DECIDE, 2 * WIDTH * WIDTH, 18, &K));
  for (int node = 0; node < WIDTH * WIDTH; node++) {
    for (int neighbour = 0; neighbour < 9; neighbour++) {
      const int step[2] = {neighbour % 3 - 1, neighbour / 3 - 1}, x = node % WIDTH + step[0], y = node / WIDTH + step[1];

      for (int k = 0; k < 4 && x >= 0 && x < WIDTH && y >= 0 && y < WIDTH; k++) {
        const int stiffness = step[k / 2] * step[k % 2];

        PetscCall(AddPendingEntry(K, 2 * node + k / 2, 2 * node + k % 2, stiffness));
        PetscCall(AddPendingEntry(K, 2 * node + k / 2, 2 * (WIDTH * y + x) + k % 2, -stiffness));
      }
    }
  }
  PetscCall(Assemble(K));
  PetscCall(Combine(0, K, 1, NULL, &M));
  PetscCall(Structure(K, M, 1e-5, truss));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coordinates are those of the nodes alone. They need whole nodes on each rank. */
static PetscErrorCode KeepTheNodesOfABody(int pins, PetscBool hasCoordinates)
{
  PetscReal(*points)[2] = Scratch((size_t)WIDTH * WIDTH, sizeof(*points));
  PetscInt     first, end, count = 0;
  ModelProblem truss, problem;
  const char  *view;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(AssembleTruss(&truss));
  PetscCall(Constrain(&(Case){SHAPE_BASE, .pins = pins}, &truss, hasCoordinates ? 2 : 1, &problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(UseSolver(&s, AUTOMATIC SPLIT_ONLY PAIRAMG));
  PetscCall(MatGetOwnershipRange(problem.W, &first, &end));
  for (PetscInt node = first / 2; node < PetscMin(end / 2, WIDTH * WIDTH); node++, count++) {
    const PetscInt line = node / WIDTH;

    points[count][0] = node % WIDTH;
    points[count][1] = line;
  }
  if (hasCoordinates) PetscCall(PCSetCoordinates(s.pc, 2, count, *points));
  PetscCall(ExpectRightBothWays(&s, 5 * FEW));
  PetscCall(ViewText(s.ksp, &view));
  ExpectWords(view, Format("%d multipliers eliminated|block size 2 (found|holds %d near-null", pins, hasCoordinates ? 3 : 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ties leave the constants a null space */
static PetscErrorCode KeepAnAttachedNullSpace(void)
{
  ModelProblem problem;
  MatNullSpace space;
  PetscInt     first, end;
  Vec          constant, vectors[2];
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(CaseProblem((Case){SHAPE_PERIODIC, 0, .field = {SIDE, .floating = PETSC_TRUE}}, &problem));
  PetscCall(ReachableRightHandSide(&problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(NewVector(problem.W, &constant));
  PetscCall(VecGetOwnershipRange(constant, &first, &end));
  for (PetscInt i = first; i < end; i++) PetscCall(VecSetValue(constant, i, i <= CORNER ? 1.0 / SIDE : 0, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(constant));
  PetscCall(VecAssemblyEnd(constant));
  for (int k = 0; k < 2; k++) PetscCall(Join(&s, k ? NULL : constant, k ? constant : NULL, &vectors[k]));
  PetscCall(MatNullSpaceCreate(WORLD, PETSC_FALSE, IS_COMPLEX ? 1 : 2, vectors, &space));
  PetscCall(Keep(space));
  PetscCall(MatSetNullSpace(s.A, space));
  PetscCall(ExpectSolvesWith(&s, AUTOMATIC SPLIT_ONLY, FEW));
  PetscCall(ExpectDescription(&s, "23 multipliers eliminated|null space of dimension 1"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(multipliers)
{
  static const Storage others[] = {STORAGE_GLOBAL_HALVES, STORAGE_NEST, STORAGE_SCATTERED, STORAGE_AIJ};

  PetscFunctionBeginUser;
  for (int k = 0; k < COUNT(cases); k++) {
    const Storage storage = IS_COMPLEX ? STORAGE_AIJ : others[k % COUNT(others)];

    TEST(AreEliminated(k, storage, forms[k % FORM_COUNT]), "%s, as %s", cases[k].name, storageNames[storage]);
  }
  for (Partition p = PARTITION_FIRST_EMPTY; p <= PARTITION_ONE_OWNER && Ranks() > 1; p++) TEST(LeaveRanksEmpty(p), "a chain, %s", partitionNames[p]);
  TEST(LeaveARealMatrix(), "a real matrix");
  TEST(LeaveARedundantTie(), "a redundant tie goes to the border, and the others are eliminated");
  TEST(ServeAnotherOperator(1, AUTOMATIC SPLIT_ONLY), "a Pmat with the same constraints");
  TEST(ServeAnotherOperator(-3, AUTOMATIC SPLIT_ONLY), "a Pmat whose constraints have another size");
  TEST(ServeAnotherOperator(0.3, TSCSP SPLIT_ONLY), "the same under GMRES");
  TEST(SeeThroughSmallConstraints(), "constraints that are far smaller than the Pmat's hide no error");
  TEST(FollowNewValues(AUTOMATIC SPLIT_ONLY), "new values, of the body and of the constraints");
  TEST(FollowNewValues(AUTOMATIC SPLIT_ONLY " -pc_splitting_reuse"), "the same with reuse");
  TEST(LetASweepSpareIterations(0), "a sweep with ties soon needs no iteration");
  TEST(LetASweepSpareIterations(0.01), "nor does one whose constraints change by a factor");
  TEST_IF(NEEDS_HYPRE, KeepTheNodesOfABody(2 * WIDTH + 1, PETSC_FALSE), "the block size is found before an odd number of multipliers");
  TEST_IF(NEEDS_HYPRE, KeepTheNodesOfABody(2 * WIDTH, PETSC_TRUE), "the coordinates of the body give its rotation");
  TEST(KeepAnAttachedNullSpace(), "an attached null space");
  PetscFunctionReturn(PETSC_SUCCESS);
}
