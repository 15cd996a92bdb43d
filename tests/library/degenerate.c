/* Systems at the edge of the theory: a missing part, extreme scales, a null space, an indefinite W. */
#include "support/solve.h"

enum {
  SIDE = 8
};

static PetscErrorCode ExpectEveryMethodSolves(Stored *s)
{
  PetscFunctionBeginUser;
  PetscCall(ExpectSolvesWith(s, TSCSP CHOLESKY, PROMISED));
  for (int k = 0; k < METHOD_COUNT; k++) PetscCall(ExpectSolvesWith(s, methods[k].options, ANY_COUNT));
  for (int k = 0; k < 3; k++) PetscCall(ExpectSolvesWith(s, accelerations[k], ANY_COUNT));
  PetscCall(ExpectSolvesWith(s, "-ksp_type tscsp", ANY_COUNT));
  PetscCall(ExpectSolvesWith(s, AUTOMATIC, ANY_COUNT));
  PetscCall(ExpectSolvesWith(s, TSCSP " -pc_splitting_factor_limit 0", ANY_COUNT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSolvedAnyhow(const ModelProblem *problem)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StorePlainly(problem, &s));
  PetscCall(ExpectEveryMethodSolves(&s));
  for (int k = 1; k < FORM_COUNT; k++) {
    PetscCall(Store(problem, k == 1 ? STORAGE_HALVES : STORAGE_NEST, forms[k], &s));
    PetscCall(ExpectSolvesWith(&s, TSCSP CHOLESKY, PROMISED));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One part is a Laplacian, and the other has this many entries on its diagonal */
static PetscErrorCode SolvesWithASparsePart(PetscBool sparseW, int entries)
{
  ModelProblem problem;
  Mat          sparse;

  PetscFunctionBeginUser;
  PetscCall(Model("example1", SIDE, 2, &problem));
  PetscCall(EmptyMatrix(WORLD, PETSC_DECIDE, SIDE * SIDE, 1, &sparse));
  PetscCall(Assemble(sparse));
  for (int k = 0; k < entries; k++) PetscCall(AddEntry(sparse, 20 + k, 20 + k, 5));
  PetscCall(sparseW ? FromParts(sparse, problem.T, &problem) : FromParts(problem.W, sparse, &problem));
  PetscCall(ExpectSolvedAnyhow(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesWithStoredZeros(PetscBool zeroW)
{
  ModelProblem problem;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", SIDE, 2, &problem));
  PetscCall(MatZeroEntries(zeroW ? problem.W : problem.T));
  PetscCall(ExpectSolvedAnyhow(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IgnoresTheScale(const char options[])
{
  int    unscaled;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
  unscaled = Iterations(&s);
  for (int k = 0; k < 2; k++) {
    PetscCall(Refill(&s, k ? 1e14 : 1e-14, k ? 1e14 : 1e-14));
    PetscCall(ExpectSolvesWith(&s, options, unscaled + 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesWithOnePartScaled(void)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  for (int k = 0; k < 4; k++) {
    const PetscReal scale = k % 2 ? 1e14 : -1e-14;

    PetscCall(Refill(&s, k < 2 ? scale : 1, k < 2 ? 1 : scale));
    PetscCall(ExpectSolvesWith(&s, TSCSP CHOLESKY, PROMISED));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesDiagonal(PetscInt n, PetscReal w, PetscReal t)
{
  Mat          parts[2];
  ModelProblem problem;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    PetscCall(EmptyMatrix(WORLD, PETSC_DECIDE, n, 1, &parts[k]));
    for (PetscInt i = 0; i < n; i++) PetscCall(AddEntry(parts[k], i, i, k ? t * (n - i) : w * (i + 1)));
  }
  PetscCall(FromParts(parts[0], parts[1], &problem));
  PetscCall(ExpectSolvedAnyhow(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesAnEmptySystem(const char options[])
{
  Mat    B, X;
  Stored s = {0};

  PetscFunctionBeginUser;
  PetscCall(EmptyMatrix(WORLD, 0, 0, 1, &s.A));
  PetscCall(Assemble(s.A));
  PetscCall(NewVector(s.A, &s.b));
  PetscCall(NewVector(s.A, &s.z));
  PetscCall(MatCreateDense(WORLD, 0, PETSC_DECIDE, 0, 2, NULL, &B));
  PetscCall(Keep(B));
  PetscCall(Assemble(B));
  PetscCall(MatDuplicate(B, MAT_COPY_VALUES, &X));
  PetscCall(Keep(X));
  PetscCall(UseSolver(&s, options));
  for (int k = 0; k < 3; k++) {
    PetscCall(k == 0 ? KSPSolve(s.ksp, s.b, s.z) : k == 1 ? KSPSolveTranspose(s.ksp, s.b, s.z) : KSPMatSolve(s.ksp, B, X));
    Expect(Reason(&s) > 0, "solve %d ends in %s", k, KSPConvergedReasons[Reason(&s)]);
    PetscCall(MatScale(s.A, 2));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No ground, and the constants attached as the null space */
static PetscErrorCode StoreWithANullSpace(Storage storage, Stored *s)
{
  Mat          W, T;
  Vec          constants[2];
  MatNullSpace space;
  ModelProblem problem;

  PetscFunctionBeginUser;
  PetscCall(GraphLaplacian(SIDE, 1, &W));
  PetscCall(GraphLaplacian(SIDE, 2, &T));
  PetscCall(FromParts(W, T, &problem));
  PetscCall(ReachableRightHandSide(&problem));
  PetscCall(Store(&problem, storage, PC_SPLITTING_FORM_ROTATION, s));
  PetscCall(VecSet(problem.f, 1.0 / SIDE));
  PetscCall(Join(s, problem.f, NULL, &constants[0]));
  PetscCall(Join(s, NULL, problem.f, &constants[1]));
  PetscCall(MatNullSpaceCreate(WORLD, (PetscBool)IS_COMPLEX, IS_COMPLEX ? 0 : 2, constants, &space));
  PetscCall(Keep(space));
  PetscCall(MatSetNullSpace(s->A, space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesWithANullSpace(Storage storage)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreWithANullSpace(storage, &s));
  PetscCall(ExpectEveryMethodSolves(&s));
  PetscCall(ExpectDescription(&s, "null space"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IgnoresTheNullSpaceOfAGuess(const char options[])
{
  Vec    fromZero;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreWithANullSpace(STORAGE_AIJ, &s));
  PetscCall(ExpectSolvesWith(&s, Format("%s -ksp_rtol 1e-12", options), ANY_COUNT));
  PetscCall(NewVector(s.A, &fromZero));
  PetscCall(VecCopy(s.z, fromZero));
  PetscCall(KSPSetInitialGuessNonzero(s.ksp, PETSC_TRUE));
  for (int decades = 4; decades <= 12; decades += 2) {
    PetscCall(VecSet(s.z, PetscPowRealInt(10, decades)));
    PetscCall(ExpectAccurate(&s, fromZero));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesWithRoundingErrors(Storage storage)
{
  Vec          left, right;
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", SIDE, 2, &problem));
  PetscCall(Store(&problem, storage, PC_SPLITTING_FORM_ROTATION, &s));
  for (int k = 0; k < 2; k++) {
    Vec *scale = k ? &right : &left;

    PetscCall(NewVector(s.A, scale));
    PetscCall(FillWithNoise(k, *scale));
    PetscCall(VecScale(*scale, 1e-14));
    PetscCall(VecShift(*scale, 1));
  }
  PetscCall(MatDiagonalScale(s.A, left, right));
  PetscCall(ExpectEveryMethodSolves(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesHelmholtz(const char options[], int limit)
{
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model("helmholtz -k2 400 -delta 0.5", 40, 2, &problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(ExpectSolvesWith(&s, options, limit));
  PetscCall(RandomVector(&s, 1, &s.b));
  PetscCall(ExpectSolves(&s, limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(degenerate)
{
  static const char *const named[] = {
      CHOLESKY,           PAIRAMG, "-splitting_pc_type gamg", "-splitting_pc_type lu", "-splitting_ksp_type cg -ksp_type fgmres", "-pc_splitting_reuse",
      "-ksp_type preonly"};
  const Storage other = IS_COMPLEX ? STORAGE_BAIJ : STORAGE_GLOBAL_HALVES;

  PetscFunctionBeginUser;
  TEST(SolvesWithASparsePart(PETSC_FALSE, 3), "T is zero on most of the domain");
  TEST(SolvesWithASparsePart(PETSC_FALSE, 0), "T has no entries");
  TEST(SolvesWithASparsePart(PETSC_TRUE, 0), "W has no entries");
  TEST(SolvesWithStoredZeros(PETSC_FALSE), "T is all stored zeros");
  TEST(SolvesWithStoredZeros(PETSC_TRUE), "W is all stored zeros");
  for (int k = 0; k < METHOD_COUNT; k++) TEST(IgnoresTheScale(methods[k].options), "%s with entries scaled by 1e-14 and 1e14", methods[k].name);
  for (int k = 0; k < COUNT(accelerations); k++) TEST(IgnoresTheScale(accelerations[k]), "%s with entries scaled by 1e-14 and 1e14", accelerations[k]);
  TEST_IF(NEEDS_HYPRE, IgnoresTheScale(TSCSP PAIRAMG), "paired multigrid with entries scaled by 1e-14 and 1e14");
  TEST(SolvesWithOnePartScaled(), "W or T alone is scaled by 1e-14 or 1e14");
  for (int k = 0; k < WAY_COUNT; k++) TEST(SolvesAnEmptySystem(WayOfSolving(k)), "no unknowns: %s", WayOfSolving(k));
  for (int k = 0; k < COUNT(named); k++) TEST(SolvesAnEmptySystem(Format(TSCSP " %s", named[k])), "no unknowns: %s", named[k]);
  TEST(SolvesDiagonal(1, 2, 3), "one unknown");
  TEST(SolvesDiagonal(1, 1, -1), "one unknown, 1 - i");
  TEST(SolvesDiagonal(1, 0, 2), "one unknown, imaginary");
  TEST(SolvesDiagonal(7, 1, 0.5), "a diagonal matrix");
  TEST(SolvesWithANullSpace(STORAGE_AIJ), "a null space common to W and T");
  TEST(SolvesWithANullSpace(other), "a null space common to W and T, %s", storageNames[other]);
  for (int k = 0; k < WAY_COUNT; k++) TEST(IgnoresTheNullSpaceOfAGuess(WayOfSolving(k)), "a guess that is a huge null vector: %s", WayOfSolving(k));
  TEST(SolvesWithRoundingErrors(STORAGE_AIJ), "symmetry only to rounding");
  TEST(SolvesWithRoundingErrors(other), "symmetry only to rounding, %s", storageNames[other]);
  TEST(SolvesHelmholtz(TSCSP, 50), "damped Helmholtz takes at most 50 iterations");
  TEST(SolvesHelmholtz(TSCSP CHOLESKY, 50), "damped Helmholtz takes at most 50 iterations with Cholesky named");
  TEST(SolvesHelmholtz(TSCSP " -pc_splitting_factor_limit 0", 50), "the default factors an indefinite W + T that it would have given to multigrid");
  PetscFunctionReturn(PETSC_SUCCESS);
}
