/* Frequency sweeps, with and without -pc_splitting_reuse, and many right-hand sides. */
#include "support/solve.h"

#define REUSE " -pc_splitting_reuse"
#define SCSP  "-pc_type scsp"

enum {
  FREQUENCIES = 20
};

typedef struct {
  int      iterations[FREQUENCIES];
  PetscInt setUps;
} Sweep;

static PetscErrorCode SweepEddy(const char options[], Sweep *sweep)
{
  ModelProblem problem;
  Stored       s;

  PetscFunctionBeginUser;
  PetscCall(Model("eddy -omega 100", 9, 3, &problem));
  PetscCall(StorePlainly(&problem, &s));
  PetscCall(UseSolver(&s, options));
  for (int k = 0; k < FREQUENCIES; k++) {
    PetscCall(Refill(&s, 1, pow(100, k / (FREQUENCIES - 1.0))));
    PetscCall(KSPSetOperators(s.ksp, s.A, s.A));
    PetscCall(ExpectSolves(&s, ANY_COUNT));
    PetscCall(PCSplittingGetSetUpCount(s.pc, &sweep->setUps));
    ExpectSameOnAllRanks(WORLD, sweep->setUps, "the number of set-ups");
    sweep->iterations[k] = Iterations(&s);
  }
  Note("%d set-ups", (int)sweep->setUps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SavesSetUps(const char options[])
{
  Sweep sweep;

  PetscFunctionBeginUser;
  PetscCall(SweepEddy(Format("%s" REUSE, options), &sweep));
  Expect(sweep.setUps <= 2 * FREQUENCIES / 3, "%d set-ups for %d frequencies", (int)sweep.setUps, FREQUENCIES);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetsUpEachTimeByDefault(void)
{
  Sweep sweep;

  PetscFunctionBeginUser;
  PetscCall(SweepEddy(TSCSP, &sweep));
  Expect(sweep.setUps == FREQUENCIES, "%d set-ups for %d frequencies", (int)sweep.setUps, FREQUENCIES);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsRepeatable(const char options[])
{
  Sweep sweeps[2];

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) PetscCall(SweepEddy(options, &sweeps[k]));
  Expect(sweeps[0].setUps == sweeps[1].setUps, "%d set-ups, and then %d", (int)sweeps[0].setUps, (int)sweeps[1].setUps);
  for (int k = 0; k < FREQUENCIES; k++)
    Expect(sweeps[0].iterations[k] == sweeps[1].iterations[k], "frequency %d took %d iterations, and then %d", k, sweeps[0].iterations[k],
           sweeps[1].iterations[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The old subsystem is useless after each of these, so the solve may cost little more than a set-up */
static PetscErrorCode SurvivesJumps(const char options[])
{
  static const PetscReal scales[][2] = {{1, 1e6}, {1, 1e-3}, {1e8, -1e8}, {-1e-5, 1}, {1, 1}};
  Stored                 s, next;
  int                    limit;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("eddy", 16, &s));
  PetscCall(ExpectSolvesWith(&s, Format("%s" REUSE, options), ANY_COUNT));
  limit = 3 * Iterations(&s) + 20;
  for (int k = 0; k < COUNT(scales); k++) {
    PetscCall(Refill(&s, scales[k][0], scales[k][1]));
    PetscCall(ExpectSolves(&s, limit));
  }
  for (int resized = 0; resized < 2; resized++) {
    if (resized) PetscCall(KSPReset(s.ksp));
    PetscCall(StoreModel(resized ? "example2" : "example3", 16 + resized, &next));
    PetscCall(MoveSolver(&s, &next));
    PetscCall(ExpectSolves(&s, limit));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PassesResonances(const char options[])
{
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("helmholtz -k2 1 -delta 0.5", 12, &s));
  PetscCall(UseSolver(&s, Format("%s" REUSE, options)));
  for (int k = 1; k <= 12; k++) {
    PetscCall(MatShift(s.problem.W, -0.05));
    PetscCall(Refill(&s, 1, 2 * k));
    PetscCall(ExpectSolves(&s, ANY_COUNT));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No iteration watches the solver, so it is kept for a small change only */
static PetscErrorCode KeepsWhenOnlyApplied(void)
{
  static const PetscReal scales[] = {1, 1.2, 1.5, 10, 12, 1};
  static const int       setUps[] = {1, 1, 1, 2, 2, 3};
  Stored                 s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("eddy", 8, &s));
  PetscCall(UseSolver(&s, TSCSP REUSE));
  for (int k = 0; k < COUNT(scales); k++) {
    PetscCall(Refill(&s, scales[k], scales[k]));
    PetscCall(PCApply(s.pc, s.b, s.z));
    PetscCall(ExpectSetUps(&s, setUps[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepsItsMemory(const char options[], int changes)
{
  Memory early = {0}, last;
  Stored s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("eddy", 8, &s));
  PetscCall(UseSolver(&s, Format("%s -ksp_rtol 1e-2", options)));
  for (int k = 1; k <= changes; k++) {
    PetscCall(Refill(&s, 1, pow(10, k % 5)));
    PetscCall(k % 50 ? KSPSolve(s.ksp, s.b, s.z) : ExpectSolves(&s, ANY_COUNT));
    if (k == 50) PetscCall(MemoryInUse(&early));
  }
  PetscCall(MemoryInUse(&last));
  Expect(last.petsc <= early.petsc + NORM_CACHE, "PETSc's memory grew by %.0f bytes", last.petsc - early.petsc);
  /* MPI's buffers come and go on the same heap */
  Expect(last.heap <= early.heap + (Ranks() == 1 ? 2e4 : 5e5), "the heap grew by %.0f bytes", last.heap - early.heap);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SendsOneBlock(const char options[], const char event[], PetscBool realLinear)
{
  const int          most = IS_COMPLEX && realLinear ? 4 : 2; /* its linear part takes two applications */
  PetscEventPerfInfo at[3];
  Mat                B, X;
  Stored             s;

  PetscFunctionBeginUser;
  PetscCall(StoreModel("example1", 12, &s));
  PetscCall(ExpectSolvesWith(&s, options, ANY_COUNT));
  PetscCall(RandomColumns(&s, 16, &B, &X));
  PetscCall(EventInfo(event, &at[0]));
  PetscCall(PCApply(s.pc, s.b, s.z));
  PetscCall(EventInfo(event, &at[1]));
  PetscCall(PCMatApply(s.pc, B, X));
  PetscCall(EventInfo(event, &at[2]));
  Expect(at[2].count > at[1].count && at[2].count - at[1].count <= most, "16 columns made %d calls of %s", at[2].count - at[1].count, event);
  Expect(at[1].count - at[0].count <= most, "one column made %d calls of %s", at[1].count - at[0].count, event);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TOPIC(sweeps)
{
  const char *const reusers[] = {TSCSP CHOLESKY,    SCSP CHOLESKY,    methods[METHOD_COUNT - 1].options,
                                 "-ksp_type tscsp", accelerations[2], TSCSP " -pc_splitting_factor_limit 0"};
  const int         changes   = Ranks() == 1 ? 1000 : 150;

  PetscFunctionBeginUser;
  TEST(SetsUpEachTimeByDefault(), "without reuse, each frequency has its set-up");
  for (int k = 0; k < COUNT(reusers); k++) {
    TEST(SavesSetUps(reusers[k]), "reuse saves at least a third of the set-ups: %s", reusers[k]);
    TEST(SurvivesJumps(reusers[k]), "reuse survives jumps, a new pattern and a new size: %s", reusers[k]);
  }
  TEST(SurvivesJumps(accelerations[1]), "reuse survives jumps, a new pattern and a new size: %s", accelerations[1]);
  TEST(IsRepeatable(SCSP REUSE " -pc_splitting_reuse_vectors 0"), "a sweep with reuse is repeatable");
  TEST(IsRepeatable(SCSP REUSE), "a sweep with a basis is repeatable");
  TEST(IsRepeatable(SCSP REUSE " -pc_splitting_factor_limit 0"), "a sweep with a basis and multigrid is repeatable");
  TEST(KeepsWhenOnlyApplied(), "a PC that is only applied keeps its solver while the operator changes little");
  TEST(PassesResonances(TSCSP), "reuse passes through resonances: TSCSP");
  TEST(PassesResonances(SCSP), "reuse passes through resonances: SCSP");
  TEST(KeepsItsMemory(TSCSP CHOLESKY, changes), "memory is flat over %d changes: Cholesky", changes);
  TEST(KeepsItsMemory("-ksp_type tscsp" REUSE, changes), "memory is flat over %d changes: the KSP, with reuse", changes);
  TEST_IF(NEEDS_HYPRE, KeepsItsMemory(TSCSP PAIRAMG, changes), "memory is flat over %d changes: paired multigrid", changes);
  TEST_IF(NEEDS_HYPRE, KeepsItsMemory(TSCSP " -splitting_pc_type hypre", changes), "memory is flat over %d changes: BoomerAMG", changes);
  for (int k = 0; k < METHOD_COUNT; k++)
    TEST(SendsOneBlock(Exact(methods[k].options), SUBSOLVE_EVENT, methods[k].realLinear), "%s sends 16 columns to each subsystem as one block",
         methods[k].name);
  TEST_IF(Ranks() == 1 ? NEEDS_CHOLMOD : NEEDS_MUMPS, SendsOneBlock(TSCSP CHOLESKY, "MatMatSolve", PETSC_FALSE),
          "the factor solves 16 columns and both parts at once");
  PetscFunctionReturn(PETSC_SUCCESS);
}
