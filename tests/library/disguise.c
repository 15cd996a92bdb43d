/* Matrices that are symmetric after a scaling or without a border, singular ones and real ones. The splitting itself solves them all. */
#include "support/field.h"

enum {
  SIDE = 16,
  FEW  = 20 /* GMRES iterations with a factored subsystem */
};

static const struct {
  const char *name, *words;
  Field       field;
} disguises[] = {
    {"scaled rows", "scaled", {SIDE, .loss = 1, .dirichlet = PETSC_TRUE, .rowSpread = 2}},
    {"scaled columns", "scaled", {SIDE, .loss = 1, .dirichlet = PETSC_TRUE, .columnSpread = 1}},
    {"voltages", "2 rows or columns scaled", {SIDE, .loss = 1, .voltages = 2}},
    {"multipliers", "border of 2 ", {SIDE, .loss = 1, .dirichlet = PETSC_TRUE, .multipliers = 2}},
    {"a multiplier on a singular core", "border of 1 |singular", {SIDE, .floating = PETSC_TRUE, .multipliers = 1}},
    {"output rows", "border of 3 ", {SIDE, .loss = 1, .dirichlet = PETSC_TRUE, .outputs = 3}},
    {"a wide border", "border of 40 ", {SIDE, .loss = 1, .outputs = 40}},
    {"all at once", "scaled|border of", {SIDE, .loss = 1, .voltages = 1, .multipliers = 1, .outputs = 2, .rowSpread = 1}},
};

