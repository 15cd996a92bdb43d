/* One solver through resets and changes of its operator. After each it must do as well as a new one. */
#include "support/solve.h"

enum {
  SIDE = 14
};

static PetscErrorCode ExpectAsGoodAsNew(Stored *s, const char options[])
{
  Stored fresh = *s;

  PetscFunctionBeginUser;
  fresh.ksp = NULL;
  PetscCall(ExpectSolvesWith(&fresh, options, ANY_COUNT));
  PetscCall(ExpectSolves(s, Iterations(&fresh) + 1 + Iterations(&fresh) / 10));
  PetscCall(Release(fresh.ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowsEveryChange(const char options[])
{
  Stored s, next;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", SIDE, &s));
  PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
  PetscCall(Refill(&s, -2, 5));
  PetscCall(ExpectAsGoodAsNew(&s, options));

  /* A new pattern: in the same matrix, then in another, with another layout and form */
  for (int k = 0; k < (IS_COMPLEX ? 2 : 4); k++)
    PetscCall(AddEntry(s.A, s.rows[k / 2][k % 2 ? 1 : SIDE * SIDE - 2], s.rows[k / 2][k % 2 ? SIDE * SIDE - 2 : 1], 0.3));
  PetscCall(ExpectAsGoodAsNew(&s, options));
  PetscCall(Model("example3", SIDE, 2, &next.problem));
  PetscCall(Store(&next.problem, IS_COMPLEX ? STORAGE_SBAIJ : STORAGE_HALVES, PC_SPLITTING_FORM_NEGATED_COLUMN, &next));
  PetscCall(MoveSolver(&s, &next));
  PetscCall(ExpectAsGoodAsNew(&s, options));

  PetscCall(KSPReset(s.ksp));
  PetscCall(StoreModel("example2", SIDE - 3, &next));
  PetscCall(MoveSolver(&s, &next));
  PetscCall(ExpectAsGoodAsNew(&s, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowsTheBlocksOfANest(void)
{
  Mat          block;
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", SIDE, 2, &problem));
  PetscCall(Store(&problem, STORAGE_NEST, PC_SPLITTING_FORM_ROTATION, &s));
  PetscCall(ExpectSolvesWith(&s, TSCSP, PROMISED));
  for (int k = 0; k < 2; k++) {
    PetscCall(MatNestGetSubMat(s.A, k, 1 - k, &block));
    PetscCall(MatScale(block, 100));
  }
  PetscCall(Assemble(s.A));
  PetscCall(ExpectSolves(&s, PROMISED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Definite, indefinite, and back */
static PetscErrorCode FollowsAResonance(const char options[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("helmholtz -k2 1 -delta 0.5", SIDE, &s));
  PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
  for (int k = 0; k < 2; k++) {
    PetscCall(MatShift(s.problem.W, k ? 0.3 : -0.3));
    PetscCall(Refill(&s, 1, k ? 1 : 50));
    PetscCall(ExpectAsGoodAsNew(&s, options));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepsWhatThePatternDecides(Storage storage)
{
  static const char *const events[] = {"MatCholFctrSym", "SFSetGraph", "MatCholFctrNum"};
  /* MUMPS's solution moves with its pivots, and global halves take their rows through MatCreateSubMatrix() */
  const int          otherGraphs = Ranks() == 1 ? 0 : storage == STORAGE_GLOBAL_HALVES ? 3 : 1;
  PetscEventPerfInfo before[3], after;
  ModelProblem       problem;
  Stored             s;

  PetscFunctionBeginUser;
  PetscCall(Model("example2", SIDE, 2, &problem));
  PetscCall(Store(&problem, storage, PC_SPLITTING_FORM_ROTATION, &s));
  PetscCall(ExpectSolvesWith(&s, TSCSP CHOLESKY, PROMISED));
  PetscCall(Refill(&s, 1, 30));
  for (int k = 0; k < COUNT(events); k++) PetscCall(EventInfo(events[k], &before[k]));
  PetscCall(ExpectSolves(&s, PROMISED));
  for (int k = 0; k < COUNT(events); k++) {
    PetscCall(EventInfo(events[k], &after));
    Expect(k == 1 ? after.count - before[k].count <= otherGraphs : after.count - before[k].count == (k == 2), "new values took %d of %s",
           after.count - before[k].count, events[k]);
  }
  PetscCall(ExpectSetUps(&s, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HonoursReusePreconditioner(const char options[])
{
  PetscReal distance;
  Vec       before;
  Stored    s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
  PetscCall(NewVector(s.A, &before));
  PetscCall(PCApply(s.pc, s.b, before));
  PetscCall(KSPSetReusePreconditioner(s.ksp, PETSC_TRUE));
  PetscCall(Refill(&s, 1.05, 1.3));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  PetscCall(ExpectSetUps(&s, 1));
  PetscCall(PCApply(s.pc, s.b, s.z));
  PetscCall(Distance(s.z, before, &distance));
  Expect(distance < 1e-13, "the PC changed by %.1e", (double)distance);
  PetscCall(KSPSetReusePreconditioner(s.ksp, PETSC_FALSE));
  PetscCall(Refill(&s, 1, 50));
  PetscCall(ExpectAsGoodAsNew(&s, options));
  PetscCall(ExpectSetUps(&s, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakesANewAlpha(void)
{
  Stored s, fresh;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  fresh = s;
  PetscCall(ExpectSolvesWith(&fresh, TSCSP " -pc_tscsp_alpha 0.1", ANY_COUNT));
  PetscCall(ExpectSolvesWith(&s, TSCSP, Iterations(&fresh) - 1));
  PetscCall(PCSplittingSetAlpha(s.pc, 0.1));
  PetscCall(ExpectSolves(&s, ANY_COUNT));
  Expect(Iterations(&s) == Iterations(&fresh), "%d iterations, where a new solver takes %d", Iterations(&s), Iterations(&fresh));
  PetscCall(PCSplittingSetAlpha(s.pc, 1));
  PetscCall(ExpectSolves(&s, PROMISED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangesItsType(void)
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 8, &s));
  PetscCall(ExpectSolvesWith(&s, "-ksp_type fgmres -pc_type jacobi", ANY_COUNT));
  for (int k = 0; k <= METHOD_COUNT; k++) {
    PetscCall(PCSetType(s.pc, k < METHOD_COUNT ? methods[k].name : PCJACOBI));
    PetscCall(ExpectSolves(&s, ANY_COUNT));
  }
  PetscCall(PCSetType(s.pc, PCTSCSP));
  for (int k = 0; k < 2; k++) {
    PetscCall(KSPSetType(s.ksp, k ? KSPFGMRES : KSPTSCSP));
    PetscCall(ExpectSolves(&s, PROMISED));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NeedsNoSetUpToEnd(void)
{
  const char *view;
  Stored      s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 4, &s));
  for (int k = 0; k <= METHOD_COUNT; k++) {
    PetscCall(UseSolver(&s, k < METHOD_COUNT ? methods[k].options : "-ksp_type tscsp"));
    PetscCall(ViewText(s.ksp, &view));
    ExpectWords(view, methods[k % METHOD_COUNT].name);
    for (int reset = 0; reset < 2; reset++) PetscCall(KSPReset(s.ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Many programs call KSPSetFromOptions() before every solve */
static PetscErrorCode ReadsItsOptionsAgain(const char options[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example2", SIDE, &s));
  PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
  PetscCall(KSPSetFromOptions(s.ksp));
  PetscCall(ExpectSolves(&s, Iterations(&s)));
  PetscCall(ExpectSetUps(&s, 1));
  PetscCall(Refill(&s, 1, 10));
  PetscCall(KSPSetFromOptions(s.ksp));
  PetscCall(ExpectAsGoodAsNew(&s, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(lifecycle)
{
  const struct {
    const char *options, *need;
  } solvers[] = {
      {TSCSP, NULL},
      {TSCSP CHOLESKY, NULL},
      {"-ksp_type tscsp", NULL},
      {AUTOMATIC, NULL},
      {TSCSP " -pc_splitting_factor_limit 0", NULL},
      {TSCSP PAIRAMG, NEEDS_HYPRE},
      {TSCSP " -splitting_pc_type hypre", NEEDS_HYPRE},
  };

  PetscFunctionBeginUser;
  for (int k = 0; k < COUNT(solvers); k++) {
    const char *options = solvers[k].options;

    TEST_IF(solvers[k].need, FollowsEveryChange(options), "new values, signs, pattern, layout and size: %s", options);
    TEST_IF(solvers[k].need, HonoursReusePreconditioner(options), "KSPSetReusePreconditioner(): %s", options);
    TEST_IF(solvers[k].need, ReadsItsOptionsAgain(options), "KSPSetFromOptions() once more: %s", options);
  }
  for (int k = 1; k < METHOD_COUNT; k++) TEST(FollowsEveryChange(methods[k].options), "new values, signs, pattern, layout and size: %s", methods[k].options);
  TEST(FollowsEveryChange(accelerations[1]), "new values, signs, pattern, layout and size: %s", accelerations[1]);
  if (!IS_COMPLEX) TEST(FollowsTheBlocksOfANest(), "new values in the blocks of a nest");
  TEST(FollowsAResonance(TSCSP), "through a resonance and back, from a factorisation");
  TEST(FollowsAResonance(TSCSP " -pc_splitting_factor_limit 0"), "through a resonance and back, from multigrid");
  TEST(KeepsWhatThePatternDecides(STORAGE_AIJ), "new values keep the scatters and the symbolic factorisation");
  if (!IS_COMPLEX) TEST(KeepsWhatThePatternDecides(STORAGE_GLOBAL_HALVES), "new values keep the scatters and the symbolic factorisation, in global halves");
  TEST(TakesANewAlpha(), "a new alpha after a solve");
  TEST(ChangesItsType(), "a new PC or KSP type after a solve");
  TEST(NeedsNoSetUpToEnd(), "view, reset and destroy before any set-up");
  PetscFunctionReturn(PETSC_SUCCESS);
}
