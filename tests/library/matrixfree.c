/* An operator that can only multiply, with something else to build the subsystems from. */
#include "support/solve.h"

typedef enum {
  GIVEN_PMAT,
  GIVEN_PARTS,
  GIVEN_STAND_IN,
  GIVEN_STAND_IN_ON_THE_KSP,
  GIVEN_NOTHING
} Given;
static const char *const givenNames[] = {"an assembled Pmat", "W and T", "only a stand-in", "a stand-in set through PCKSPGetKSP()"};

static PetscErrorCode UseMatrixFree(Stored *s, Given given, const char options[], PetscReal standInShift)
{
  Mat shell, standIn;
  KSP inner;

  PetscFunctionBeginUser;
  PetscCall(UseSolver(s, options));
  PetscCall(HideEntries(s->A, &shell));
  PetscCall(KSPSetOperators(s->ksp, shell, given == GIVEN_PMAT ? s->A : shell));
  if (given == GIVEN_PARTS) PetscCall(PCSplittingSetMatrices(s->pc, s->problem.W, s->problem.T));
  if (given != GIVEN_STAND_IN && given != GIVEN_STAND_IN_ON_THE_KSP) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Combine(1, s->problem.W, 1, s->problem.T, &standIn));
  PetscCall(MatShift(standIn, standInShift));
  if (given == GIVEN_STAND_IN) PetscCall(PCSplittingSetSubsystemMatrix(s->pc, standIn));
  else {
    PetscCall(PCKSPGetKSP(s->pc, &inner));
    PetscCall(KSPSetOperators(inner, standIn, standIn));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WorksInEveryForm(Given given)
{
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", 9, 2, &problem));
  for (int k = 0; k < (IS_COMPLEX ? 1 : 6); k++) {
    PetscCall(Store(&problem, k % 2 ? STORAGE_HALVES : STORAGE_AIJ, forms[k / 2], &s));
    PetscCall(UseMatrixFree(&s, given, TSCSP CHOLESKY, 0));
    PetscCall(ExpectSolves(&s, PROMISED));
    PetscCall(Release(s.ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountsAsAssembled(Stored *s, Given given, const char options[])
{
  int assembled;

  PetscFunctionBeginUser;
  PetscCall(ExpectSolvesWith(s, options, ANY_COUNT));
  assembled = Iterations(s);
  PetscCall(UseMatrixFree(s, given, options, 0));
  PetscCall(ExpectSolves(s, assembled + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WorksWithEveryMethod(Given given)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 9, &s));
  for (int k = 0; k < METHOD_COUNT; k++) PetscCall(CountsAsAssembled(&s, given, methods[k].options));
  for (int k = 0; k < COUNT(accelerations); k++) PetscCall(CountsAsAssembled(&s, given, accelerations[k]));
  PetscCall(CountsAsAssembled(&s, given, TSCSP " -pc_splitting_factor_limit 0"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EveryMethodTakesAStandIn(void)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 9, &s));
  for (int k = 0; k < METHOD_COUNT; k++) {
    PetscCall(UseMatrixFree(&s, GIVEN_STAND_IN, methods[k].options, 0));
    PetscCall(ExpectSolves(&s, 100));
    PetscCall(ExpectMatchesLU(&s));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesWithARoughStandIn(const char options[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 12, &s));
  PetscCall(UseMatrixFree(&s, GIVEN_STAND_IN, options, 0.3));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SCSP at alpha = 1 is (1 - i) times the inverse of the stand-in, whatever the matrix */
static PetscErrorCode PrefersTheStandIn(void)
{
  Mat       standIn;
  Vec       expected, x;
  PetscReal distance;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 9, &s));
  PetscCall(UseSolver(&s, "-pc_type scsp -pc_scsp_alpha 1" CHOLESKY));
  PetscCall(Combine(0, s.problem.W, 4, NULL, &standIn));
  PetscCall(PCSplittingSetSubsystemMatrix(s.pc, standIn));
  PetscCall(Join(&s, s.problem.f, NULL, &x));
  PetscCall(PCApply(s.pc, x, s.z));
  PetscCall(VecScale(s.problem.f, 0.25));
  PetscCall(VecAXPBY(s.problem.g, -1, 0, s.problem.f));
  PetscCall(Join(&s, s.problem.f, s.problem.g, &expected));
  PetscCall(Distance(s.z, expected, &distance));
  Expect(distance < 1e-12, "the result is %.1e from that of the stand-in", (double)distance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual that counts is that of the operator */
static PetscErrorCode SolvesWithARoughPmat(const char options[])
{
  Stored s, rough;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 9, &s));
  PetscCall(StoreModel("example2", 9, &rough));
  PetscCall(Refill(&rough, 1.1, 0.8));
  PetscCall(UseSolver(&s, options));
  PetscCall(KSPSetOperators(s.ksp, s.A, rough.A));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesABareShell(void)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", 9, &s));
  PetscCall(UseMatrixFree(&s, GIVEN_NOTHING, TSCSP, 0));
  PetscCall(ExpectRefused(&s, "matrix-free|Pmat|PCSplittingSetMatrices"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(matrixfree)
{
  PetscFunctionBeginUser;
  for (Given given = 0; given < GIVEN_NOTHING; given++) TEST(WorksInEveryForm(given), "%s, in every form", givenNames[given]);
  for (Given given = 0; given <= GIVEN_PARTS; given++) TEST(WorksWithEveryMethod(given), "%s, with every method", givenNames[given]);
  TEST(EveryMethodTakesAStandIn(), "every method takes a stand-in alone");
  TEST(SolvesWithARoughStandIn(TSCSP), "a rough stand-in under GMRES");
  TEST_IF(NEEDS_HYPRE, SolvesWithARoughStandIn(TSCSP PAIRAMG), "a rough stand-in under paired multigrid");
  for (int k = 0; k < 3; k++) {
    TEST(SolvesWithARoughStandIn(accelerations[k]), "a rough stand-in under %s", accelerations[k]);
    TEST(SolvesWithARoughPmat(accelerations[k]), "a Pmat that differs from the operator under %s", accelerations[k]);
  }
  TEST(SolvesWithARoughPmat(TSCSP), "a Pmat that differs from the operator under GMRES");
  TEST(PrefersTheStandIn(), "a stand-in replaces the subsystem of an assembled matrix too");
  TEST(RefusesABareShell(), "a shell with nothing beside it is refused");
  PetscFunctionReturn(PETSC_SUCCESS);
}
