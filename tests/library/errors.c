/* Bad input and wrong combinations: one message with the cause and the cure, the same on all ranks, and never a wrong answer. */
#include "support/solve.h"
#include <petsc/private/pcimpl.h>

enum {
  SIDE = 8,
  LAST = SIDE * SIDE - 1 /* an unknown of the last rank, so that the others must learn of its faults */
};

/* An error that passes through PCSetFromOptions() leaks PETSc's own strings, so it is caught before that */
static PetscErrorCode RefusesOption(PC pc, const char option[], const char words[])
{
  PetscFunctionBeginUser;
  PetscCall(SetOptions(option));
  PetscObjectOptionsBegin((PetscObject)pc);
  EXPECT_ERROR(pc->ops->setfromoptions(pc, PetscOptionsObject), words);
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesAlpha(const char value[], PetscReal number)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", SIDE, &s));
  for (int k = 0; k < METHOD_COUNT - 1; k++) {
    PetscCall(UseSolver(&s, methods[k].options));
    if (value) PetscCall(RefusesOption(s.pc, Format("-pc_%s_alpha %s", methods[k].name, value), "alpha|positive"));
    EXPECT_ERROR(PCSplittingSetAlpha(s.pc, number), "alpha|positive");
    if (strcmp(methods[k].name, "pgsor") == 0) EXPECT_ERROR(PCSplittingSetOmega(s.pc, number), "omega|positive");
  }
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solves(const char model[], const char options[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel(model, 2 * SIDE, &s));
  PetscCall(ExpectSolvesWith(&s, options, 100));
  PetscCall(ExpectMatchesLU(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refuses(const char model[], const char options[], const char words[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel(model, 2 * SIDE, &s));
  PetscCall(UseSolver(&s, options));
  PetscCall(ExpectRefused(&s, words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Diverges(const char model[], const char options[], KSPConvergedReason reason, const char words[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel(model, 2 * SIDE, &s));
  PetscCall(UseSolver(&s, options));
  PetscCall(ExpectDiverges(&s, reason, words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A method that is linear over the reals only, under a Krylov method that is not flexible */
static PetscErrorCode NeedsRealArithmetic(const char options[])
{
  PetscFunctionBeginUser;
  PetscCall(IS_COMPLEX ? Refuses("example2", options, "linear|fgmres") : Solves("example2", options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  FAULT_UNSYMMETRIC_W,
  FAULT_UNSYMMETRIC_T,
  FAULT_UNSYMMETRIC_ACROSS_RANKS,
  FAULT_NAN,
  FAULT_INF,
  FAULT_SINGULAR,
  FAULT_ZERO_ROW,
  FAULT_ZERO_MATRIX,
  FAULT_COUNT
} Fault;

/* The words of the refusal. A few unsymmetric entries are no reason for one: they go into a border. */
static const struct {
  const char *name, *words;
} faults[FAULT_COUNT] = {
    {"an unsymmetric W", NULL},
    {"an unsymmetric T", NULL},
    {"one entry with no mirror image, in a far corner", NULL},
    {"a NaN", "NaN|assembly"},
    {"an Inf", "Inf|assembly"},
    {"a singular system", "singular|MatSetNullSpace"},
    {"a row of zeros", "singular|boundary conditions"},
    {"a matrix of zeros", "singular"},
};

static PetscErrorCode MakeFaulty(Fault fault, ModelProblem *problem)
{
  const PetscInt row = LAST;

  PetscFunctionBeginUser;
  PetscCall(Model("example1", SIDE, 2, problem));
  if (fault <= FAULT_UNSYMMETRIC_T) PetscCall(AddEntry(fault == FAULT_UNSYMMETRIC_W ? problem->W : problem->T, LAST, LAST - 1, 0.5));
  if (fault == FAULT_UNSYMMETRIC_ACROSS_RANKS) PetscCall(AddEntry(problem->W, LAST, 0, 0.5));
  for (int part = 0; part < 2; part++) {
    Mat *A = part ? &problem->T : &problem->W;

    if (fault == FAULT_SINGULAR) PetscCall(GraphLaplacian(SIDE, part, A));
    if (fault == FAULT_ZERO_ROW) PetscCall(MatZeroRowsColumns(*A, Rank() == 0, &row, 0, NULL, NULL));
    if (fault == FAULT_ZERO_MATRIX) PetscCall(MatZeroEntries(*A));
  }
  PetscCall(RandomRightHandSide(0, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reports(Fault fault, const char options[], int layouts)
{
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(MakeFaulty(fault, &problem));
  for (int k = 0; k < layouts; k++) {
    PetscCall(Store(&problem, k ? STORAGE_GLOBAL_HALVES : STORAGE_AIJ, forms[k], &s));
    if (fault == FAULT_NAN || fault == FAULT_INF) PetscCall(AddEntry(s.A, s.rows[1][LAST], s.rows[1][LAST], fault == FAULT_NAN ? NAN : INFINITY));
    PetscCall(UseSolver(&s, Format("%s" AMPLE_LIMIT, options)));
    if (faults[fault].words) PetscCall(ExpectRefused(&s, faults[fault].words));
    else {
      PetscCall(ExpectSolves(&s, 30));
      PetscCall(ExpectDescription(&s, "border"));
      PetscCall(ExpectMatchesLU(&s));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Recovers(const char options[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", SIDE, &s));
  PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
  for (int k = 0; k < 2; k++) {
    PetscCall(k ? Refill(&s, 0, 0) : AddEntry(s.A, s.rows[0][LAST], s.rows[0][LAST], NAN));
    PetscCall(ExpectRefused(&s, k ? "singular" : "NaN"));
    PetscCall(Refill(&s, 1, 2));
    PetscCall(ExpectSolves(&s, ANY_COUNT));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NaNOnTheRightIsNotConverged(const char options[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", SIDE, &s));
  PetscCall(UseSolver(&s, options));
  PetscCall(VecSetValue(s.b, s.rows[0][LAST], NAN, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(s.b));
  PetscCall(VecAssemblyEnd(s.b));
  PetscCall(ExpectDiverges(&s, KSP_DIVERGED_NANORINF, "NaN|right-hand side"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesARealMatrix(PetscInt m)
{
  Stored s = {0};

  PetscFunctionBeginUser;
  PetscCall(GraphLaplacian(m, 1, &s.A));
  PetscCall(MatShift(s.A, 1));
  PetscCall(NewVector(s.A, &s.b));
  PetscCall(NewVector(s.A, &s.z));
  PetscCall(FillWithNoise(0, s.b));
  PetscCall(ExpectSolvesWith(&s, TSCSP, PROMISED));
  PetscCall(ExpectDescription(&s, "layout real"));
  PetscCall(ExpectMatchesLU(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* They are no complex system, so only their mean is split */
static PetscErrorCode SolvesUnequalBlocks(Storage storage)
{
  Mat          block;
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model("example1", SIDE, 2, &problem));
  PetscCall(Store(&problem, storage, PC_SPLITTING_FORM_ROTATION, &s));
  if (storage == STORAGE_NEST) PetscCall(MatNestGetSubMat(s.A, 1, 1, &block));
  PetscCall(storage == STORAGE_NEST ? AddEntry(block, LAST, LAST, 3) : AddEntry(s.A, s.rows[1][LAST], s.rows[1][LAST], 3));
  for (int k = 0; k < 2; k++) {
    PetscCall(ExpectSolvesWith(&s, k ? AUTOMATIC : TSCSP, 2 * PROMISED));
    PetscCall(ExpectDescription(&s, "complex-linear part"));
    if (storage == STORAGE_AIJ) PetscCall(ExpectMatchesLU(&s));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesIndexSets(void)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", SIDE, &s));
  PetscCall(UseSolver(&s, TSCSP));
  PetscCall(PCSplittingSetIS(s.pc, s.parts[0], s.parts[0]));
  PetscCall(ExpectRefused(&s, "index sets|PCSplittingSetIS"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesMatricesOfAnotherSize(void)
{
  static const char *const functions[] = {"PCSplittingSetMatrices", "PCSplittingSetV", "PCSplittingSetSubsystemMatrix"};
  ModelProblem             other;
  Stored                   s;

  PetscFunctionBeginUser;
  PetscCall(Model("example1", SIDE - 1, 2, &other));
  PetscCall(StoreModel("example1", SIDE, &s));
  for (int k = 0; k < COUNT(functions); k++) {
    PetscCall(UseSolver(&s, "-pc_type pmhss"));
    PetscCall(k == 0 ? PCSplittingSetMatrices(s.pc, other.W, other.T) : k == 1 ? PCSplittingSetV(s.pc, other.W) : PCSplittingSetSubsystemMatrix(s.pc, other.W));
    PetscCall(ExpectRefused(&s, "fit|one row|complex unknowns"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the last rank sets a value, so only it knows */
static PetscErrorCode LeaveUnassembled(Mat A)
{
  PetscInt first;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &first, NULL));
  if (Rank() == Ranks() - 1) PetscCall(MatSetValue(A, first, first, 0, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesAnUnassembledOperator(Storage storage, const char options[])
{
  ModelProblem problem;
  Stored       s;
  Mat          pending;

  PetscFunctionBeginUser;
  PetscCall(Model("example1", SIDE, 2, &problem));
  PetscCall(Store(&problem, storage, PC_SPLITTING_FORM_ROTATION, &s));
  pending = s.A;
  if (storage == STORAGE_NEST) PetscCall(MatNestGetSubMat(s.A, 1, 0, &pending));
  PetscCall(UseSolver(&s, options));
  PetscCall(LeaveUnassembled(pending));
  PetscCall(ExpectRefused(&s, "The matrix is not assembled|MatAssemblyEnd"));
  PetscCall(Assemble(pending));
  PetscCall(KSPReset(s.ksp)); /* after an error in the PC's set-up, GMRES would allocate its vectors twice */
  PetscCall(KSPSetOperators(s.ksp, s.A, s.A));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesUnassembledMatrices(void)
{
  static const struct {
    const char *name;
    PetscErrorCode (*set)(PC, Mat);
  } others[] = {{"V", PCSplittingSetV}, {"The subsystem matrix", PCSplittingSetSubsystemMatrix}, {"The discrete gradient", PCSplittingSetDiscreteGradient}};
  ModelProblem other;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model("example1", SIDE, 2, &other));
  PetscCall(StoreModel("example1", SIDE, &s));
  const Mat good = other.T, pending = other.W;

  PetscCall(LeaveUnassembled(pending));
  for (int k = 0; k < 2; k++) {
    PetscCall(UseSolver(&s, TSCSP));
    PetscCall(PCSplittingSetMatrices(s.pc, k ? good : pending, k ? pending : good));
    PetscCall(ExpectRefused(&s, k ? "T is not assembled" : "W is not assembled"));
  }
  for (int k = 0; k < COUNT(others); k++) {
    PetscCall(UseSolver(&s, "-pc_type pmhss"));
    PetscCall(others[k].set(s.pc, pending));
    PetscCall(ExpectRefused(&s, Format("%s is not assembled", others[k].name)));
  }
  PetscCall(UseSolver(&s, TSCSP));
  PetscCall(PCSplittingSetDiscreteGradient(s.pc, good));
  PetscCall(PCSplittingSetInterpolation(s.pc, pending));
  PetscCall(ExpectRefused(&s, "The interpolation is not assembled"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesArguments(void)
{
  PetscReal alpha;
  KSP       inner;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", SIDE, &s));
  PetscCall(UseSolver(&s, TSCSP));
  EXPECT_ERROR(PCSplittingGetSubKSP(s.pc, 2, &inner), "0|1");
  EXPECT_ERROR(PCSplittingGetSubKSP(s.pc, -1, &inner), "0|1");
  PetscCall(UseSolver(&s, "-pc_type jacobi"));
  EXPECT_ERROR(PCSplittingGetAlpha(s.pc, &alpha), "jacobi");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RaisesAnErrorIfAsked(void)
{
  ModelProblem problem;
  const char  *error, *printed;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(MakeFaulty(FAULT_SINGULAR, &problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(UseSolver(&s, TSCSP " -ksp_error_if_not_converged"));
  PetscCall(CaptureBegin(stderr));
  error = MESSAGE_OF(KSPSolve(s.ksp, s.b, s.z));
  PetscCall(CaptureEnd(&printed));
  ExpectWords(error, "singular");
  Expect(!printed[0], "a second message: %s", printed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its values, its state and its flags, whatever the signs and the Dirichlet rows make the PC do with its own copy */
static PetscErrorCode LeavesTheMatrixAlone(Storage storage)
{
  const PetscInt   row = LAST;
  PetscObjectState before, after;
  PetscBool        known, symmetric;
  PetscReal        distance;
  Vec              products[2];
  ModelProblem     problem;
  Stored           s;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", SIDE, 2, &problem));
  PetscCall(MatScale(problem.W, -1));
  for (int part = 0; part < 2; part++) PetscCall(MatZeroRows(part ? problem.T : problem.W, Rank() == 0, &row, 1, NULL, NULL));
  PetscCall(Store(&problem, storage, PC_SPLITTING_FORM_ROTATION, &s));
  for (int k = 0; k < 2; k++) PetscCall(NewVector(s.A, &products[k]));
  PetscCall(MatMult(s.A, s.b, products[0]));
  before = MatrixState(s.A);
  for (int k = 0; k <= METHOD_COUNT; k++) PetscCall(ExpectSolvesWith(&s, k < METHOD_COUNT ? methods[k].options : "-ksp_type tscsp", ANY_COUNT));
  after = MatrixState(s.A);
  PetscCall(MatMult(s.A, s.b, products[1]));
  PetscCall(Distance(products[1], products[0], &distance));
  PetscCall(MatIsSymmetricKnown(s.A, &known, &symmetric));
  Expect(before == after && distance < 1e-15, "the state went from %d to %d, and a product moved by %g", (int)before, (int)after, (double)distance);
  Expect(!known || !symmetric, "the matrix was flagged symmetric");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunCombinations(void)
{
  static const char *const innerCG      = "-splitting_ksp_type cg -splitting_ksp_rtol 1e-1 -splitting_pc_type jacobi";
  static const char *const inflexible[] = {"-pc_type tscsp", "-pc_type tscsp -ksp_pc_side left", "-pc_type tscsp -ksp_type bcgs"};
  static const char *const wave         = "helmholtz -k2 400 -delta 0.5";

  PetscFunctionBeginUser;
  TEST(RefusesAlpha("0", 0), "alpha = 0");
  TEST(RefusesAlpha("-0.5", -0.5), "a negative alpha");
  TEST(RefusesAlpha("1e999", INFINITY), "an infinite alpha");
  TEST(RefusesAlpha(NULL, NAN), "an alpha that is not a number");
  TEST(Refuses("eddy", TSCSP " -ksp_type richardson", "singular|gmres"), "a stationary TSCSP on a singular T");
  TEST(Refuses("eddy", TWO_STEPS " -ksp_type richardson", "singular|gmres"), "a stationary TSCSP on a singular T, at the user's alpha");
  TEST(Refuses("eddy", accelerations[3], "singular|-ksp_"), "the KSP without acceleration on a singular T");
  for (int k = 0; k < METHOD_COUNT; k++) {
    if (methods[k].realLinear) TEST(NeedsRealArithmetic(Format("-pc_type %s", methods[k].name)), "%s under plain GMRES", methods[k].name);
  }
  TEST(NeedsRealArithmetic("-pc_type presb -ksp_type bcgs"), "presb under BiCGStab");
  for (int k = 0; k < COUNT(inflexible); k++)
    TEST(Refuses("example2", Format("%s %s", inflexible[k], innerCG), "nonlinear|fgmres"), "a loose inner CG is refused under %s", inflexible[k]);
  TEST(Solves("example2", Format(AUTOMATIC " %s", innerCG)), "the automatic iteration takes a loose inner CG");
  TEST(Diverges("example2", Format("%s %s", accelerations[2], innerCG), KSP_DIVERGED_ITS, "nonlinear|fgmres"), "a loose inner CG stalls cocg");
  TEST(Refuses("example2", "-ksp_type tscsp -pc_type jacobi", "jacobi|-pc_type"), "the KSP with a stock PC");
  TEST(Refuses("example2", "-ksp_type tscsp -pc_type mhss", "mhss|-pc_type"), "the KSP with a sibling PC");
  TEST(Solves(wave, AUTOMATIC), "an indefinite W is solved by the automatic iteration");
  TEST(Solves(wave, accelerations[0]), "an indefinite W is solved by cg");
  TEST(Solves(wave, accelerations[2]), "an indefinite W is solved by cocg");
  TEST(Diverges(wave, accelerations[1], KSP_DIVERGED_PC_FAILED, "indefinite|gmres"), "an indefinite W is refused by Chebyshev's iteration");
  TEST(Diverges(wave, accelerations[3], KSP_DIVERGED_DTOL, "diverges|definite|gmres"), "an indefinite W makes the stationary iteration diverge");
  TEST(Refuses("example2", "-pc_type pairamg", "-splitting_pc_type"), "the paired multigrid as the outer PC");
  if (!HAVE_HYPRE) TEST(Refuses("example2", TSCSP PAIRAMG, "hypre|gamg"), "the paired multigrid without hypre");
  TEST(Refuses(wave, TSCSP " -ksp_type fgmres -splitting_ksp_type cg -splitting_pc_type jacobi", "subsystem|DIVERGED_INDEFINITE|-splitting_"),
       "a subsystem solve that fails");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunRealTests(void)
{
  PetscFunctionBeginUser;
  TEST(SolvesARealMatrix(5), "a real matrix of an odd size is solved");
  TEST(SolvesARealMatrix(6), "a real matrix that is no complex system is solved");
  TEST(SolvesUnequalBlocks(STORAGE_AIJ), "two W blocks that differ in one entry are solved");
  TEST(SolvesUnequalBlocks(STORAGE_NEST), "two W blocks of a nest that differ in one entry are solved");
  TEST(Refuses("example1", TSCSP " -pc_splitting_layout halves", "layout halves|PCSplittingSetIS"), "a wrong layout");
  TEST(Refuses("example1", TSCSP " -pc_splitting_layout node_halves", "node|-pc_splitting_layout"), "halves of nodes that the matrix does not have");
  TEST(Refuses("example1", TSCSP " -pc_splitting_layout nest", "layout nest|-pc_splitting_layout"), "an impossible layout");
  TEST(Refuses("example1", TSCSP " -pc_splitting_form negated_row", "negated_row|-pc_splitting_form"), "a wrong form");
  TEST(RefusesAnUnassembledOperator(STORAGE_NEST, TSCSP), "a block of a nest that is not assembled");
  TEST(RefusesIndexSets(), "index sets that overlap");
  TEST(LeavesTheMatrixAlone(STORAGE_NEST), "the user's nest is never changed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(errors)
{
  static const char *const solvers[] = {TSCSP, AUTOMATIC, TSCSP " -pc_splitting_factor_limit 0", "-pc_type scsp -ksp_type richardson"};
  const char *const        atOnce    = "-ksp_type tscsp"; /* it factors so small a system as it is, and looks for no border */

  PetscFunctionBeginUser;
  PetscCall(RunCombinations());
  for (Fault fault = 0; fault < FAULT_COUNT; fault++) {
    for (int k = 0; k < COUNT(solvers); k++) TEST(Reports(fault, solvers[k], k ? 1 : FORM_COUNT), "%s: %s", faults[fault].name, solvers[k]);
    if (faults[fault].words) TEST(Reports(fault, atOnce, 1), "%s: %s", faults[fault].name, atOnce);
  }
  for (int k = 0; k < 4; k++) {
    const char *const options = k < 3 ? solvers[k] : atOnce;

    TEST(Recovers(options), "good values after bad ones: %s", options);
    TEST(RefusesAnUnassembledOperator(STORAGE_AIJ, options), "a matrix that is not assembled: %s", options);
    TEST(NaNOnTheRightIsNotConverged(options), "a NaN in the right-hand side: %s", options);
  }
  TEST(RefusesMatricesOfAnotherSize(), "W and T, V or a stand-in of another size");
  TEST(RefusesUnassembledMatrices(), "W, T, V, a stand-in, a gradient or an interpolation that is not assembled");
  TEST(RefusesArguments(), "a subsystem that does not exist, and a getter on another PC");
  TEST(RaisesAnErrorIfAsked(), "-ksp_error_if_not_converged turns the message into an error");
  TEST(LeavesTheMatrixAlone(STORAGE_AIJ), "the user's matrix is never changed");
  if (!IS_COMPLEX) PetscCall(RunRealTests());
  PetscFunctionReturn(PETSC_SUCCESS);
}
