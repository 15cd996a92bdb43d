/* KSPMatSolve() under PETSc's GMRES. */
#include "support/solve.h"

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
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last column is zero, which PETSc's own loop would report as the outcome of all */
static PetscErrorCode ReportsTheWorstColumn(const char options[], PetscBool forgivesRounding)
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
  PetscCall(UseSolver(&s, Format("%s -ksp_rtol 1e-19", options)));
  PetscCall(forgivesRounding ? ExpectOutcome(&s, B, X, KSP_CONVERGED_RTOL, "") : ExpectOutcome(&s, B, X, KSP_DIVERGED_BREAKDOWN, "stagnates|-ksp_rtol"));
  PetscCall(UseSolver(&s, Format("%s -ksp_initial_guess_nonzero", options)));
  PetscCall(ExpectOutcome(&s, B, X, KSP_CONVERGED_RTOL, ""));
  Expect(Iterations(&s) == 0, "%d iterations from the solution", Iterations(&s));
  PetscCall(AddEntry(B, 0, 1, NAN));
  PetscCall(ExpectOutcome(&s, B, X, KSP_DIVERGED_NANORINF, ""));
  PetscCall(Refill(&s, 0, 0));
  PetscCall(ExpectOutcome(&s, B, X, KSP_DIVERGED_PC_FAILED, "singular"));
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

PetscErrorCode RunTests(void)
{
  static const char *const solvers[] = {TSCSP, "-ksp_type tscsp"};

  PetscFunctionBeginUser;
  for (int k = 0; k < METHOD_COUNT; k++) TEST(SharesTheSolves(methods[k].options, 8, 1), "%s takes all columns through each solve", methods[k].name);
  TEST(SharesTheSolves(TSCSP " -pc_splitting_factor_limit 0", 16, 1), "multigrid takes all columns through each solve");
  TEST(SharesTheSolves(TSCSP " -ksp_gmres_restart 3", 4, 1), "with restarts");
  TEST(SharesTheSolves(TSCSP, 40, 2), "very many columns go in batches");
  TEST(SharesTheSolves(TSCSP " -ksp_matsolve_batch_size 40", 40, 1), "the user's batch size holds");
  TEST(SolvesEachColumn(TSCSP), "after a transposed solve, and after a change of PC");
  TEST(SolvesEachColumn(TSCSP " -ksp_pc_side right -pc_splitting_true_residual 0"), "with the KSP left alone");
  for (int k = 0; k < COUNT(solvers); k++) {
    TEST(ReportsTheWorstColumn(solvers[k], (PetscBool)(k == 0)), "the reason is that of the worst column: %s", solvers[k]);
    TEST(SweepsWithReuse(solvers[k]), "a sweep with reuse: %s", solvers[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