static PetscErrorCode IsUnmasked(int k, Storage storage, PCSplittingForm form)
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreField(disguises[k].field, storage, form, &s, &solution));
  for (int way = 0; way < 2; way++) {
    PetscCall(UseSolver(&s, way ? AUTOMATIC SPLIT_ONLY : TSCSP SPLIT_ONLY));
    PetscCall(ExpectAccurate(&s, solution));
    Expect(Iterations(&s) <= (way + 1) * FEW, "%d iterations", Iterations(&s));
    PetscCall(ExpectDescription(&s, disguises[k].words));
    PetscCall(ExpectSolvesTranspose(&s, 3 * FEW));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SuitsOtherWays(int k)
{
  const char *const ways[] = {"-pc_type scsp", "-ksp_type fgmres -pc_type presb", TWO_STEPS, accelerations[0], HAVE_HYPRE ? AUTOMATIC PAIRAMG : AUTOMATIC};
  Vec               solution;
  Stored            s;

  PetscFunctionBeginUser;
  PetscCall(StoreField(disguises[k].field, STORAGE_AIJ, forms[0], &s, &solution));
  for (int way = 0; way < COUNT(ways); way++) {
    PetscCall(UseSolver(&s, ways[way]));
    PetscCall(ExpectAccurate(&s, solution));
  }
  PetscCall(ExpectSolvesColumns(&s, 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeavesRanksEmpty(Partition partition)
{
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(FieldProblem(disguises[COUNT(disguises) - 1].field, &problem));
  PetscCall(Repartition(partition, &problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(ExpectSolvesWith(&s, AUTOMATIC SPLIT_ONLY, 2 * FEW));
  PetscCall(ExpectSolvesWith(&s, TSCSP SPLIT_ONLY " -pc_splitting_factor_limit 0", 2 * FEW));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of the grid hardly see their mirror images in so small a row, so the verdict has to come from that row */
static PetscErrorCode SeesAnAsymmetryInASmallRow(void)
{
  const PetscInt last = SIDE * SIDE;
  ModelProblem   problem;
  Vec            scale;
  Stored         s;

  PetscFunctionBeginUser;
  PetscCall(FieldProblem((Field){SIDE, .loss = 1, .voltages = 1}, &problem));
  PetscCall(NewVector(problem.W, &scale));
  PetscCall(VecSet(scale, 1));
  PetscCall(VecSetValue(scale, last, 1e-9, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(scale));
  PetscCall(VecAssemblyEnd(scale));
  PetscCall(MatDiagonalScale(problem.W, scale, scale));
  PetscCall(MatDiagonalScale(problem.T, scale, scale));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(UseSolver(&s, TSCSP SPLIT_ONLY));
  PetscCall(KSPSetUp(s.ksp));
  PetscCall(ExpectDescription(&s, "1 rows or columns scaled"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factors must not pass through it, or a whole cut of the grid would go to the border */
static PetscErrorCode IsolatesAnOddEntry(void)
{
  const PetscInt row = SIDE * (SIDE / 2) + SIDE / 2;
  ModelProblem   problem;
  Stored         s;

  PetscFunctionBeginUser;
  PetscCall(FieldProblem((Field){SIDE, .loss = 1, .rowSpread = 0.1}, &problem));
  PetscCall(AddEntry(problem.W, row, row - 1, 0.3));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(ExpectSolvesWith(&s, TSCSP SPLIT_ONLY, FEW));
  PetscCall(ExpectDescription(&s, "border of 1 "));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowsNewValues(const char options[])
{
  Vec    solution;
  Stored s, next;

  PetscFunctionBeginUser;
  PetscCall(StoreField(disguises[0].field, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
  for (int k = 0; k < 3; k++) {
    PetscCall(StoreField((Field){SIDE, .loss = 1 + k, .dirichlet = PETSC_TRUE, .rowSpread = 2 - k}, STORAGE_AIJ, forms[0], &next, &solution));
    PetscCall(MatCopy(next.A, s.A, SAME_NONZERO_PATTERN));
    PetscCall(VecCopy(next.b, s.b));
    PetscCall(ExpectAccurate(&s, solution));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesTooWideABorder(void)
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){SIDE, .loss = 1, .rotation = 0.5}, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, TSCSP SPLIT_ONLY));
  PetscCall(ExpectRefused(&s, "not symmetric|border of 51 |Pmat|-pc_splitting_fallback"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a multiplier a floating field has many solutions, and none once its sources do not balance, by however little */
static PetscErrorCode TellsConsistentFromInconsistent(const char options[])
{
  PetscReal norm;
  Vec       solution;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){SIDE, .floating = PETSC_TRUE}, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(ExpectSolvesWith(&s, Format("%s" AMPLE_LIMIT, options), 2 * FEW));
  PetscCall(VecNorm(s.b, NORM_2, &norm));
  PetscCall(VecShift(s.b, 1e-6 * norm / SIDE));
  PetscCall(ExpectRefused(&s, "singular|range|MatSetNullSpace"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M^-1 b is zero for a source in that row alone, which GMRES takes for convergence */
static PetscErrorCode SolvesAroundAnEmptyRow(void)
{
  const PetscInt row = SIDE + 1;
  ModelProblem   problem;
  Stored         s;

  PetscFunctionBeginUser;
  PetscCall(FieldProblem((Field){SIDE, .loss = 1}, &problem));
  for (int part = 0; part < 2; part++) PetscCall(MatZeroRowsColumns(part ? problem.T : problem.W, Rank() == 0, &row, 0, NULL, NULL));
  PetscCall(ReachableRightHandSide(&problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(ExpectSolvesWith(&s, TSCSP SPLIT_ONLY, FEW));
  PetscCall(VecZeroEntries(s.b));
  PetscCall(VecSetValue(s.b, s.rows[0][row], 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(s.b));
  PetscCall(VecAssemblyEnd(s.b));
  PetscCall(ExpectRefused(&s, "singular"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LetsASlowSingularSolveRun(void)
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){SIDE, .floating = PETSC_TRUE}, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(ExpectSolvesWith(&s, "-ksp_type richardson -pc_type pmhss -pc_pmhss_alpha 200 -ksp_rtol 0.2", ANY_COUNT));
  Expect(Iterations(&s) > 200, "%d iterations are not slow", Iterations(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShiftsASymmetricMatrixAsItIs(void)
{
  const char *description;
  Vec         solution;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){SIDE, .loss = 1, .multipliers = 1}, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(UseSolver(&s, "-ksp_type fgmres -pc_type mhss -pc_mhss_alpha 100"));
  PetscCall(KSPSetUp(s.ksp));
  PetscCall(PCSplittingGetDescription(s.pc, &description));
  Expect(!strstr(description, "border"), "the description is %s", description);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesARealMatrix(Field field, const char options[])
{
  PCSplittingLayout layout;
  Vec               solution;
  Stored            s;

  PetscFunctionBeginUser;
  PetscCall(StoreRealField(field, &s, &solution));
  PetscCall(UseSolver(&s, options));
  PetscCall(ExpectAccurate(&s, solution));
  PetscCall(ExpectSolvesTranspose(&s, 2 * FEW));
  PetscCall(PCSplittingGetLayout(s.pc, &layout));
  Expect(layout == (IS_COMPLEX ? PC_SPLITTING_LAYOUT_COMPLEX : PC_SPLITTING_LAYOUT_REAL), "layout %s", PCSplittingLayouts[layout]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Coarsening would make whole levels dense, or else lose the voltages' modes */
static PetscErrorCode KeepsDenseRowsOutOfMultigrid(void)
{
  const char *view;
  Vec         solution;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreField((Field){3 * SIDE, .loss = 1, .voltages = 3}, STORAGE_AIJ, forms[0], &s, &solution));
  PetscCall(ExpectSolvesWith(&s, TSCSP PAIRAMG, FEW));
  PetscCall(ViewText(s.ksp, &view));
  ExpectWords(view, "3 dense rows");
  Expect(NumberAfter(view, "operator complexity") < 3, "operator complexity %g", NumberAfter(view, "operator complexity"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(disguise)
{
  static const char *const ways[] = {TSCSP SPLIT_ONLY, AUTOMATIC SPLIT_ONLY, TSCSP " -pc_splitting_factor_limit 0", AUTOMATIC " -pc_splitting_factor_limit 0"};
  static const Storage     others[] = {STORAGE_GLOBAL_HALVES, STORAGE_NEST, STORAGE_SCATTERED};

  PetscFunctionBeginUser;
  for (int k = 0; k < COUNT(disguises); k++) {
    const Storage storage = IS_COMPLEX ? STORAGE_BAIJ : others[k % COUNT(others)];

    TEST(IsUnmasked(k, STORAGE_AIJ, forms[0]), "%s", disguises[k].name);
    TEST(IsUnmasked(k, storage, forms[IS_COMPLEX ? 0 : 1 + k % 2]), "%s, as %s", disguises[k].name, storageNames[storage]);
    TEST(SuitsOtherWays(k), "%s, under other methods and for a block", disguises[k].name);
  }
  for (Partition p = PARTITION_FIRST_EMPTY; p <= PARTITION_ONE_OWNER && Ranks() > 1; p++) TEST(LeavesRanksEmpty(p), "all at once, %s", partitionNames[p]);
  TEST(SeesAnAsymmetryInASmallRow(), "the verdict on symmetry is the same on any number of ranks");
  TEST(IsolatesAnOddEntry(), "one odd entry among scaled rows makes a border of one");
  TEST(FollowsNewValues(AUTOMATIC SPLIT_ONLY), "new values bring a new scaling, or none");
  TEST(FollowsNewValues(TSCSP " -pc_splitting_reuse"), "the same with reuse");
  TEST(RefusesTooWideABorder(), "without the fallback, a matrix that is unsymmetric throughout is refused");
  TEST(SolvesAroundAnEmptyRow(), "an empty row is solved for a zero source only");
  TEST(LetsASlowSingularSolveRun(), "a singular solve that is merely slow is not called inconsistent");
  TEST(ShiftsASymmetricMatrixAsItIs(), "a method with a shift takes a symmetric matrix as it is");
  TEST_IF(NEEDS_HYPRE, KeepsDenseRowsOutOfMultigrid(), "dense rows in multigrid");
  for (int k = 0; k < COUNT(ways); k++) {
    TEST_IF(k < 2 ? NULL : NEEDS_HYPRE, TellsConsistentFromInconsistent(ways[k]), "a singular system with nothing attached: %s", ways[k]);
    TEST(SolvesARealMatrix((Field){SIDE - k % 2, .dirichlet = PETSC_TRUE}, ways[k]), "a real symmetric matrix of %s size: %s", k % 2 ? "odd" : "even", ways[k]);
    TEST(SolvesARealMatrix((Field){SIDE, .multipliers = 1, .outputs = 2}, ways[k]), "a real matrix with a border: %s", ways[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
