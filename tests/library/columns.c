/* KSPMatSolve(): as a block under -ksp_type tscsp, and column by column under PETSc's methods. */
#include "support/solve.h"

#define BLOCK AUTOMATIC

enum {
  SIDE = 10
};

static PetscErrorCode CountSubsolves(Stored *s, int columns, int *count)
{
  PetscEventPerfInfo before, after;

  PetscFunctionBeginUser;
  PetscCall(EventInfo(SUBSOLVE_EVENT, &before));
  PetscCall(ExpectSolvesColumns(s, columns));
  PetscCall(EventInfo(SUBSOLVE_EVENT, &after));
  *count = after.count - before.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The block comes first, so that no earlier solve has introduced the PC to its KSP */
static PetscErrorCode SharesTheSolves(const char options[], int columns, int batches)
{
  int    block, single, iterations;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(UseSolver(&s, options));
  PetscCall(KSPSetUp(s.ksp));
  PetscCall(CountSubsolves(&s, columns, &block));
  iterations = Iterations(&s);
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  Expect(abs(iterations - Iterations(&s)) <= 1 + iterations / 5, "%d iterations for the block, and %d for one vector", iterations, Iterations(&s));
  PetscCall(CountSubsolves(&s, 1, &single));
  Expect(block <= 1.3 * batches * single, "%d subsystem solves for %d columns, and %d for one", block, columns, single);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesEachColumn(const char options[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(UseSolver(&s, options));
  PetscCall(ExpectSolvesTranspose(&s, ANY_COUNT));
  PetscCall(ExpectSolvesColumns(&s, 3));
  PetscCall(PCSetType(s.pc, PCJACOBI));
  PetscCall(KSPSetPCSide(s.ksp, PC_RIGHT));
  PetscCall(KSPSetNormType(s.ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(ExpectSolvesColumns(&s, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectOutcome(Stored *s, Mat B, Mat X, KSPConvergedReason expected, const char words[])
{
  KSPConvergedReason reason;
  PetscErrorCode     outcome;
  const char        *printed;

  PetscFunctionBeginUser;
  PetscCall(CaptureBegin(stderr));
  outcome = KSPMatSolve(s->ksp, B, X);
  PetscCall(CaptureEnd(&printed));
  PetscCall(outcome);
  PetscCall(KSPGetConvergedReason(s->ksp, &reason));
  Expect(reason == expected, "%s instead of %s", KSPConvergedReasons[reason], KSPConvergedReasons[expected]);
  ExpectWords(printed, words);
  Expect(Occurrences(printed, "\n") <= 1, "standard error has \"%s\"", printed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last column is zero, which PETSc's own loop would report as the outcome of all */
static PetscErrorCode ReportsTheWorstColumn(const char options[])
{
  Mat    B, X;
  Vec    last;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(RandomColumns(&s, 3, &B, &X));
  PetscCall(MatDenseGetColumnVec(B, 2, &last));
  PetscCall(VecZeroEntries(last));
  PetscCall(MatDenseRestoreColumnVec(B, 2, &last));
  PetscCall(UseSolver(&s, Format("%s -ksp_max_it 2", options)));
  PetscCall(ExpectOutcome(&s, B, X, KSP_DIVERGED_ITS, ""));
  PetscCall(KSPSetTolerances(s.ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, ANY_COUNT));
  PetscCall(ExpectOutcome(&s, B, X, KSP_CONVERGED_RTOL, "")); /* and not the reason of the solve before */
  PetscCall(UseSolver(&s, Format("%s -ksp_max_it 2 -ksp_converged_maxits", options)));
  PetscCall(ExpectOutcome(&s, B, X, KSP_CONVERGED_ITS, ""));
  PetscCall(UseSolver(&s, Format("%s -ksp_rtol 1e-19", options)));
  PetscCall(ExpectOutcome(&s, B, X, KSP_CONVERGED_RTOL, "")); /* as far as rounding allows */
  PetscCall(UseSolver(&s, Format("%s -ksp_initial_guess_nonzero", options)));
  PetscCall(ExpectOutcome(&s, B, X, KSP_CONVERGED_RTOL, ""));
  Expect(Iterations(&s) == 0, "%d iterations from the solution", Iterations(&s));
  PetscCall(AddEntry(B, 0, 1, NAN));
  PetscCall(ExpectOutcome(&s, B, X, KSP_DIVERGED_NANORINF, ""));
  PetscCall(Refill(&s, 0, 0));
  PetscCall(ExpectOutcome(&s, B, X, KSP_DIVERGED_PC_FAILED, "singular"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailsOnceForAllBatches(void)
{
  const int columns = 20;
  PetscReal norm;
  Mat       B, X;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(RandomColumns(&s, columns, &B, &X));
  PetscCall(AddEntry(B, 0, 1, NAN));
  PetscCall(AddEntry(B, 0, 9, NAN));
  PetscCall(UseSolver(&s, BLOCK " -pc_splitting_factor_limit 0"));
  PetscCall(ExpectOutcome(&s, B, X, KSP_DIVERGED_NANORINF, "NaN"));
  PetscCall(CopyColumn(X, columns - 1, s.z));
  PetscCall(VecNorm(s.z, NORM_1, &norm));
  Expect(!isfinite(norm), "the last column could pass for an answer");
  PetscCall(ExpectSolvesColumns(&s, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepsWithReuse(const char options[])
{
  static const PetscReal frequencies[] = {1, 1.5, 3, 25, 1e5, 1};
  PetscInt               setUps;
  Stored                 s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("eddy", SIDE, &s));
  PetscCall(UseSolver(&s, Format("%s -pc_splitting_reuse", options)));
  for (int k = 0; k < COUNT(frequencies); k++) {
    PetscCall(Refill(&s, 1, frequencies[k]));
    PetscCall(ExpectSolvesColumns(&s, 4));
  }
  PetscCall(PCSplittingGetSetUpCount(s.pc, &setUps));
  Expect(setUps < COUNT(frequencies), "%d set-ups", (int)setUps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScalesAndRestores(const char options[])
{
  PetscReal change;
  Vec       before, after;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(NewVector(s.A, &before));
  PetscCall(NewVector(s.A, &after));
  PetscCall(MatMult(s.A, s.b, before));
  PetscCall(UseSolver(&s, Format("%s -ksp_diagonal_scale -ksp_diagonal_scale_fix", options)));
  for (int repeat = 0; repeat < 2; repeat++) PetscCall(ExpectSolvesColumns(&s, 3));
  PetscCall(MatMult(s.A, s.b, after));
  PetscCall(Distance(after, before, &change));
  Expect(change < 1e-14, "the matrix has changed by %.1e", (double)change);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns are not in the range, so both the right-hand sides and the solutions need the null space taken out */
static PetscErrorCode HeedsTheNullSpace(void)
{
  MatNullSpace constants;
  Mat          B, X;
  Vec          column, basis[2];
  PetscReal    difference;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(StoreSingular(SIDE, &s));
  PetscCall(VecSet(s.problem.f, 1.0 / SIDE));
  PetscCall(Join(&s, s.problem.f, NULL, &basis[0]));
  PetscCall(Join(&s, NULL, s.problem.f, &basis[1]));
  PetscCall(MatNullSpaceCreate(WORLD, PETSC_FALSE, IS_COMPLEX ? 1 : 2, basis, &constants));
  PetscCall(Keep(constants));
  PetscCall(MatSetNullSpace(s.A, constants));
  PetscCall(MatSetTransposeNullSpace(s.A, constants));
  PetscCall(RandomColumns(&s, 2, &B, &X));
  PetscCall(NewVector(s.A, &column));
  PetscCall(UseSolver(&s, BLOCK));
  PetscCall(ExpectOutcome(&s, B, X, KSP_CONVERGED_RTOL, ""));
  for (int c = 0; c < 2; c++) {
    PetscCall(CopyColumn(B, c, s.b));
    PetscCall(CopyColumn(X, c, column));
    PetscCall(MatNullSpaceRemove(constants, s.b));
    PetscCall(ExpectSolves(&s, PROMISED));
    PetscCall(Distance(column, s.z, &difference));
    Expect(difference < 1e-6, "column %d differs from KSPSolve() by %.1e", c, (double)difference);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountCall(PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x, void *calls)
{
  ++*(int *)calls;
  return PETSC_SUCCESS;
}

static PetscErrorCode CallsTheHook(void)
{
  int    calls = 0;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(UseSolver(&s, BLOCK));
  PetscCall(KSPSetPostSolve(s.ksp, CountCall, &calls));
  PetscCall(ExpectSolvesColumns(&s, 3));
  Expect(calls == 3, "%d calls for 3 columns", calls);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCKSP hands a block to KSPMatSolve(), and asks the inner KSP for errors if the outer one has them */
static PetscErrorCode MayEndOnItsLimitWhenNested(void)
{
  Mat    B, X;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(RandomColumns(&s, 2, &B, &X));
  PetscCall(UseSolver(&s, "-ksp_type preonly -pc_type ksp -ksp_error_if_not_converged -ksp_ksp_type tscsp -ksp_ksp_max_it 2 -ksp_ksp_error_if_not_converged"));
  PetscCall(ExpectOutcome(&s, B, X, KSP_CONVERGED_ITS, ""));
  PetscCall(UseSolver(&s, BLOCK " -ksp_max_it 2 -ksp_error_if_not_converged"));
  EXPECT_ERROR(KSPMatSolve(s.ksp, B, X), "not converged|DIVERGED_ITS");
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(columns)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < COUNT(accelerations); k++) TEST(SharesTheSolves(accelerations[k], 8, 1), "%s takes all columns through each solve", accelerations[k]);
  TEST(SharesTheSolves(BLOCK " -pc_splitting_factor_limit 0", 8, 1), "multigrid takes a batch of columns through each solve");
  TEST(SharesTheSolves(BLOCK " -pc_splitting_factor_limit 0", 19, 3), "and more columns in several");
  TEST(FailsOnceForAllBatches(), "a failure in one batch has one message, and marks the columns after it");
  TEST(SharesTheSolves(BLOCK " -ksp_matsolve_batch_size 20", 40, 2), "the user's batch size holds");
  for (int k = 0; k < METHOD_COUNT; k++) TEST(SolvesEachColumn(methods[k].options), "%s: after a transposed solve, and after a change of PC", methods[k].name);
  TEST(SolvesEachColumn(TSCSP " -ksp_pc_side right -pc_splitting_true_residual 0"), "with the KSP left alone");
  TEST(ReportsTheWorstColumn(BLOCK), "the reason is that of the worst column");
  TEST(ReportsTheWorstColumn(BLOCK " -ksp_matsolve_batch_size 2"), "the reason is that of the worst batch");
  TEST(SweepsWithReuse(TSCSP), "a sweep with reuse under GMRES");
  TEST(SweepsWithReuse(BLOCK), "a sweep of blocks with reuse");
  TEST_IF(NEEDS_DIAGONAL_SCALE, ScalesAndRestores(BLOCK), "-ksp_diagonal_scale gives the solution, and the matrix back");
  TEST(HeedsTheNullSpace(), "a null space is taken out of every column");
  TEST(CallsTheHook(), "KSPSetPostSolve() sees every column");
  TEST(MayEndOnItsLimitWhenNested(), "the iteration limit is an error for the outermost KSP alone");
  PetscFunctionReturn(PETSC_SUCCESS);
}
