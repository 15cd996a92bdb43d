/* When a solve may stop: whatever the scale of its rows, and where rounding keeps it from the tolerance. */
#include "support/newton.h"
#include "support/solve.h"

enum {
  SIDE   = 9,
  TRIALS = 9
};

typedef enum {
  ROWS_CLEARED,
  COLUMNS_CLEARED_TOO,
  PENALTY,
  CONVENTION_COUNT
} Convention;

/* Fixes one side of the grid at the values of the right-hand side, with this diagonal */
static PetscErrorCode FixSide(Convention convention, PetscReal diagonal, Stored *s)
{
  const int scalars = IS_COMPLEX ? 1 : 2;
  PetscInt  start, end, count = 0, *rows;
  Vec       values;

  PetscFunctionBeginUser;
  PetscCall(RandomVector(s, 7, &values));
  PetscCall(MatGetOwnershipRange(s->A, &start, &end));
  rows = Scratch(end - start, sizeof(PetscInt));
  for (PetscInt i = start; i < end; i++) {
    if (i / scalars % SIDE == 0) rows[count++] = i;
  }
  if (convention == ROWS_CLEARED) PetscCall(MatZeroRows(s->A, count, rows, diagonal, values, s->b));
  if (convention == COLUMNS_CLEARED_TOO) PetscCall(MatZeroRowsColumns(s->A, count, rows, diagonal, values, s->b));
  for (PetscInt k = 0; convention == PENALTY && k < count; k++) {
    PetscScalar value;

    PetscCall(VecGetValues(values, 1, &rows[k], &value));
    PetscCall(MatSetValue(s->A, rows[k], rows[k], diagonal, INSERT_VALUES));
    PetscCall(VecSetValue(s->b, rows[k], diagonal * value, INSERT_VALUES));
  }
  PetscCall(Assemble(s->A));
  PetscCall(VecAssemblyBegin(s->b));
  PetscCall(VecAssemblyEnd(s->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a zero load the Dirichlet values alone drive the system */
static PetscErrorCode StoreScaled(Convention convention, PetscReal whole, PetscReal load, PetscReal diagonal, Stored *s)
{
  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", SIDE, s));
  PetscCall(MatScale(s->A, whole));
  PetscCall(VecScale(s->b, whole * load));
  PetscCall(FixSide(convention, diagonal, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first trials take the extremes. A penalty stands for a fixed value only where it dwarfs its row. */
static PetscErrorCode IsRightAtEveryScale(const char options[], PetscReal load, unsigned seed)
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreScaled(COLUMNS_CLEARED_TOO, 1, load, 1, &s));
  PetscCall(SolveDirectly(&s, s.b, &solution));
  for (int trial = 0; trial < TRIALS; trial++) {
    const Convention convention = (Convention)((trial + seed) % CONVENTION_COUNT);
    const double     whole = trial < 6 ? 60 * (trial % 2) - 30 : 30 * Noise(seed, trial), rows = trial < 6 ? -whole : 30 * Noise(seed + 100, trial);

    PetscCall(StoreScaled(convention, pow(10, whole), load, pow(10, convention == PENALTY ? whole + 25 + rows / 6 : rows), &s));
    PetscCall(UseSolver(&s, options));
    Note("convention %d, exponents %.1f and %.1f", (int)convention, whole, rows);
    PetscCall(ExpectAccurate(&s, solution));
    PetscCall(Release(s.ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No Dirichlet rows here: a few unknowns are in other units, and their rows fill the right-hand side */
static PetscErrorCode StoreInMixedUnits(Stored *s)
{
  PetscInt start, end;
  Vec      units;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", SIDE, s));
  PetscCall(NewVector(s->A, &units));
  PetscCall(VecGetOwnershipRange(units, &start, &end));
  for (PetscInt i = start; i < end; i++) PetscCall(VecSetValue(units, i, i < 2 * SIDE ? 1e8 : 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(units));
  PetscCall(VecAssemblyEnd(units));
  PetscCall(MatDiagonalScale(s->A, units, units));
  PetscCall(VecPointwiseMult(s->b, s->b, units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solve takes several rounds, which must leave nothing in the KSP that would mislead it with another PC */
static PetscErrorCode IsRightInMixedUnits(const char options[])
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreInMixedUnits(&s));
  PetscCall(SolveDirectly(&s, s.b, &solution));
  PetscCall(UseSolver(&s, options));
  PetscCall(ExpectAccurate(&s, solution));
  if (strstr(options, "-ksp_type tscsp")) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCSetType(s.pc, PCREDUNDANT));
  PetscCall(ExpectAccurate(&s, solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The guess is wrong in penalty rows, so the first residual is huge, and its fall says nothing of the other rows */
static PetscErrorCode IsRightFromAGuess(const char options[], PetscBool zeroSource)
{
  PetscReal error, start;
  Vec       solution;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreScaled(PENALTY, 1, 1, 1e30, &s));
  PetscCall(zeroSource ? VecZeroEntries(s.b) : FillWithNoise(1, s.b));
  PetscCall(SolveDirectly(&s, s.b, &solution));
  PetscCall(RandomVector(&s, 3, &s.z));
  PetscCall(VecNorm(s.z, NORM_2, &start));
  PetscCall(UseSolver(&s, Format("%s -ksp_initial_guess_nonzero", options)));
  PetscCall(KSPSolve(s.ksp, s.b, s.z));
  PetscCall(VecAXPY(s.z, -1, solution));
  PetscCall(VecNorm(s.z, NORM_2, &error));
  Expect(Reason(&s) > 0 && error <= 1e-6 * start, "%s with %.1e of the first error", KSPConvergedReasons[Reason(&s)], (double)(error / start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The whole solution is below the absolute tolerance, and the right-hand side is not */
static PetscErrorCode AppliesAtolToTheTrueResidual(const char options[])
{
  PetscReal residual;
  Vec       r;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", SIDE, &s));
  PetscCall(MatScale(s.A, 1e11));
  PetscCall(NewVector(s.A, &r));
  PetscCall(UseSolver(&s, Format("%s -ksp_atol 1e-5", options)));
  PetscCall(KSPSolve(s.ksp, s.b, s.z));
  PetscCall(MatResidual(s.A, s.b, s.z, r));
  PetscCall(VecNorm(r, NORM_2, &residual));
  Expect(Reason(&s) == KSP_CONVERGED_ATOL && residual <= 1e-5, "%s at a residual of %.1e", KSPConvergedReasons[Reason(&s)], (double)residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsRightBesideUnitRows(const char options[])
{
  Vec    solution;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreScaled(COLUMNS_CLEARED_TOO, 1e-11, 0, 1, &s));
  PetscCall(SolveDirectly(&s, s.b, &solution));
  PetscCall(UseSolver(&s, options));
  PetscCall(ExpectAccurate(&s, solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* LSQR is far too slow for this system, so it must end at the limit, whatever its own test says */
static PetscErrorCode LSQREndsAtTheLimit(void)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreScaled(COLUMNS_CLEARED_TOO, 1e-11, 0, 1, &s));
  PetscCall(UseSolver(&s, TSCSP SPLIT_ONLY " -ksp_type lsqr"));
  PetscCall(KSPSolve(s.ksp, s.b, s.z));
  Expect(Reason(&s) == KSP_DIVERGED_ITS && Iterations(&s) == ANY_COUNT, "%s after %d iterations", KSPConvergedReasons[Reason(&s)], Iterations(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StopAtThree(PETSC_UNUSED KSP ksp, PetscInt step, PETSC_UNUSED PetscReal norm, KSPConvergedReason *reason, PETSC_UNUSED void *context)
{
  *reason = step == 3 ? KSP_DIVERGED_DTOL : KSP_CONVERGED_ITERATING;
  return PETSC_SUCCESS;
}

/* An old subsystem solver is not to blame where the user's own test ends the solve */
static PetscErrorCode KeepsTheIterateOfAnAbortedSolve(const char options[])
{
  PetscReal error;
  Vec       solution;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", SIDE, &s));
  PetscCall(Refill(&s, 1.01, 1));
  PetscCall(SolveDirectly(&s, s.b, &solution));
  PetscCall(Refill(&s, 1, 1));
  PetscCall(ExpectSolvesWith(&s, Format("%s -pc_splitting_reuse", options), ANY_COUNT));
  PetscCall(Refill(&s, 1.01, 1));
  PetscCall(KSPSetConvergenceTest(s.ksp, StopAtThree, NULL, NULL));
  PetscCall(KSPSolve(s.ksp, s.b, s.z));
  PetscCall(Distance(s.z, solution, &error));
  Expect(Reason(&s) == KSP_DIVERGED_DTOL && error < 0.1, "%s, error %.1e", KSPConvergedReasons[Reason(&s)], (double)error);
  PetscCall(ExpectSetUps(&s, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No vector has such a residual. The solve ends as converged once it is as good as LU's. */
static PetscErrorCode EndsAtRounding(const char options[])
{
  PetscReal error;
  Vec       solution;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", SIDE, &s));
  PetscCall(SolveDirectly(&s, s.b, &solution));
  PetscCall(UseSolver(&s, Format("%s -ksp_rtol 1e-19", options)));
  PetscCall(KSPSolve(s.ksp, s.b, s.z));
  PetscCall(Distance(s.z, solution, &error));
  Expect(Reason(&s) == KSP_CONVERGED_RTOL && error < 1e-13, "%s after %d iterations, error %.1e", KSPConvergedReasons[Reason(&s)], Iterations(&s),
         (double)error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solution that grows along the null space makes any residual look like rounding */
static PetscErrorCode IsNotFooledByASingularSystem(const char options[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreSingular(SIDE, &s));
  PetscCall(UseSolver(&s, Format("%s -ksp_max_it 100", options)));
  PetscCall(CaptureBegin(stderr));
  PetscCall(KSPSolve(s.ksp, s.b, s.z));
  PetscCall(CaptureEnd(&(const char *){NULL}));
  Expect(Reason(&s) < 0, "%s on a system that has no solution", KSPConvergedReasons[Reason(&s)]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Differencing leaves the product with about eight digits */
static PetscErrorCode SolvesWithADifferencedOperator(const char options[])
{
  SNESConvergedReason reason;
  PetscReal           error;
  SNES                snes;
  Vec                 solution;
  Stored              s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 2 * SIDE, &s));
  PetscCall(SolveDirectly(&s, s.b, &solution));
  PetscCall(RandomVector(&s, 3, &s.z));
  PetscCall(SetOptions(Format("%s -snes_mf_operator -snes_rtol 1e-10", options)));
  PetscCall(LinearSNES(s.A, &snes));
  PetscCall(SNESSolve(snes, s.b, s.z));
  PetscCall(SNESGetConvergedReason(snes, &reason));
  PetscCall(Distance(s.z, solution, &error));
  Expect(reason > 0 && error < 1e-7, "%s, error %.1e", SNESConvergedReasons[reason], (double)error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The end of the budget for an old subsystem solver is not the user's limit */
static PetscErrorCode GoesOnAfterTheReuseBudget(const char options[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("eddy", SIDE, &s));
  PetscCall(ExpectSolvesWith(&s, Format("%s -pc_splitting_reuse -ksp_converged_maxits", options), ANY_COUNT));
  PetscCall(Refill(&s, 1, 1e6));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(ExpectSetUps(&s, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The PC has seen Dirichlet rows with another diagonal than the operator has */
static PetscErrorCode FollowsTheOperatorsDiagonal(const char options[], PetscBool lagged)
{
  Vec    solution;
  Stored s, other;

  PetscFunctionBeginUser;
  for (Convention convention = ROWS_CLEARED; convention < PENALTY; convention++) {
    PetscCall(StoreScaled(convention, 1, 1, 1, &other));
    PetscCall(StoreScaled(convention, 1, 1, convention ? -300 : 1e-4, &s));
    PetscCall(SolveDirectly(&s, s.b, &solution));
    PetscCall(ExpectSolvesWith(&other, options, ANY_COUNT));
    s.ksp = other.ksp;
    PetscCall(KSPSetReusePreconditioner(s.ksp, lagged));
    PetscCall(KSPSetOperators(s.ksp, s.A, lagged ? s.A : other.A));
    PetscCall(ExpectAccurate(&s, solution));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(stopping)
{
  static const char *const usual[] = {
      TSCSP, "-ksp_type fgmres -pc_type presb", "-ksp_type bcgs -pc_type tscsp", "-ksp_type tscsp", AUTOMATIC, "-ksp_type tscsp -ksp_tscsp_acceleration cocg"};

  PetscFunctionBeginUser;
  for (int k = 0; k < WAY_COUNT; k++) {
    TEST(IsRightAtEveryScale(WayOfSolving(k), 0, 40 + k), "scales from 1e-30 to 1e30, with no load: %s", WayOfSolving(k));
    TEST(IsRightAtEveryScale(WayOfSolving(k), 1, k), "scales from 1e-30 to 1e30: %s", WayOfSolving(k));
    TEST(EndsAtRounding(WayOfSolving(k)), "a tolerance below rounding: %s", WayOfSolving(k));
  }
  for (int k = 0; k < COUNT(usual); k++) {
    TEST(IsRightAtEveryScale(Format("%s -pc_splitting_factor_limit 0", usual[k]), k % 2, 20 + k), "scales from 1e-30 to 1e30, multigrid: %s", usual[k]);
    TEST(IsRightInMixedUnits(usual[k]), "unknowns in mixed units: %s", usual[k]);
    TEST(IsRightFromAGuess(usual[k], PETSC_TRUE), "a guess and a zero right-hand side: %s", usual[k]);
    TEST(IsRightFromAGuess(usual[k], PETSC_FALSE), "a guess that is wrong in penalty rows: %s", usual[k]);
    TEST(IsRightFromAGuess(Format("%s -ksp_converged_use_initial_residual_norm", usual[k]), PETSC_FALSE), "relative to the first residual: %s", usual[k]);
    TEST(AppliesAtolToTheTrueResidual(usual[k]), "-ksp_atol in large units: %s", usual[k]);
    TEST(KeepsTheIterateOfAnAbortedSolve(usual[k]), "reuse, and a test of the user's that gives up: %s", usual[k]);
    TEST(IsNotFooledByASingularSystem(usual[k]), "a system without a solution: %s", usual[k]);
    TEST(SolvesWithADifferencedOperator(Format("%s -ksp_rtol 1e-8", usual[k])), "-snes_mf_operator at 1e-8: %s", usual[k]);
    TEST(SolvesWithADifferencedOperator(Format("%s -ksp_rtol 1e-11", usual[k])), "-snes_mf_operator at 1e-11: %s", usual[k]);
    TEST(GoesOnAfterTheReuseBudget(usual[k]), "reuse with -ksp_converged_maxits: %s", usual[k]);
  }
  TEST(IsRightInMixedUnits("-ksp_type richardson -pc_type tscsp -pc_tscsp_alpha 0.5"), "unknowns in mixed units: the published iteration");
  TEST(IsRightBesideUnitRows(TSCSP " -ksp_type chebyshev"), "KSPCHEBYSHEV gets its estimate of the spectrum");
  TEST(IsRightBesideUnitRows(TSCSP " -ksp_type gcr"), "GCR beside unit rows");
  TEST(LSQREndsAtTheLimit(), "LSQR's own test does not decide");
  for (int k = METHOD_COUNT; k < WAY_COUNT; k++) {
    TEST(FollowsTheOperatorsDiagonal(WayOfSolving(k), PETSC_FALSE), "another Dirichlet diagonal in the Pmat: %s", WayOfSolving(k));
    TEST(FollowsTheOperatorsDiagonal(WayOfSolving(k), PETSC_TRUE), "another Dirichlet diagonal in a lagged PC: %s", WayOfSolving(k));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
